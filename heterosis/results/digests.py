"""Digests that tell whether two analyses share their data or their chains."""

import hashlib
import json
from typing import Any

import numpy as np
from numpy.typing import NDArray

from heterosis.models.family import Problem
from heterosis.priors import PRIORS
from heterosis.sampling.protocol import Plan
from heterosis.settings import ModelSettings

FIRST_DEFAULT_PRIOR = "adaptive"
DEFAULT_PRIOR = "the prior"
"""A fingerprint has this only under today's default prior."""
WARMUP = "the warm-up"


def data_digest(problem: Problem) -> str:
    """Identify the values that enter the likelihood, whatever the order of genes and samples."""
    values = problem.comparable_values()
    rows = np.ascontiguousarray(values).view(f"S{values.shape[1] * values.itemsize}")
    return _digest(np.sort(rows.ravel()))


def fingerprint(problem: Problem, plan: Plan) -> dict[str, str]:
    """Digest all that the draws depend on, and nothing that only says how long or where to run.

    Computed offsets stay out, since their last bit may differ on the machine that resumes.
    """
    settings = problem.settings
    described = {
        "the model settings": _described(settings.model),
        "the method": (settings.sampler.method, plan.joint_step),
        "the number of chains": plan.chains,
        WARMUP: plan.warmup,
        "the seed": plan.seed,
        "the traced genes": plan.traced,
    }
    if settings.model.prior == ModelSettings().prior:
        described[DEFAULT_PRIOR] = settings.model.prior
    digests = {name: _digest(array) for name, array in problem.inputs().items()}
    return digests | {name: digest_of(value) for name, value in described.items()}


def digest_of(setting: Any) -> str:
    return _digest(np.frombuffer(json.dumps(setting, sort_keys=True).encode(), np.uint8))


def _described(options: ModelSettings) -> dict[str, Any]:
    """Leave out what went without saying in format version 1, so that its checkpoints still fit."""
    described = options.model_dump(mode="json", exclude_defaults=True) | {"prior": options.prior}
    usual = {"prior": FIRST_DEFAULT_PRIOR, "mid_parent": PRIORS[options.prior].mid_parent}
    return {name: value for name, value in described.items() if value != usual.get(name)}


def _digest(array: NDArray[Any]) -> str:
    digest = hashlib.sha256(repr((array.shape, array.dtype.str)).encode())
    digest.update(np.ascontiguousarray(array).view(np.uint8).data)
    return digest.hexdigest()
