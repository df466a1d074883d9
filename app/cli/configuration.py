"""How commands find the service's configuration."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from heterosis.errors import InputError

if TYPE_CHECKING:
    from app.config import Config

DataDir = Annotated[
    Path | None,
    typer.Option(
        help="The data folder. By default HETEROSIS_DATA_DIR or ~/.local/share/heterosis."
    ),
]


def load_config(data_dir: Path | None) -> "Config":
    from pydantic import ValidationError

    from app.config import Config

    try:
        return Config() if data_dir is None else Config(data_dir=data_dir)
    except ValidationError as error:
        problems = (
            f"HETEROSIS_{str(problem['loc'][0]).upper()}: {problem['msg']}."
            if problem["loc"]
            else f"{problem['msg']}."
            for problem in error.errors()
        )
        raise InputError(" ".join(problems) + " Change or unset the variable.") from None
