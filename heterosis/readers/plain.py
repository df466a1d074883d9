"""Plain CSV and TSV tables with a header row and ids in the first column."""

import csv
import hashlib
import io
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from heterosis.errors import InputError
from heterosis.readers.options import Limits, ReadOptions
from heterosis.tables import CountMatrix, Measurements, Reading, SampleSheet


class NamedFile(NamedTuple):
    """An upload: the name that its owner gave it, and where its bytes are stored."""

    name: str
    path: str | os.PathLike[str]


Source = str | os.PathLike[str] | NamedFile


def _table(source: Any) -> tuple[str, list[str], list[list[str]], Reading]:
    if hasattr(source, "to_csv"):
        name, data = "data frame", source.to_csv().encode()
    else:
        name, path = source if isinstance(source, NamedFile) else (Path(source).name, source)
        try:
            data = Path(path).read_bytes()
        except OSError as error:
            raise InputError(f"{name} cannot be opened: {error.strerror}.") from error
    try:
        text = data.decode("utf-8-sig")
        separator = "\t" if "\t" in text.partition("\n")[0] else ","
        rows = [row for row in csv.reader(io.StringIO(text, None), delimiter=separator) if row]
    except (UnicodeError, csv.Error) as error:
        raise InputError(f"{name} is not a table. Save it as CSV or TSV.") from error
    if len(rows) < 2 or len(rows[0]) < 2:
        raise InputError(f"{name} holds no table. It needs a header and at least one row.")
    for line, row in enumerate(rows, 1):
        if len(row) != len(rows[0]):
            raise InputError(f"{name}, line {line}: {len(row)} fields, not {len(rows[0])}.")
    return name, rows[0], rows[1:], Reading(checksums={name: hashlib.sha256(data).hexdigest()})


def read_counts(
    sources: Source | Sequence[Source] | Any,
    *,
    samples: SampleSheet | None = None,
    options: ReadOptions | None = None,
    limits: Limits | None = None,
) -> CountMatrix:
    """Read a count matrix."""
    if isinstance(sources, list | tuple) and not isinstance(sources, NamedFile):
        if len(sources) != 1:
            raise InputError("Give one count matrix.")
        sources = sources[0]
    name, header, rows, reading = _table(sources)
    for line, row in enumerate(rows, 2):
        for sample, cell in zip(header[1:], row[1:], strict=True):
            if not cell.isdecimal():
                raise InputError(
                    f"{name}, line {line}: gene {row[0]!r} has {cell!r} in sample {sample!r}, "
                    "which is no count."
                )
    values = np.array([row[1:] for row in rows], dtype=np.int64)
    return CountMatrix(tuple(row[0] for row in rows), tuple(header[1:]), values, reading)


def read_samples(
    source: Source | Any, *, options: ReadOptions | None = None, limits: Limits | None = None
) -> SampleSheet:
    """Read a sample sheet."""
    _, header, rows, reading = _table(source)
    names, *columns = zip(*rows, strict=True)
    return SampleSheet(names, dict(zip(header[1:], columns, strict=True)), reading)


def read_measurements(
    source: Source | Any, *, options: ReadOptions | None = None, limits: Limits | None = None
) -> Measurements:
    """Read real values, a row per group and a column per replicate."""
    name, header, rows, reading = _table(source)
    try:
        values = np.array([[float(cell or "nan") for cell in row[1:]] for row in rows])
    except ValueError as error:
        raise InputError(f"{name}: {error}.") from error
    return Measurements(tuple(row[0] for row in rows), tuple(header[1:]), values, reading)


def match_samples(counts: CountMatrix, sheet: SampleSheet) -> SampleSheet:
    """Give the sheet in the matrix's order, blank for the samples that it lacks."""
    rows = {name: row for row, name in enumerate(sheet.samples)}
    columns = {
        column: tuple(values[rows[name]] if name in rows else "" for name in counts.samples)
        for column, values in sheet.columns.items()
    }
    return SampleSheet(counts.samples, columns, sheet.reading)
