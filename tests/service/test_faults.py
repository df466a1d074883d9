"""Faults that take a while to show: frozen workers, outages, damaged files and full disks."""

import shutil
import signal
import sqlite3
import subprocess
import time
from contextlib import closing, suppress

import pytest

from tests.service.faults import (
    EAGER,
    SHORT_LEASE,
    assert_ended_once,
    assert_resumed,
    freeze,
    running_worker,
    wait_for_checkpoints,
)
from tests.support.servers import Postgres
from tests.support.service import Service
from tests.support.waiting import wait_for

pytestmark = pytest.mark.long


@pytest.mark.parametrize("wakes", ["meanwhile", "afterwards"])
def test_a_frozen_worker_that_wakes_changes_nothing(tmp_path, example, database_url, wakes):
    with Service(tmp_path, workers=2, database_url=database_url, **SHORT_LEASE) as service:
        job = example.submit(service, example.many_draws)
        wait_for_checkpoints(service, job)
        frozen = running_worker(service, job)
        freeze(service, frozen)
        try:
            wait_for_checkpoints(service, job, 1, attempt=2)
            if wakes == "afterwards":
                service.wait(job)
        finally:
            frozen.send_signal(signal.SIGCONT)
        wait_for(lambda: service.events("Job is no longer this worker's", attempt=1), "the fence")
        assert_resumed(service, example, job)


def test_a_job_rides_out_postgresql_being_away_for_longer_than_its_lease(
    tmp_path, example, postgres
):
    with (
        Postgres() as server,
        Service(tmp_path, database_url=server.new_database(), **SHORT_LEASE) as service,
    ):
        job, queued = example.submit(service, example.many_draws), example.submit(service)
        wait_for_checkpoints(service, job, 1)
        server.stop()
        try:
            health = service.client.get("/healthz")
            assert (health.status_code, health.json()["database"]) == (503, False)
            assert service.client.get(f"/api/v1/jobs/{job}").status_code == 503
            wait_for(lambda: service.events("Result not stored", job=job), "sampling to end")
            time.sleep(2 * SHORT_LEASE["lease_seconds"])
        finally:
            server.start()
        service.wait_until_ready()
        example.assert_undisturbed(service, job, example.many_draws)
        example.assert_undisturbed(service, queued, 40)
        assert_ended_once(service, job)
        assert not service.events("Job lost its worker")


def test_a_job_rides_out_sqlite_being_locked_for_longer_than_its_lease(tmp_path, example):
    with Service(tmp_path, **SHORT_LEASE) as service:
        job = example.submit(service, example.many_draws)
        wait_for_checkpoints(service, job, 1)
        with closing(sqlite3.connect(service.data_dir / "heterosis.db", timeout=60)) as other:
            other.execute("BEGIN IMMEDIATE")
            wait_for(lambda: service.events("The database is not available"), "a time-out")
        example.assert_undisturbed(service, job, example.many_draws)
        assert_ended_once(service, job)
        assert not service.events("Job lost its worker")


def test_a_torn_checkpoint_gives_way_to_the_one_before_or_to_a_new_start(tmp_path, example):
    with Service(tmp_path, **EAGER) as service:
        for torn in (1, 2):
            job = example.submit(service, example.many_draws)
            wait_for_checkpoints(service, job)
            service.serve.kill()
            with closing(sqlite3.connect(service.data_dir / "heterosis.db")) as database:
                query = "SELECT checkpoint, previous_checkpoint FROM jobs WHERE id = ?"
                names = database.execute(query, [job]).fetchone()
            for name in names[:torn]:
                path = service.data_dir / "checkpoints" / job / name
                path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
            service.start()

            example.assert_undisturbed(service, job, example.many_draws)
            assert len(service.events("Checkpoint not usable", job=job)) == torn
            assert [e["checkpoint"] for e in service.events("Job resumes", job=job)] == list(names)


@pytest.fixture
def small_disk(tmp_path):
    disk = tmp_path / "disk"
    disk.mkdir()
    command = ["mount", "-t", "tmpfs", "-o", "size=128m,mode=700", "tmpfs", disk]
    if subprocess.run(command, capture_output=True).returncode:
        pytest.skip("a disk to fill needs the right to mount one")
    yield disk
    subprocess.run(["umount", disk], check=True)


def fill(disk):
    with (disk / "filler").open("ab", buffering=0) as file, suppress(OSError):
        while True:
            file.write(bytes(1 << 16))
    assert shutil.disk_usage(disk).free == 0


def test_a_job_finishes_although_the_disk_for_its_checkpoints_is_full(
    tmp_path, example, small_disk
):
    elsewhere = f"sqlite:///{tmp_path}/heterosis.db"
    with Service(tmp_path, workers=0, database_url=elsewhere, **EAGER) as service:
        broker = (service.data_dir / "run" / "broker.socket-path").read_text()
        service.add_worker(data_dir=small_disk, broker_url=f"redis+socket://{broker}")
        service.wait_until_ready()
        fill(small_disk)
        job = example.submit(service, example.many_draws)

        example.assert_undisturbed(service, job, example.many_draws)
        assert "No space" in service.events("Checkpoint not saved", job=job)[0]["cause"]
        assert not service.events("Checkpoint saved")


def test_on_a_full_disk_a_job_waits_or_says_why_and_nothing_is_lost(tmp_path, example, small_disk):
    settings = {"heartbeat_seconds": 0.2, "checkpoint_seconds": 3600}
    with Service(tmp_path, data_dir=small_disk, **settings) as service:
        earlier = example.submit(service)
        service.wait(earlier)
        job = example.submit(service, example.many_draws)
        running_worker(service, job)
        fill(small_disk)
        wait_for(lambda: len(service.events("Result not stored")) == 4, "the tries to run out")
        (small_disk / "filler").unlink()

        failed = service.wait(job)
        assert failed["state"] == "failed"
        assert "could not be stored: database or disk is full" in failed["error"]
        example.assert_undisturbed(service, earlier, 40)
        example.assert_undisturbed(service, example.submit(service), 40)


def test_a_job_past_the_time_limit_fails_and_can_be_extended(tmp_path, example):
    with Service(tmp_path, max_job_seconds=1) as service:
        job = example.submit_endless(service)
        failed = service.wait(job)
        assert failed["state"] == "failed"
        assert "time limit of 1 seconds" in failed["error"]

        service.client.post(f"/api/v1/jobs/{job}/extend").raise_for_status()
        assert service.wait(job)["iteration"] > failed["iteration"]
        assert service.events("Job resumes", job=job)
        assert not service.events("Checkpoint not usable")
