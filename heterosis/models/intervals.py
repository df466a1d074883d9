"""Intervals from the thinned draws, a block of genes at a time."""

import math
from collections.abc import Callable

import numpy as np

from heterosis.numeric import Floats
from heterosis.sampling.blocks import map_blocks
from heterosis.sampling.diagnostics.factors import Reals

TAILS = {"q025": 0.025, "q975": 0.975}
_BLOCK_VALUES = 100_000


def by_block(
    describe: Callable[[slice], dict[str, Reals]], genes: int, draws: int, threads: int
) -> dict[str, Floats]:
    def rows(block: slice) -> Floats:
        return np.array(list(describe(block).values()), np.float64)

    names = describe(slice(0, 1))
    return dict(zip(names, map_blocks(rows, genes, _BLOCK_VALUES // draws, threads), strict=True))


def interval(name: str, draws: Reals) -> dict[str, Reals]:
    """Sort each gene's draws in place, which beats selection where the processor has SIMD."""
    draws.sort(axis=1)
    found = {}
    for tail, share in TAILS.items():
        # At this position the expected mass below is the share, however few the draws.
        position = min(max(share * (draws.shape[1] + 1) - 1, 0), draws.shape[1] - 1)
        lower, upper = draws[:, math.floor(position)], draws[:, math.ceil(position)]
        found[f"{name}_{tail}"] = lower + position % 1 * (upper - lower)
    return found


def snapped(differences: Reals, rounding: Reals | float) -> Reals:
    """Give back the exact zeros of a point mass, so that no interval excludes 0 by rounding."""
    # Several times as fast as `where`. Adding 0 mends the sign of -0.
    return differences * (np.abs(differences) >= rounding) + 0
