"""Bring the sampler's state from an older checkpoint up to date."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_kernels import modes
from gpu_kernels.engine import Engine
from heterosis.models.counts.modes.options import Option
from heterosis.models.counts.modes.warmup import TESTS

State = Mapping[str, NDArray[Any]]


def in_todays_format(state: State, engine: Engine) -> State:
    """The engine must already have the model's options and layout."""
    if "options" not in state:
        state = _from_format_2(state, engine)
    return state if "centre" in state else _from_format_3(state, engine)


def _from_format_2(state: State, engine: Engine) -> State:
    """It did not store the options, and its slab between the parents was wider."""
    options = engine.read("options").copy()
    wider = Option("between", modes.Anchor.BETWEEN, 0.5, 0.4, reach=1.25)
    options[options["anchor"] == wider.anchor] = wider.row
    return {**state, "options": options}


def _from_format_3(state: State, engine: Engine) -> State:
    """Of the shares' sketch it had only the metric, and gamma did not carry the level."""
    sizes = engine.read("layout")["options"][1:] * engine.job["knots"]
    blocks = np.split(state["metric"], np.cumsum(sizes**2)[:-1])
    roots = [block.reshape(size, size) for block, size in zip(blocks, sizes, strict=True)]
    chains = np.zeros(len(state["chain_states"]), modes.CHAIN)
    for name in set(modes.CHAIN.names or ()) & set(state["chain_states"].dtype.names or ()):
        chains[name] = state["chain_states"][name]
    inverses = [np.linalg.pinv(root, 1e-12) for root in roots]

    def with_new_rows(name: str) -> NDArray[Any]:
        rows = np.zeros(engine.shapes[name], np.float32)
        rows[..., : state[name].shape[-2], :] = state[name]
        return rows

    return {
        **state,
        "centre": state["vectors"][:, modes.POSITION, :-2].mean(axis=0),
        "covariance": np.concatenate([(root @ root.T).ravel() for root in roots]),
        "curvature": np.concatenate([(inverse.T @ inverse).ravel() for inverse in inverses]),
        "telling": np.zeros(engine.shapes["telling"]),
        "telling_weight": np.array(0.0),
        "tests": np.array(TESTS),
        "chain_states": chains,
        "guide": with_new_rows("guide"),
        "survey": with_new_rows("survey"),
    }
