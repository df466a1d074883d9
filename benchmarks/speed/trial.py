"""Time one fit by the library, in a new process so that its peak memory is its own."""

import multiprocessing
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar
from unittest.mock import patch

import numpy as np
import psutil

from benchmarks.speed.memory import peak_bytes
from benchmarks.speed.workload import Workload, figure
from gpu_kernels.engine import Engine
from heterosis.fitting import fit
from heterosis.sampling.run import Run

T = TypeVar("T")

HEADER = (
    *("Sampler", "Seconds to converge", "Draws per chain"),
    *("ESS/s, slowest hyperparameter", "ESS/s, 1st-percentile gene", "ESS/s, median gene"),
    *("ns per cell and iteration", "Peak MB"),
)


@dataclass(frozen=True, kw_only=True)
class Trial:
    seconds: float
    """The whole fit, or a projection of it where `projected`."""
    converged: bool
    projected: bool = False
    warmup_seconds: float
    kept_seconds: float
    """Inside the sampler, after warm-up."""
    kernel_seconds: float = 0.0
    draws: int
    cell_draws: int
    """Genes times samples times chains times draws."""
    ess: tuple[float, float, float]
    """Of the slowest hyperparameter, the 1st-percentile gene and the median gene."""
    peak_bytes: int
    idle_bytes: int = 0

    @property
    def rates(self) -> list[float]:
        return [ess / self.kept_seconds for ess in self.ess]

    @property
    def seconds_per_iteration(self) -> float:
        return self.kept_seconds / self.draws

    def row(self, name: str) -> list[str]:
        prefix = "about " if self.projected else "" if self.converged else "over "
        nanoseconds = 1e9 * self.kept_seconds / self.cell_draws
        figures = (*self.rates, nanoseconds, self.peak_bytes / 1e6)
        return [name, prefix + figure(self.seconds), f"{self.draws:,}", *map(figure, figures)]


def in_new_process(function: Callable[..., T], *arguments: Any) -> T:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def time_fit(workload: Workload, settings: dict[str, Any]) -> Trial:
    return in_new_process(_time_fit, workload, settings)


def _time_fit(workload: Workload, settings: dict[str, Any]) -> Trial:
    kernels: list[float] = []
    spent: dict[str, float] = {}
    iterate = Engine.iterate

    def timed(engine: Engine, iterations: int) -> Any:
        started = time.perf_counter()
        records = iterate(engine, iterations)
        kernels.append(time.perf_counter() - started)
        return records

    def monitor(run: Run) -> None:
        spent.update(warmup=run.warmup_seconds, kept=run.sampler_seconds - run.warmup_seconds)

    idle, started = peak_bytes(psutil.Process()), time.perf_counter()
    with patch.object(Engine, "iterate", timed):
        result = fit(workload.counts, workload.samples, settings, monitor=monitor)
    seconds, summary = time.perf_counter() - started, result.summary
    run = summary.convergence
    first, median = np.nanquantile(result.genes["ess"], [0.01, 0.5])
    return Trial(
        seconds=seconds,
        converged=summary.converged,
        warmup_seconds=spent["warmup"],
        kept_seconds=spent["kept"],
        kernel_seconds=sum(kernels),
        draws=run.draws,
        cell_draws=summary.genes.fitted * len(summary.samples) * run.chains * run.draws,
        ess=(run.min_ess or 0.0, first, median),
        peak_bytes=peak_bytes(psutil.Process()),
        idle_bytes=idle,
    )
