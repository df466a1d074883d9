"""The work of `heterosis fit`: settings from flags, a folder of results, and a report."""

import json
import re
import shlex
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, cast

from typer import echo

from app.cli.watcher import Watcher
from heterosis.errors import InputError
from heterosis.exports import MEDIA_TYPES, TableFormat, write_table
from heterosis.fitting import fit_problem, prepare_parts, with_seed_of
from heterosis.inputs import load_tables, settings_text
from heterosis.result import FORMAT_VERSION, Result, Summary
from heterosis.settings import GROUPS, Settings, parse_settings
from heterosis.split import combine_tables, split_settings
from heterosis.suggest import suggest_design
from heterosis.summarize import input_warnings
from heterosis.tables import CountMatrix, SampleSheet

CHECKPOINT = "checkpoint.npz"
_CALLS = {
    "high": "above both parents",
    "low": "below both parents",
    "mid": "off the mid-parent value",
    "de": "differ between the parents",
    "nonzero": "not zero",
}


def analyse(
    counts: list[Path],
    samples: Path | None,
    settings_file: Path | None,
    overrides: Mapping[str, Mapping[str, Any]],
    options: Mapping[str, Any],
    *,
    out: Path,
    table_format: str,
    checkpoint: bool,
    quiet: bool,
) -> None:
    """Make every refusal first, then run each part of the design and write its results."""
    if table_format not in MEDIA_TYPES:
        raise InputError(f"There is no table format {table_format!r}. Choose csv, tsv or xlsx.")
    formats = cast(set[TableFormat], {"csv", table_format})
    settings = _merge(settings_file, overrides)
    data, sheet = load_tables(counts, samples, settings, options)
    if isinstance(data, CountMatrix) and settings.design is None:
        _offer_design(data, sheet)
    parts = split_settings(data, sheet, settings)
    split = settings.design is not None and settings.design.splits
    folders = _folders(out, parts) if split else dict.fromkeys(parts, out)
    saved = {label: folder / CHECKPOINT for label, folder in folders.items() if checkpoint}
    resumed = {label: path for label, path in saved.items() if path.exists()}
    parts |= {label: with_seed_of(path, parts[label]) for label, path in resumed.items()}
    problems = prepare_parts(data, sheet, parts)
    names = ["summary.json", "draws.nc", *(f"genes.{kind}" for kind in formats)]
    _claim({out, *folders.values()}, names, [*counts, *filter(None, [samples, settings_file])])

    results: dict[str, Result] = {}
    for note in () if quiet else data.reading.understood.get("notes", ()):
        echo(note, err=True)
    for label, problem in problems.items():
        prefix = f"{label}: " if split else ""
        early = input_warnings(problem)
        _warn(prefix, early)
        with Watcher(prefix, saved.get(label), quiet) as watcher:
            result = fit_problem(problem, resume_from=resumed.get(label), monitor=watcher)
        results[label] = result
        result.write(folders[label])
        for kind in formats - {"csv"}:
            write_table(result.genes, folders[label] / f"genes.{kind}", kind)
        if not quiet:
            echo(prefix + _report(result.summary))
        _warn(prefix, (text for text in result.summary.warnings if text not in early))
    if split:
        _write_combined(out, results, folders, formats)
    if not quiet:
        echo(f"Results are in {out}")


def _merge(file: Path | None, overrides: Mapping[str, Mapping[str, Any]]) -> Settings:
    text = settings_text(file) if file else "{}"
    try:
        given = json.loads(text)
        merged = given | {
            section: {**(given.get(section) or {}), **flags}
            for section, flags in overrides.items()
            if flags
        }
    except (ValueError, TypeError, AttributeError, RecursionError):
        parse_settings(text)  # says what is wrong with it
        given, merged = {}, {section: flags for section, flags in overrides.items() if flags}
    return parse_settings(text if merged == given else merged)


def _offer_design(counts: CountMatrix, sheet: SampleSheet | None) -> None:
    if (design := suggest_design(counts, sheet)) is None or design.crosses:
        return
    flags = {"column": [design.column] if design.column else []}
    flags |= {group: getattr(design, group) for group in GROUPS}
    flags |= {"covariate": design.covariates, "split-by": design.split_by}
    flags["hybrids"] = ["apart"] if design.hybrids == "apart" else []
    words = [word for flag, values in flags.items() for v in values for word in (f"--{flag}", v)]
    raise InputError(
        "No design was given. Say which samples are the parents and the hybrid, with flags or "
        f"--settings. Going by their names, it may be:\n  {shlex.join(words)}"
    )


def _folders(out: Path, labels: Iterable[str]) -> dict[str, Path]:
    """Name a folder after each label, safely and distinctly on any file system."""
    folders: dict[str, Path] = {}
    taken = set()
    for label in labels:
        name = stem = re.sub(r"[^\w-]+", "_", label).strip("_-")[:60] or "analysis"
        number = 1
        while name.casefold() in taken:
            number += 1
            name = f"{stem}_{number}"
        taken.add(name.casefold())
        folders[label] = out / name
    return folders


def _claim(folders: Iterable[Path], names: list[str], inputs: list[Path]) -> None:
    """Find out before sampling that the results can be written, and overwrite no input."""
    for folder in folders:
        for path in (folder / name for name in names):
            if path.exists() and any(path.samefile(given) for given in inputs):
                raise InputError(f"The results would overwrite {path}. Choose another --out.")
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError as error:
            raise InputError(
                f"Results cannot be written to {folder}: {error.strerror}. Choose another --out."
            ) from None


def _write_combined(
    out: Path, results: Mapping[str, Result], folders: Mapping[str, Path], formats: set[TableFormat]
) -> None:
    analyses = {
        label: {"folder": folders[label].name, "converged": result.summary.converged}
        for label, result in results.items()
    }
    converged = all(result.summary.converged for result in results.values())
    index = {"format_version": FORMAT_VERSION, "converged": converged, "analyses": analyses}
    (out / "summary.json").write_text(json.dumps(index, indent=2) + "\n")
    table = combine_tables({label: result.genes for label, result in results.items()})
    for kind in sorted(formats):
        write_table(table, out / f"genes.{kind}", kind)


def _warn(prefix: str, warnings: Iterable[str]) -> None:
    for warning in warnings:
        echo(f"Warning: {prefix}{warning}", err=True)


def _report(summary: Summary) -> str:
    run, genes, provenance = summary.convergence, summary.genes, summary.provenance
    lines = [
        f"{'Converged' if summary.converged else 'NOT converged'} after {run.draws:,} draws in "
        f"each of {run.chains} chains ({provenance.seconds:.1f} s, seed {provenance.seed}).",
        provenance.device_note,
        f"Fitted {genes.fitted:,} of {genes.total:,} genes; {genes.low_count:,} have too few reads "
        f"to be called and {genes.flagged:,} are flagged.",
        f"Called at a false discovery rate of {100 * summary.calls.fdr:g}%:",
        *(f"{total:>9,}  {_CALLS[name]}" for name, total in summary.calls.totals.items()),
    ]
    return "\n".join(filter(None, lines))
