"""Running sums of every gene's draws, remembered at a bounded number of batch boundaries.

The sums are cumulative. A batch or a half chain is then the difference of two marks, and merging
two batches is forgetting the mark between them. They have the precision of the sampler's moments.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from heterosis.sampling.protocol import Moments

MAX_BATCHES = 32
Sums = NDArray[np.floating[Any]]


@dataclass(frozen=True)
class Mark:
    """Sums over each chain's first `draws` draws, less the origin: (chains, quantities, genes)."""

    draws: int
    total: Sums
    squares: Sums | None
    """Dropped once the mark is too early ever to be the middle of the chains."""


@dataclass(frozen=True)
class Record:
    """All that the gene diagnostics read."""

    origin: NDArray[np.floating[Any]]
    edges: list[Mark]
    """The end of each batch. The last one covers every draw."""
    middle: Mark


class RunningSums:
    """Between 16 and 32 batches per chain, whose length doubles as the chains grow."""

    def __init__(self, first_batch: int) -> None:
        self._first_batch = first_batch
        self._marks: list[Mark] = []
        self.origin: NDArray[np.floating[Any]] = np.empty(0)
        """Near the draws, so that single precision suffices; shape (quantities, genes)."""
        self.middle: Mark | None = None
        """The middle of a run of known length, where that is no batch boundary."""

    def batch_length(self, draws: int) -> int:
        """Give the length of the batch in which this draw falls."""
        length = self._first_batch
        while draws > MAX_BATCHES * length:
            length *= 2
        return length

    def ends_batch(self, draws: int) -> bool:
        return draws % self.batch_length(draws) == 0

    def mark(self, draws: int, moments: Moments) -> Mark:
        """Add the moments of the draws since the last boundary to the sums up to it."""
        last = self._marks[-1] if self._marks else None
        with np.errstate(all="ignore"):
            distance = moments.mean - self.origin
            total = distance * (draws - (last.draws if last else 0))
            squares = np.multiply(distance, total, out=distance)
            squares += moments.squares
            if last and last.squares is not None:
                total += last.total
                squares += last.squares
        return Mark(draws, total, squares)

    def close_batch(self, draws: int, moments: Moments) -> None:
        length = self.batch_length(draws)
        self._marks = [
            mark if mark.draws + length > draws // 2 else replace(mark, squares=None)
            for mark in [*self._marks, self.mark(draws, moments)]
            if mark.draws % length == 0
        ]

    def record(self, end: Mark | None = None) -> Record:
        """Describe the chains up to `end`, by default the last boundary."""
        end = end or self._marks[-1]
        length = self.batch_length(end.draws)
        marks = [mark for mark in self._marks if mark.draws % length == 0]
        halves = [m for m in [*marks, self.middle] if m and m.squares is not None and m is not end]
        # Exact, unless the run was extended after it had passed its new middle.
        middle = min(halves or [end], key=lambda mark: abs(mark.draws - end.draws // 2))
        # A short last batch would understate the autocorrelation, so it joins the one before.
        edges = [mark for mark in marks if mark.draws + length <= end.draws] or [middle]
        return Record(self.origin, [*edges, end], middle)

    def state(self) -> dict[str, NDArray[Any]]:
        arrays: dict[str, NDArray[Any]] = {"origin": self.origin}
        for mark in filter(None, [*self._marks, self.middle]):
            arrays[f"total.{mark.draws}"] = mark.total
            if mark.squares is not None:
                arrays[f"squares.{mark.draws}"] = mark.squares
        arrays["boundaries"] = np.array([mark.draws for mark in self._marks], np.int64)
        arrays["middle"] = np.array([self.middle.draws] if self.middle else [], np.int64)
        return arrays

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        def marks(name: str) -> list[Mark]:
            return [
                Mark(draws, state[f"total.{draws}"], state.get(f"squares.{draws}"))
                for draws in state[name].tolist()
            ]

        self.origin = state["origin"]
        self._marks = marks("boundaries")
        self.middle = next(iter(marks("middle")), None)
