"""The count model as plain numbers: all that a sampler needs, and nothing about files."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from heterosis.settings import SPIKE_PRIORS, Prior

MAX_COEFFICIENTS = 32


@dataclass(frozen=True)
class Coefficient:
    """A column of the design matrix, and the constants of its prior."""

    name: str
    theta_sd: float = 10.0
    sigma_max: float = 10.0
    pi_a: float = 1.0
    pi_b: float = 1.0
    df: float = 3.0


@dataclass(frozen=True, kw_only=True, eq=False)
class CountModel:
    """Data and prior of Landau's hierarchical model (docs/model.md)."""

    counts: NDArray[np.int64]
    """Shape (genes, samples)."""
    design: NDArray[np.float64]
    """Shape (samples, coefficients). The first three columns are phi, alpha and delta."""
    coefficients: tuple[Coefficient, ...]
    offsets: NDArray[np.float64]
    """Each library's rho; with `sample_offsets`, only where the chains start."""
    sample_offsets: bool = False
    prior: Prior = "normal"
    rho_sigma_max: float = 10.0
    nu_max: float = 1000.0
    tau2_shape: float = 1.0
    tau2_rate: float = 1.0
    fixed: Mapping[str, float] = field(default_factory=dict)
    """Hyperparameters held at a value, by name."""
    threshold: float = 0.1
    min_log_fold: float = 0.0


def hyperparameter_names(model: CountModel) -> tuple[str, ...]:
    """List the model's hyperparameters, those held fixed included."""
    names = [f"{kind}_{c.name}" for kind in ("theta", "sigma") for c in model.coefficients]
    if model.prior in SPIKE_PRIORS:
        names += ["pi_alpha", "pi_delta"]
    names += ["nu", "tau2"]
    if model.sample_offsets:
        names += ["sigma_rho", *(f"rho_{n + 1}" for n in range(len(model.offsets)))]
    return tuple(names)
