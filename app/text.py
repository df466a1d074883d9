"""Names that users give, and sizes that they read."""

import re
from typing import Annotated

from pydantic import StringConstraints

MAX_NAME_LENGTH = 200
Name = Annotated[
    str,
    StringConstraints(
        strip_whitespace=True, max_length=MAX_NAME_LENGTH, pattern=r"^[^\x00-\x1f\x7f-\x9f]*$"
    ),
]
"""One line of text."""

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff]")


def one_line(text: str) -> str:
    """Make text from a file or a server safe for a database and for a terminal."""
    return _UNPRINTABLE.sub(" ", text)


def size_in_words(size: float) -> str:
    for unit in ("bytes", "KiB", "MiB", "GiB"):
        if size < 1024 or unit == "GiB":
            break
        size /= 1024
    return f"{size:,.1f}".removesuffix(".0") + f" {unit}"
