"""The memory that Python shares with the kernels. This mirrors src/job.h."""

from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

GROUP = 32
MAX_COEFFICIENTS = 32
SCALES = 3
SPIKE_ALPHA, SPIKE_DELTA = 1, 2
EVENTS = 12
CELL_ROWS, GUIDE_ROWS, LATENT_ROWS, MOMENT_ROWS, SURVEY_ROWS, PATTERN_ROWS = 6, 16, 2, 3, 4, 4
POSITION, GRADIENT, VECTOR_ROWS = 0, 3, 4


class Law(IntEnum):
    """The prior of a gene's own variance of alpha or delta."""

    FIXED = 0
    INVERSE_GAMMA = 1
    EXPONENTIAL = 2
    LOG_NORMAL = 3


class Phase(IntEnum):
    CLIMB = 0
    TUNE = 1
    SETTLE = 2
    SURVEY = 3
    KEEP = 4


class Stage(IntEnum):
    BEGIN = 0
    STEP = 1
    FINISH = 2
    PUBLISH = 3
    MEASURE = 4


class Link(IntEnum):
    """A hyperparameter's prior, which also says how it is mapped to the real line."""

    NORMAL = 0
    BOUNDED = 1
    GAMMA = 2
    BETA = 3
    OFFSET = 4


SLOTS = (
    *("density", "likelihood", "accepted_noise", "accepted_coefficients", "accepted_scales"),
    *("nu", "spread_alpha", "pi_alpha", "pi_delta", "tie_alpha_delta"),
    *("slope_gamma", "slope_effects", "slope_delta"),
    *("curve_gamma", "curve_effects", "curve_delta"),
    *("tau2", "bend", "lean", "sigma_rho"),
)
"""After these come theta and sigma of each coefficient, then each library's rho."""
DRIVERS, DRIFT_TERMS, GAMMA_DRIFT_TERMS, DRIFT_SLOTS = 8, 9, 2, len(SLOTS) + 2 * SCALES


def _struct(*runs: tuple[str, str]) -> np.dtype[np.void]:
    return np.dtype([(name, kind) for kind, names in runs for name in names.split()], align=True)


HYPERPRIOR = _struct(("f8", "first second sharpness"), ("i4", "link slot"))
DERIVED = np.dtype([("floats", "f4", 6 * SCALES + MAX_COEFFICIENTS + 3 * SCALES + DRIFT_SLOTS)])
CHAIN = _struct(
    ("f8", "log_angle angle log_density start_density start_energy"),
    ("f8", "accepted_noise accepted_coefficients accepted_scales accepted_trajectories"),
    ("i4", "iteration batch_size recorded moved"),
)

ARRAYS: dict[str, np.dtype[Any]] = {
    "cells": np.dtype("f4"),
    "guide": np.dtype("f4"),
    "drift": np.dtype("f4"),
    "drift_origin": np.dtype("f4"),
    "design": np.dtype("f4"),
    "row_ends": np.dtype("i4"),
    "hyperpriors": HYPERPRIOR,
    "metric": np.dtype("f8"),
    "traced": np.dtype("i4"),
    "scales": np.dtype("f4"),
    "latent": np.dtype("f4"),
    "noise": np.dtype("f4"),
    "patterns": np.dtype("f4"),
    "linked": np.dtype("f4"),
    "derived": DERIVED,
    "chain_states": CHAIN,
    "vectors": np.dtype("f8"),
    "latest": np.dtype("f4"),
    "moments": np.dtype("f4"),
    "events": np.dtype("f4"),
    "cell_sums": np.dtype("f4"),
    "rate_sums": np.dtype("f4"),
    "survey": np.dtype("f4"),
    "drift_survey": np.dtype("f4"),
    "partial_sums": np.dtype("f8"),
    "totals": np.dtype("f8"),
    "records": np.dtype("f8"),
}
JOB = _struct(
    ("u8", " ".join(ARRAYS)),
    ("u4", "seed_low seed_high"),
    ("i4", "chains genes groups parts samples rows coefficients"),
    ("i4", "slots summed_slots free traced_genes capacity"),
    ("i4", "effect_law drift_terms spikes adaptive recentre sample_offsets"),
    ("i4", "phase leaps"),
    ("f4", "df_alpha df_delta spread_delta scale_floor ridge_share"),
    ("f4", "threshold min_log_fold max_angle"),
)


def array_shapes(job: np.void) -> dict[str, tuple[int, ...]]:
    """Give the shape of each array for a job's sizes."""
    chains, groups, samples, size, free, summed = (
        int(job[name])
        for name in ("chains", "groups", "samples", "coefficients", "free", "summed_slots")
    )
    traced, terms = int(job["traced_genes"]), int(job["drift_terms"])

    def per_gene(*rows: int) -> tuple[int, ...]:
        return (chains, groups, *rows, GROUP)

    return {
        "cells": (groups, samples, CELL_ROWS, GROUP),
        "guide": (groups, GUIDE_ROWS, GROUP),
        "drift": (groups, terms, DRIVERS, GROUP),
        "drift_origin": (DRIFT_SLOTS,),
        "design": (int(job["rows"]), size),
        "row_ends": (int(job["rows"]),),
        "hyperpriors": (free,),
        "metric": (free, free),
        "traced": (traced,),
        "scales": per_gene(SCALES),
        "latent": per_gene(size, LATENT_ROWS),
        "noise": per_gene(samples, LATENT_ROWS),
        "patterns": per_gene(PATTERN_ROWS if job["spikes"] else 0),
        "linked": (chains, int(job["slots"])),
        "derived": (chains,),
        "chain_states": (chains,),
        "vectors": (chains, VECTOR_ROWS, free),
        "latest": per_gene(size + 1),
        "moments": per_gene(size + 1, MOMENT_ROWS),
        "events": per_gene(EVENTS),
        "cell_sums": per_gene(samples),
        "rate_sums": per_gene(samples),
        "survey": per_gene(SCALES, SURVEY_ROWS),
        "drift_survey": per_gene(DRIVERS + terms * (2 * DRIVERS + 3 + terms) // 2),
        "partial_sums": (chains, summed, int(job["parts"])),
        "totals": (chains, summed),
        "records": (chains, int(job["capacity"]), free + 1 + (size + 1) * traced),
    }


def to_groups(values: NDArray[Any]) -> NDArray[Any]:
    """Turn (rows..., genes) into (groups, rows..., GROUP), repeating the last gene as padding."""
    padding = [(0, 0)] * (values.ndim - 1) + [(0, -values.shape[-1] % GROUP)]
    padded = np.pad(values, padding, mode="edge")
    return np.moveaxis(padded.reshape(*values.shape[:-1], -1, GROUP), -2, 0)


def from_groups(values: NDArray[Any], genes: int, axis: int = 0) -> NDArray[Any]:
    """Turn the groups on `axis` and the last axis into one last axis of genes."""
    moved = np.moveaxis(values, axis, -2)
    return moved.reshape(*moved.shape[:-2], -1)[..., :genes]
