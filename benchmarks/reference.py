"""Run the public data through a real service, beside DESeq2, and print Markdown tables.

    HETEROSIS_REFERENCE_DATA=FOLDER python -m benchmarks.reference [JOB ...]

It fails if a job does not converge, or if a hyperparameter's mean is more than one posterior
standard deviation from the one that fbseq found for the same model.
"""

import argparse
import json
import os
import sys
import tempfile
from pathlib import Path
from typing import Any

from benchmarks.accuracy.report import note, print_table
from benchmarks.speed.job import serve, time_deseq2
from heterosis.problem import prepare
from heterosis.readers import read_counts, read_samples
from heterosis.settings import parse_settings

_MAIZE = {"column": "genotype", "parent1": ["B73"], "hybrid": ["B73xMo17"], "parent2": ["Mo17"]}
_RICE = {"column": "Generation", "parent1": ["P1"], "hybrid": ["F1"], "parent2": ["P2"]}
_ROLES = {"column": "role", "parent1": ["parent1"], "hybrid": ["hybrid"], "parent2": ["parent2"]}
JOBS: dict[str, dict[str, Any]] = {
    **{
        f"maize-{prior}": {"design": {**_MAIZE, "covariates": ["block"]}, "model": {"prior": prior}}
        for prior in ("modes", "adaptive", "normal", "spike_slab")
    },
    **{
        f"rice-{stage.lower()}": {"design": {**_RICE, "where": {"Stage": stage}}}
        for stage in ("Tillering", "Heading")
    },
    **{
        f"hamster-{cells}": {"design": {**_ROLES, "where": {"cell_type": cells}}}
        for cells in ("SP", "LZ", "DIP")
    },
    "hamster-joint": {
        "design": {**_ROLES, "where": {"cell_type": ["SP", "LZ", "DIP"]}, "across": ["cell_type"]}
    },
    "mouse-liver": {"design": {**_ROLES, "where": {"tissue": "Liver", "temperature": "Warm"}}},
    "mouse-joint": {"design": {**_ROLES, "across": ["tissue", "temperature"]}},
    **{
        f"oyster-{hybrid}": {"design": {**_ROLES, "where": {"genotype": ["AA", hybrid, "GG"]}}}
        for hybrid in ("AG", "GA")
    },
    "maize-fbseq": {},
}


def _files(folder: Path) -> tuple[Path, Path]:
    return next(folder.glob("counts.*")), next(folder.glob("samples.*"))


def beside_deseq2(folder: Path, settings: dict[str, Any], seconds: float) -> list[str]:
    counts, samples = _files(folder)
    problem = prepare(read_counts(counts), read_samples(samples), parse_settings(settings))
    with tempfile.TemporaryDirectory() as scratch:
        timed = time_deseq2(problem, Path(scratch))
    return [f"{timed[1]:.0f}", f"{seconds / timed[1]:.1f}"] if timed else ["", ""]


def agrees_with(reference: dict[str, Any], summary: Any) -> bool:
    rows, gaps = [], []
    for name, theirs in reference["hyperparameters"].items():
        ours = summary["hyperparameters"][name]["mean"]
        gaps.append((ours - theirs["mean"]) / theirs["sd"])
        rows.append([f"`{name}`", f"{theirs['mean']:.5g}", f"{ours:.5g}", f"{gaps[-1]:+.2f}"])
    print_table("Against fbseq", ("Hyperparameter", "fbseq", "heterosis", "Gap in sd"), rows)
    return all(abs(gap) <= 1 for gap in gaps)


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.reference", description=__doc__)
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=f"any of {', '.join(JOBS)}")
    names = parser.parse_args().jobs or list(JOBS)
    if unknown := set(names) - set(JOBS):
        parser.error(f"no such job: {', '.join(sorted(unknown))}")
    if not (data := os.environ.get("HETEROSIS_REFERENCE_DATA")):
        print("Skipped: HETEROSIS_REFERENCE_DATA does not name the folder of public data.")
        return 0
    reference = json.loads(Path(data, "maize", "fbseq_reference.json").read_text())
    rows, passed = [], True
    for name in names:
        settings = JOBS[name] or reference["settings"]
        folder = Path(data, name.split("-")[0])
        with tempfile.TemporaryDirectory() as scratch:
            served = serve(*_files(folder), {**settings, "sampler": {"seed": 1}}, Path(scratch))
        summary, seconds, peak = served.summary, served.seconds, served.worker_bytes
        converged, draws = summary["converged"], summary["convergence"]["draws"]
        ending = "yes" if converged else "NO"
        rows.append([f"`{name}`", ending, f"{draws:,}", f"{peak / 1e6:.0f}", f"{seconds:.0f}"])
        rows[-1] += beside_deseq2(folder, settings, seconds)
        note(f"{' '.join(rows[-1])}; calls {summary['calls']['totals']}")
        passed &= converged
        if not JOBS[name]:
            passed &= agrees_with(reference, summary)
    header = ("Job", "Converged", "Draws per chain", "Peak MB", "Seconds", "DESeq2's", "Ratio")
    print_table("Jobs", header, rows)
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
