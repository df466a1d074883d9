"""The metric of the hyperparameters' move: the curvature of their density, measured in warm-up."""

import numpy as np

from gpu_kernels.engine import Engine
from heterosis.sampling.protocol import Floats

_PROBE = 0.5
"""Length of a finite difference, in standard deviations."""
_MOST_GROWTH = 5.0
"""One measurement widens a direction at most this many times."""


def _with_eigenvalues_at_least(matrix: Floats, least: float) -> Floats:
    values, vectors = np.linalg.eigh((matrix + matrix.T) / 2)
    return np.einsum("ik,k,jk->ij", vectors, np.maximum(np.abs(values), least), vectors)


def measure_precision(engine: Engine) -> Floats:
    """Difference the exact gradient along the present metric's axes, averaging over chains."""
    root, positions = engine.read("metric").copy(), engine.positions()
    chains, size = positions.shape
    steps = _PROBE * (-1.0) ** np.arange(chains)[:, None]
    moved = np.stack([engine.measure(positions + steps * axis)[1] for axis in root.T])
    changes = (engine.measure(positions)[1] - moved) / steps
    curvatures = np.einsum("ick,kj->cij", changes, root)
    usable = curvatures[np.isfinite(curvatures).all(axis=(1, 2))]
    curvature = usable.mean(axis=0) if len(usable) else 4 * np.eye(size)
    inverse = np.linalg.inv(root)
    whitened = _with_eigenvalues_at_least(curvature, _MOST_GROWTH**-2)
    precision: Floats = np.einsum("ki,kj->ij", inverse, np.einsum("kl,lj->kj", whitened, inverse))
    return precision


def set_metric(engine: Engine, precision: Floats, widest_sd: Floats) -> None:
    """Use this precision, but nowhere reach further than the prior does."""
    relative = precision * np.outer(widest_sd, widest_sd)
    values, vectors = np.linalg.eigh((relative + relative.T) / 2)
    engine.write("metric", widest_sd[:, None] * vectors / np.sqrt(np.maximum(values, 1)))
