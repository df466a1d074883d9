"""Load the service on loopback, and check that it loses nothing and stays responsive.

    python -m benchmarks.load [--only jobs|latency] [--postgres]

It starts its own service, does a fixed amount of work and stops. It exits with 1 on a miss.
"""

import argparse
import itertools
import random
import statistics
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil

from tests.support.example import write_example
from tests.support.servers import Postgres, Redis
from tests.support.service import FINISHED, Service
from tests.support.waiting import wait_for

MAIZE_GENES = 39_656
MOST_LATENCY_RATIO = 5
SORTS = ("-p_high", "-p_low", "delta_mean", "-alpha_mean", "gene")


@contextmanager
def started_service(folder: Path, postgres: bool, **settings: Any) -> Iterator[Service]:
    with ExitStack() as stack:
        if postgres:
            settings["database_url"] = stack.enter_context(Postgres()).new_database()
            settings["broker_url"] = stack.enter_context(Redis()).url
        yield stack.enter_context(Service(folder, **settings))


def kill_workers(service: Service, done: threading.Event, jobs_between: int) -> int:
    """Kill a random worker each time that some more jobs have succeeded, and count the kills."""
    chance, kills = random.Random(1), 0
    while not done.wait(0.2):
        workers = service.serve.worker_processes()
        if workers and len(service.events("Job succeeded")) >= (kills + 1) * jobs_between:
            with suppress(psutil.NoSuchProcess):
                chance.choice(workers).kill()
                kills += 1
    return kills


def run_jobs(folder: Path, postgres: bool, clients: int, jobs: int) -> bool:
    """Submit jobs from many users at once while workers are killed."""
    counts, samples, design = write_example(folder)
    settings = {"design": design, "sampler": {"chains": 2, "warmup": 50, "draws": 100, "seed": 1}}
    # One job may be hit several times by chance, which is not the job's fault.
    with started_service(folder, postgres, workers=2, max_crashes=jobs) as service:
        undisturbed = service.submit(counts, samples, settings)
        service.wait(undisturbed)
        expected = service.client.get(f"/api/v1/jobs/{undisturbed}/genes.csv").content

        def be_a_client(number: int) -> list[dict[str, Any]]:
            with service.add_user(f"user-{number}") as user:
                share = range(number, jobs, clients)
                own = [service.submit(counts, samples, settings, user) for _ in share]
                deadline, seen = time.monotonic() + 120 + 6 * jobs, []
                for job_id in own:
                    while (job := service.job(job_id, user))["state"] not in FINISHED:
                        if time.monotonic() > deadline:
                            break
                        time.sleep(1)
                    table = user.get(f"/api/v1/jobs/{job_id}/genes.csv").content
                    seen.append({**job, "right": table == expected})
                everyone_done.wait()
                ends = {job_id: service.job(job_id, user)["finished_at"] for job_id in own}
                return [
                    {**job, "ended_again": ends[job["id"]] != job["finished_at"]} for job in seen
                ]

        done, everyone_done = threading.Event(), threading.Barrier(clients, timeout=120 + 6 * jobs)
        started = time.perf_counter()
        with ThreadPoolExecutor(clients + 1) as pool:
            killer = pool.submit(kill_workers, service, done, max(jobs // 20, 3))
            try:
                seen = list(itertools.chain(*pool.map(be_a_client, range(clients))))
            finally:
                done.set()
        seconds = time.perf_counter() - started
        successes = Counter(event["job"] for event in service.events("Job succeeded"))
        interrupted = len(service.events("Job lost its worker"))

    lost = jobs - sum(job["state"] == "succeeded" for job in seen)
    twice = sum(job["ended_again"] or successes[job["id"]] > 1 for job in seen)
    different = sum(not job["right"] for job in seen)
    print(f"{clients} clients submitted {jobs} jobs, which took {seconds:.0f} s")
    print(f"  workers killed: {killer.result()}, of them inside a job: {interrupted}")
    print(f"  lost: {lost}; finished twice: {twice}; unlike an undisturbed run: {different}")
    return interrupted > 0 and not (lost or twice or different)


def run_latency(folder: Path, postgres: bool, rounds: int) -> bool:
    """Time status calls and sorted pages in turn, while a job samples on every core."""
    counts, samples, design = write_example(folder, genes=MAIZE_GENES, replicates=4)
    with started_service(folder, postgres) as service:

        def submit(draws: int) -> str:
            sampler = {"warmup": 20, "draws": draws}
            return str(service.submit(counts, samples, {"design": design, "sampler": sampler}))

        def timed(path: str, **query: Any) -> float:
            started = time.perf_counter()
            service.client.get(path, params=query).raise_for_status()
            return time.perf_counter() - started

        finished = submit(40)
        service.wait(finished, seconds=900)
        sampling = submit(900_000)
        wait_for(lambda: service.job(sampling)["phase"] == "sampling", "sampling to start", 900)
        chance, status, page = random.Random(1), [], []
        for sort in itertools.islice(itertools.cycle(SORTS), rounds):
            status.append(timed(f"/api/v1/jobs/{sampling}"))
            query = {"sort": sort, "page": chance.randint(1, MAIZE_GENES // 50), "page_size": 50}
            page.append(timed(f"/api/v1/jobs/{finished}/genes", **query))
        still_sampling = service.job(sampling)["state"] == "running"
        service.client.delete(f"/api/v1/jobs/{sampling}").raise_for_status()

    print(f"Latency in ms over {rounds} calls each, while a job samples")
    for name, times in {
        "job status": status,
        f"sorted page of {MAIZE_GENES:,} genes": page,
    }.items():
        median, high = statistics.median(times), statistics.quantiles(times, n=20)[-1]
        print(
            f"  {name}: median {1e3 * median:.1f}, 95% {1e3 * high:.1f}, first {1e3 * times[0]:.1f}"
        )
    ratio = statistics.median(page) / statistics.median(status)
    print(f"  ratio of medians: {ratio:.2f} (at most {MOST_LATENCY_RATIO})")
    return still_sampling and ratio <= MOST_LATENCY_RATIO


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", choices=["jobs", "latency"])
    parser.add_argument("--postgres", action="store_true", help="use PostgreSQL and Redis")
    parser.add_argument("--clients", type=int, default=20)
    parser.add_argument("--jobs", type=int, default=200)
    parser.add_argument("--rounds", type=int, default=200)
    options = parser.parse_args()
    met = True
    if options.only != "latency":
        with tempfile.TemporaryDirectory() as folder:
            met &= run_jobs(Path(folder), options.postgres, options.clients, options.jobs)
    if options.only != "jobs":
        with tempfile.TemporaryDirectory() as folder:
            met &= run_latency(Path(folder), options.postgres, options.rounds)
    raise SystemExit(0 if met else 1)


if __name__ == "__main__":
    main()
