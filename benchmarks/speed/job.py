"""The whole job: through the library, through a real service, and by DESeq2."""

import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from benchmarks import peers
from benchmarks.accuracy.report import note, print_table
from benchmarks.speed.memory import run_together, watching
from benchmarks.speed.trial import HEADER, time_fit
from benchmarks.speed.workload import Target, Workload, figure
from heterosis.problem import Problem
from tests.support.service import Service

_POLL_SECONDS = 1.0
"""As `heterosis submit` asks. Each answer takes time from the job."""


@dataclass(frozen=True)
class Served:
    seconds: float
    """From the start of the upload until the summary has arrived."""
    sampler_seconds: float
    summary: dict[str, Any]
    worker_bytes: int
    service_bytes: int


def measure_job(workload: Workload, scratch: Path) -> list[Target]:
    note("Fitting by the library")
    library = time_fit(workload, workload.settings())
    rows = [library.row(f"`fast`, default settings, {workload.device}")]
    if workload.device != "cpu":
        on_cpu = replace(workload, device="cpu")
        rows.append(time_fit(on_cpu, on_cpu.settings()).row("`fast`, default settings, cpu"))
    print_table(f"The library on {workload.name}", HEADER, rows)

    deseq2 = time_deseq2(workload.problem(), scratch / "deseq2")
    note("Fitting by the service")
    served = serve(workload.counts, workload.samples, workload.settings(), scratch / "service")
    sampling, loop = served.sampler_seconds, served.summary["provenance"]["seconds"]
    converged = served.summary["converged"]
    ending = "converged result" if converged else "result, NOT converged"
    times = [
        [f"Service: upload to {ending}", figure(served.seconds), figure(served.worker_bytes / 1e6)],
        ["The same, with all its processes' memory", "", figure(served.service_bytes / 1e6)],
        ["Of that, the loop with its checks and checkpoints", figure(loop), ""],
        ["Of that, the sampler alone", figure(sampling), ""],
    ]
    targets = [
        Target("Peak memory of the job's process, GB", served.worker_bytes / 1e9, 1),
        Target("Everything but sampling, % of the job", 100 * (1 - sampling / served.seconds), 15),
    ]
    if deseq2:
        version, seconds, peak = deseq2
        times.append([f"DESeq2 {version}: `DESeq()`", figure(seconds), figure(peak / 1e6)])
        ratio = served.seconds / seconds if converged else float("inf")
        targets.insert(0, Target("Upload to converged result, over DESeq2's time", ratio, 2))
    print_table(f"The service on {workload.name}", ("Step", "Seconds", "Peak MB"), times)
    return targets


def serve(counts: Path, samples: Path, settings: dict[str, Any], folder: Path) -> Served:
    """Run a job in a service of its own, so that the peak memory is that job's."""
    with Service(folder) as service:
        # Listed once: walking the process table during the job would take time from it.
        family, workers = service.serve.family(), service.serve.worker_processes()
        with watching(lambda: family) as peaks:
            started = time.perf_counter()
            job_id = service.submit(counts, samples, settings)
            job = service.wait(job_id, seconds=3600, pause=_POLL_SECONDS)
            if job["state"] != "succeeded":
                raise RuntimeError(f"The job {job['state']}: {job['error']}")
            summary = service.client.get(f"/api/v1/jobs/{job_id}/summary").json()
            seconds = time.perf_counter() - started
            family = service.serve.family()
    worker = max(peaks[process.pid] for process in workers)
    sampler = service.events("Sampling ended")[-1]["sampler_seconds"]
    return Served(seconds, sampler, summary, worker, sum(peaks.values()))


def time_deseq2(problem: Problem, folder: Path) -> tuple[str, float, int] | None:
    """Give its version, the seconds of `DESeq()` with the same design, and its peak bytes."""
    if missing := peers.missing_r_package("DESeq2"):
        note(f"Skipped DESeq2: {missing}.")
        return None
    note("Fitting by DESeq2")
    peers.write_for_r(problem, folder)
    peak = run_together([peers.count_tests_command(["DESeq2"], [folder])])
    seconds, version = (folder / "DESeq2.txt").read_text().split()
    return version, float(seconds), peak
