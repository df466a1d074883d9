"""Outcomes that real processes cannot be made to show here, such as a GPU that runs out."""

import sqlite3
import threading

import psutil
import pytest
from sqlalchemy.exc import OperationalError

import heterosis
from app.store.archives import Inputs, pack_inputs
from app.store.blobs import write_blob
from app.store.folders import occupy_worker_folder
from app.store.inputs import PARSED
from app.store.queue import cancel_job, change_job
from app.store.results import load_summary, store_result
from app.store.tables import Blob, Job
from heterosis.readers import read_counts, read_samples
from heterosis.sampling.devices import device_errors
from tests.service.rows import a_worker, add_job, claim_next, commit, job_row
from worker import attempt as attempts
from worker.hardware import usable_memory


@pytest.fixture
def database_url():
    return None


@pytest.fixture
def start(config, database, example):
    """Give a function that queues and claims a job, and gives its id and its attempt."""

    def start(device="auto", worker=None, draws=40, **limits):
        worker = worker or a_worker()
        job = add_job(database, device=device, settings=example.settings(draws, device=device))
        inputs = Inputs(read_counts(example.counts), read_samples(example.samples))
        commit(database, write_blob, Blob(dataset_id="user-a", role=PARSED), pack_inputs(inputs))
        occupy_worker_folder(config, worker.id).close()
        arguments = (worker, claim_next(database, worker), 1, threading.Event())
        return job, attempts.Attempt(config.model_copy(update=limits), database.session, *arguments)

    return start


@pytest.fixture
def full_gpu(monkeypatch):
    """A worker whose GPU answers with CuPy's own error for too little memory."""
    cupy = pytest.importorskip("cupy")

    def fit(data, sheet, settings, **keywords):
        if (device := settings.sampler.device) != "cpu":
            with device_errors(device):
                raise cupy.cuda.memory.OutOfMemoryError(2**30, 0)
        return heterosis.fit(data, sheet, settings, **keywords)

    monkeypatch.setattr(attempts, "fit", fit)
    return a_worker("cuda:1", "GPU-a")


def test_a_job_that_insists_on_a_full_gpu_fails_with_the_remedy(start, database, full_gpu):
    job, attempt = start("cuda", full_gpu)
    attempt.run()
    row = job_row(database, job)
    assert (row.state, row.gpu) == ("failed", None)
    assert "cuda:1 has too little free memory" in row.error


def test_an_auto_job_leaves_a_full_gpu_for_the_cpu_and_says_so(start, database, full_gpu, example):
    job, attempt = start("auto", full_gpu)
    attempt.run()
    with database.session() as session:
        summary = load_summary(session, session.get(Job, job).result.id)
    assert "CPU was used instead of the GPU. The GPU cuda:1 has too little" in summary.warnings[-1]
    assert summary.hyperparameters == example.undisturbed(40).summary.hyperparameters


@pytest.mark.parametrize(
    ("error", "said"),
    [(MemoryError(), "ran out of memory"), (KeyError("/a/path"), "unexpected error (KeyError)")],
)
def test_an_error_fails_the_job_without_showing_internals(
    start, database, monkeypatch, error, said
):
    def fit(*_, **__):
        raise error

    monkeypatch.setattr(attempts, "fit", fit)
    job, attempt = start()
    attempt.run()
    row = job_row(database, job)
    assert row.state == "failed"
    assert said in row.error
    assert "/a/path" not in row.error


@pytest.mark.parametrize(
    ("refusal", "times", "state", "keeps_checkpoint"),
    [
        ("SQLITE_BUSY", 10, "succeeded", True),
        ("SQLITE_FULL", 3, "succeeded", False),
        ("SQLITE_FULL", 4, "failed", False),
    ],
)
def test_a_result_outwaits_a_lock_and_displaces_its_checkpoint_on_a_full_disk(
    start, database, monkeypatch, refusal, times, state, keeps_checkpoint
):
    error = sqlite3.OperationalError(refusal)
    error.sqlite_errorname = refusal
    refusals = [OperationalError("", (), error)] * times

    def store(*arguments):
        if refusals:
            raise refusals.pop()
        store_result(*arguments)

    monkeypatch.setattr(attempts, "store_result", store)
    job, attempt = start(heartbeat_seconds=0.001)
    attempt.run()
    row = job_row(database, job)
    assert (row.state, bool(row.checkpoint)) == (state, keeps_checkpoint)


def test_the_time_limit_counts_earlier_attempts_and_leaves_a_checkpoint(start, database):
    job, attempt = start(draws=900_000, max_job_seconds=1000)
    commit(database, change_job, Job.id == job, seconds_used=1000)
    attempt.run()
    row = job_row(database, job)
    assert row.state == "failed"
    assert "time limit of 1000 seconds" in row.error
    assert row.checkpoint


def test_a_job_that_never_yields_is_failed_by_the_heartbeat(start, database):
    job, attempt = start(max_job_seconds=1e-9, lease_seconds=1e-9)
    attempt.heartbeat()
    assert "time limit" in job_row(database, job).error


def test_a_cancelled_job_that_never_yields_counts_as_stuck(start, database, monkeypatch):
    monkeypatch.setattr(attempts, "_LET_GO_SECONDS", -1)
    job, attempt = start()
    attempt.heartbeat()
    assert not attempt.is_stuck()
    commit(database, cancel_job, job)
    attempt.heartbeat()
    assert attempt.is_stuck()


@pytest.mark.parametrize(
    ("membership", "file"),
    [
        ("0::/", "memory.max"),
        ("0::/batch/job", "batch/memory.max"),
        ("3:memory:/batch/job", "memory/batch/job/memory.limit_in_bytes"),
    ],
)
def test_a_control_group_limits_the_memory_on_offer(tmp_path, membership, file):
    (tmp_path / "membership").write_text(membership + "\n")
    (tmp_path / file).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / file).write_text("max\n")
    assert usable_memory(tmp_path, tmp_path / "membership") == psutil.virtual_memory().total
    (tmp_path / file).write_text("123456\n")
    assert usable_memory(tmp_path, tmp_path / "membership") == 123456
