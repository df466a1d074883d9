"""What the accuracy and speed benchmarks share: Markdown tables, and the public data's folder."""

import os
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path


def reference_data() -> Path | None:
    folder = os.environ.get("HETEROSIS_REFERENCE_DATA")
    return Path(folder) if folder else None


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in (header, *rows)]
    lines.insert(1, "|---" * len(header) + "|")
    print(f"\n### {title}\n", *lines, sep="\n", flush=True)


def note(text: str) -> None:
    """Report progress, apart from the tables."""
    print(text, file=sys.stderr, flush=True)
