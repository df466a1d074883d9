"""What the fault tests share."""

import signal
import sqlite3
from contextlib import closing

from tests.support.waiting import wait_for

EAGER = {"heartbeat_seconds": 0.2, "checkpoint_seconds": 0}
SHORT_LEASE = {**EAGER, "lease_seconds": 4}


def saved_iterations(service, job, attempt):
    events = service.events("Checkpoint saved", job=job, attempt=attempt)
    return [event["iteration"] for event in events]


def wait_for_checkpoints(service, job, count=2, attempt=1):
    wait_for(lambda: len(saved_iterations(service, job, attempt)) >= count, "checkpoints")


def running_worker(service, job, attempt=1):
    """Give the process that runs this attempt."""
    started = wait_for(lambda: service.events("Job started", job=job, attempt=attempt), "a start")
    family = [process for command in service.commands for process in command.family()]
    return next(process for process in family if process.pid == started[0]["pid"])


def freeze(service, process):
    """Stop a process, though not while it holds SQLite's one write lock, which would stop all."""
    if service.settings.get("database_url"):
        process.send_signal(signal.SIGSTOP)
        return
    with closing(sqlite3.connect(service.data_dir / "heterosis.db", timeout=60)) as connection:
        connection.execute("BEGIN IMMEDIATE")
        process.send_signal(signal.SIGSTOP)
        wait_for(lambda: process.status() == "stopped", "the process to stop")


def assert_ended_once(service, job):
    wait_for(lambda: service.events("Job succeeded", job=job), "the log to catch up")
    assert len(service.events("Job succeeded", job=job)) == 1
    assert not service.events("Job failed", job=job)


def assert_resumed(service, example, job):
    """The second attempt carried on where the first had got to, and gave the same numbers."""
    example.assert_undisturbed(service, job, example.many_draws)
    assert_ended_once(service, job)
    assert service.events("Job resumes", job=job, attempt=2)
    assert not service.events("Checkpoint not usable", job=job)
    assert saved_iterations(service, job, 2)[0] > saved_iterations(service, job, 1)[1]
