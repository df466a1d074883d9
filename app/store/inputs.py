"""Load an upload's parsed values, so that no job reads its files a second time."""

from sqlalchemy.orm import Session

from app.store.archives import Inputs, unpack_inputs
from app.store.blobs import read_blob
from app.store.tables import Blob, Job
from heterosis.settings import Settings
from heterosis.tables import CountMatrix, Measurements, SampleSheet

PARSED = "parsed"


def load_dataset(session: Session, dataset_id: str) -> Inputs:
    return unpack_inputs(read_blob(session, Blob.dataset_id == dataset_id, PARSED))


def load_inputs(
    session: Session, job: Job
) -> tuple[CountMatrix | Measurements, SampleSheet | None, Settings]:
    """Give the arguments of `heterosis.fit`."""
    return *load_dataset(session, job.dataset_id), Settings.model_validate(job.settings)
