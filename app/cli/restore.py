"""`heterosis restore`."""

from pathlib import Path
from typing import Annotated

import typer

from app.cli.configuration import DataDir, load_config


def restore(
    file: Annotated[Path, typer.Argument(help="A backup.", exists=True, dir_okay=False)],
    data_dir: DataDir = None,
) -> None:
    """Fill an empty database, SQLite or PostgreSQL, from a backup."""
    from app.backup import restore_backup

    typer.echo(f"Restored {restore_backup(load_config(data_dir), file)}.")
