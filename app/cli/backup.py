"""`heterosis backup`."""

from pathlib import Path
from typing import Annotated

import typer

from app.cli.configuration import DataDir, load_config


def backup(
    file: Annotated[Path, typer.Argument(help="The new file to write.", dir_okay=False)],
    data_dir: DataDir = None,
) -> None:
    """Copy all accounts, data sets, jobs and results into one file. The service may be running."""
    from app.backup import write_backup

    typer.echo(f"Wrote {write_backup(load_config(data_dir), file)} to {file}.")
