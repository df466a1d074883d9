"""Time storing and paging a large gene table, through a real service and while a job samples.

    python -m benchmarks.gene_table [--genes 39656] [--database-url URL]

Every column is sorted once in each direction, so no page profits from an earlier sort. Each page
follows a job-status call, and the figures are ratios to those calls.
"""

import argparse
import json
import statistics
import tempfile
import time
from contextlib import closing
from pathlib import Path

import heterosis
from app.config import Config
from app.store.database import Database
from app.store.results import pack_result, store_result
from heterosis.simulate import simulate
from tests.support.service import Service
from tests.support.waiting import wait_for

MOST_TIMES_A_STATUS_CALL = 5


def timed(action, *arguments, **keywords):
    started = time.perf_counter()
    answer = action(*arguments, **keywords)
    return time.perf_counter() - started, answer


def store_a_result(service, job_id, data, database_url):
    """Give the job a result of full size. Its chains are short: the numbers do not matter here."""
    sampler = {"chains": 2, "warmup": 20, "draws": 40}
    result = heterosis.fit(
        data.counts, data.sheet, {"design": data.settings.design, "sampler": sampler}
    )
    with closing(
        Database(Config(data_dir=service.data_dir, database_url=database_url))
    ) as database:
        packing, packed = timed(pack_result, result)
        with database.session() as session:
            writing, _ = timed(store_result, session, job_id, packed)
            writing += timed(session.commit)[0]
    rows, columns = len(result.genes["gene"]), len(result.genes)
    print(f"{rows:,} genes x {columns} columns: {packing:.2f} s to pack, {writing:.2f} s to store")
    return list(result.genes)


def measure(service, job_id, running_id, columns):
    def get(path, **query):
        seconds, reply = timed(service.client.get, f"/api/v1/jobs/{path}", params=query)
        reply.raise_for_status()
        return seconds

    first = get(f"{job_id}/genes")
    sorts = [sign + name for name in columns for sign in ("", "-")]
    worst = 0
    for label in ("first sort by a column", "its next page"):
        page = 1 if label.startswith("first") else 2
        pairs = [(get(running_id), get(f"{job_id}/genes", sort=sort, page=page)) for sort in sorts]
        status, pages = (statistics.median(times) for times in zip(*pairs, strict=True))
        worst = max(worst, pages / status)
        slow = [statistics.quantiles(times, n=20)[-1] for times in zip(*pairs, strict=True)]
        print(
            f"{label}: median {1000 * pages:.1f} ms, {pages / status:.1f} times a status call's "
            f"{1000 * status:.1f} ms; 95th percentiles "
            f"{1000 * slow[1]:.1f} and {1000 * slow[0]:.1f} ms"
        )
    print(f"The first page of all, which loads the table: {1000 * first:.0f} ms")
    return worst


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--genes", type=int, default=39_656)
    parser.add_argument("--database-url", help="An empty PostgreSQL database; SQLite by default.")
    arguments = parser.parse_args()
    url, data = arguments.database_url, simulate(arguments.genes)
    with tempfile.TemporaryDirectory() as name, Service(name, database_url=url) as service:
        folder = Path(name)
        data.write(folder)
        files = folder / "counts.csv", folder / "samples.csv"
        endless = json.loads((folder / "settings.json").read_text()) | {
            "sampler": {"draws": 100_000}
        }
        job_id = service.submit(*files, endless)
        service.client.post(f"/api/v1/jobs/{job_id}/cancel").raise_for_status()
        columns = store_a_result(service, job_id, data, url)
        running_id = service.submit(*files, endless)
        wait_for(lambda: service.job(running_id)["iteration"], "the job to sample", 300)
        worst = measure(service, job_id, running_id, columns)
        assert service.job(running_id)["state"] == "running"
        service.client.delete(f"/api/v1/jobs/{running_id}").raise_for_status()
    if worst > MOST_TIMES_A_STATUS_CALL:
        raise SystemExit(f"A page took more than {MOST_TIMES_A_STATUS_CALL} times a status call.")


if __name__ == "__main__":
    main()
