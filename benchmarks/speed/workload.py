"""The job that is timed, and the rows of the table of targets."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmarks.accuracy.report import note, reference_data
from heterosis.problem import Problem, prepare
from heterosis.readers import read_counts, read_samples
from heterosis.settings import parse_settings
from heterosis.simulate import simulate

MAIZE_GENES = 39_656
MAIZE_DESIGN = {
    "column": "genotype",
    "parent1": ["B73"],
    "hybrid": ["B73xMo17"],
    "parent2": ["Mo17"],
    "covariates": ["block"],
}


@dataclass(frozen=True)
class Workload:
    name: str
    counts: Path
    samples: Path
    design: dict[str, Any]
    device: str
    seed: int = 1

    def settings(self, prior: str | None = None, **sampler: Any) -> dict[str, Any]:
        """Give the default settings, but for the seed and what is passed."""
        return {
            "design": self.design,
            "model": {"prior": prior} if prior else {},
            "sampler": {"seed": self.seed, "device": self.device, **sampler},
        }

    def problem(self, prior: str | None = None, **sampler: Any) -> Problem:
        settings = parse_settings(self.settings(prior, **sampler))
        return prepare(read_counts(self.counts), read_samples(self.samples), settings)


@dataclass(frozen=True)
class Target:
    """One measure, and the bound that it should meet."""

    measure: str
    value: float
    bound: float
    at_least: bool = False

    def row(self) -> list[str]:
        met = self.value >= self.bound if self.at_least else self.value <= self.bound
        wanted = f"at {'least' if self.at_least else 'most'} {self.bound:g}"
        return [self.measure, figure(self.value), wanted, "yes" if met else "no"]


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def main_workload(folder: Path, genes: int | None, device: str) -> Workload:
    """Give the maize job or, without its data or given a size, a simulation."""
    data = reference_data()
    if data and genes is None:
        files = (data / "maize" / "counts.csv", data / "maize" / "samples.csv")
        return Workload("the maize job", *files, MAIZE_DESIGN, device)
    if genes is None:
        note("HETEROSIS_REFERENCE_DATA is not set: a simulation stands in for the maize job.")
    return simulated(folder, genes or MAIZE_GENES, 4, device)


def simulated(folder: Path, genes: int, replicates: int, device: str) -> Workload:
    folder /= f"{genes}x{replicates}"
    simulate(genes, replicates).write(folder)
    design = json.loads((folder / "settings.json").read_text())["design"]
    name = f"a simulation of {genes:,} genes and {3 * replicates} samples"
    return Workload(name, folder / "counts.csv", folder / "samples.csv", design, device)
