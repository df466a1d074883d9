"""Other programs, run as processes so that none is a dependency of the product."""

import shutil
import subprocess
from pathlib import Path

import numpy as np

from heterosis.problem import Problem
from heterosis.results.exports import write_table

FOLDER = Path(__file__).parent


def missing_r_package(*packages: str) -> str | None:
    """Say what must be installed before these R packages can run."""
    if not shutil.which("Rscript"):
        return "R is not installed"
    for package in packages:
        test = f'quit(status = !nzchar(system.file(package = "{package}")))'
        if subprocess.run(["Rscript", "-e", test], check=False).returncode:
            return f"the R package {package} is not installed"
    return None


def write_for_r(problem: Problem, folder: Path) -> None:
    """Write the fitted genes and the design as count_tests.R reads them."""
    folder.mkdir(parents=True, exist_ok=True)
    counts = problem.data.values[problem.kept][:, _columns(problem)]
    np.savetxt(folder / "counts.tsv", counts, "%d", "\t")
    sheet = {"genotype": _levels(problem)}
    for number, covariate in enumerate(problem.covariates):
        assert problem.sheet
        values = problem.sheet.columns[covariate]
        sheet = {f"covariate{number}": tuple(values[n] for n in _columns(problem))} | sheet
    write_table(sheet, folder / "samples.csv", "csv")


def _levels(problem: Problem) -> tuple[str, ...]:
    """Give each sample's role. In a joint fit, a role's later groups are numbered."""
    names: dict[str, str] = {}
    cells = getattr(problem, "cells", ()) or problem.groups
    for cell, role in zip(cells, problem.groups, strict=True):
        names.setdefault(cell, f"{role}_{len(names)}" if role in names.values() else role)
    return tuple(names[cell] for cell in cells)


def _columns(problem: Problem) -> list[int]:
    assert hasattr(problem.data, "samples")
    return [problem.data.samples.index(name) for name in problem.samples]


def count_tests_command(methods: list[str], folders: list[Path]) -> list[str]:
    """Give the command that runs DESeq2 or edgeR on each folder."""
    return ["Rscript", str(FOLDER / "count_tests.R"), ",".join(methods), *map(str, folders)]
