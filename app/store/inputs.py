"""Keep an upload's parsed values, so that no job reads its files a second time."""

from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy.orm import Session

from app.store.blobs import read_blob
from app.store.packing import pack, unpack
from app.store.tables import Blob, Job
from heterosis.settings import Settings
from heterosis.tables import CountMatrix, Measurements, Reading, SampleSheet

PARSED = "parsed"


class Inputs(NamedTuple):
    data: CountMatrix | Measurements
    sheet: SampleSheet | None


def pack_inputs(inputs: Inputs) -> bytes:
    data, sheet = inputs
    header: dict[str, Any] = {"reading": asdict(data.reading), "sheet": sheet and asdict(sheet)}
    if isinstance(data, Measurements):
        header |= {"kind": "measurements", "rows": data.groups, "columns": data.replicates}
        return pack(header, {"values": data.values})
    header |= {"kind": "counts", "rows": data.genes, "columns": data.samples}
    narrowest = np.min_scalar_type(int(data.values.max(initial=0)))
    return pack(header, {"values": data.values.astype(narrowest)})


def unpack_inputs(content: bytes) -> Inputs:
    header, arrays = unpack(content)
    rows, columns = tuple(header["rows"]), tuple(header["columns"])
    reading = _reading(header["reading"])
    if header["kind"] == "measurements":
        return Inputs(Measurements(rows, columns, arrays["values"], reading), None)
    counts = CountMatrix(rows, columns, arrays["values"].astype(np.int64), reading)
    if (sheet := header["sheet"]) is None:
        return Inputs(counts, None)
    attributes = {name: tuple(values) for name, values in sheet["columns"].items()}
    return Inputs(
        counts, SampleSheet(tuple(sheet["samples"]), attributes, _reading(sheet["reading"]))
    )


def load_dataset(session: Session, dataset_id: str) -> Inputs:
    return unpack_inputs(read_blob(session, Blob.dataset_id == dataset_id, PARSED))


def load_inputs(
    session: Session, job: Job
) -> tuple[CountMatrix | Measurements, SampleSheet | None, Settings]:
    """Give the arguments of `heterosis.fit`."""
    return *load_dataset(session, job.dataset_id), Settings.model_validate(job.settings)


def _reading(stored: dict[str, Any]) -> Reading:
    return Reading(
        checksums=stored["checksums"],
        understood=stored["understood"],
        warnings=tuple(stored["warnings"]),
    )
