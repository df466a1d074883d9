"""Which genes get extra rounds of moves."""

import numpy as np
from numpy.typing import NDArray

from heterosis.model import CountModel
from heterosis.sampling.protocol import Floats

_HARD_ROUNDS = 7
_HARD_SHARE = 0.025
_HARD_GENES = 128
"""So many are always affordable."""
_FEW_GENES = 500


def extra_rounds(model: CountModel, rough: Floats) -> NDArray[np.intp]:
    """Pick genes with a huge effect or a wild replicate: their posteriors may have two modes."""
    genes = len(model.counts)
    fitted = np.einsum("nj,jg->gn", model.design, rough)
    misfit = np.sqrt(np.mean((np.log(model.counts + 0.5) - model.offsets - fitted) ** 2, axis=1))
    levels = np.stack([-rough[1], rough[2], rough[1]])
    hardness = np.maximum(np.ptp(levels, axis=0) / 2, misfit)
    hardest = np.argsort(-hardness, kind="stable")[: max(_HARD_GENES, int(_HARD_SHARE * genes))]
    rounds = np.full(genes, int(genes < _FEW_GENES))
    rounds[hardest[hardness[hardest] > 1]] = _HARD_ROUNDS
    return rounds
