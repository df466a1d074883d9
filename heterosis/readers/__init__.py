"""Read the count files, sample sheets and measurements that labs have."""

from heterosis.readers.options import Limits, ReadOptions
from heterosis.readers.plain import (
    NamedFile,
    Source,
    match_samples,
    read_counts,
    read_measurements,
    read_samples,
)

__all__ = [
    "Limits",
    "NamedFile",
    "ReadOptions",
    "Source",
    "match_samples",
    "read_counts",
    "read_measurements",
    "read_samples",
]
