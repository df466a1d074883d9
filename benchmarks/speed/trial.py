"""Time one fit by the library, in a new process so that its peak memory is its own."""

import multiprocessing
import time
from collections import Counter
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
from heterosis.models.counts.fast import FastSampler
from heterosis.models.counts.modes.sampler import ModesSampler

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
    spent: Counter[str] = Counter()

    def timed(owner: type, name: str) -> Any:
        original = getattr(owner, name)

        def method(*arguments: Any) -> Any:
            started = time.perf_counter_ns()
            value = original(*arguments)
            spent[name] += time.perf_counter_ns() - started
            return value

        return patch.object(owner, name, method)

    idle, started = peak_bytes(psutil.Process()), time.perf_counter()
    sampler = FastSampler if settings["model"].get("prior", "modes") != "modes" else ModesSampler
    with timed(sampler, "warm_up"), timed(sampler, "advance"), timed(Engine, "iterate"):
        result = fit(workload.counts, workload.samples, settings)
    seconds, summary = time.perf_counter() - started, result.summary
    run = summary.convergence
    first, median = np.nanquantile(result.genes["ess"], [0.01, 0.5])
    return Trial(
        seconds=seconds,
        converged=summary.converged,
        warmup_seconds=spent["warm_up"] / 1e9,
        kept_seconds=spent["advance"] / 1e9,
        kernel_seconds=spent["iterate"] / 1e9,
        draws=run.draws,
        cell_draws=summary.genes.fitted * len(summary.samples) * run.chains * run.draws,
        ess=(run.min_ess or 0.0, first, median),
        peak_bytes=peak_bytes(psutil.Process()),
        idle_bytes=idle,
    )
