"""How far a run has come. These estimates use the clock, and never steer the sampling."""

import time
from dataclasses import dataclass
from typing import Literal

Phase = Literal["warmup", "sampling", "summarizing"]
_SAMPLING_SHARE = 0.98


@dataclass(frozen=True)
class Progress:
    """What a monitor is told."""

    fraction: float
    """From 0 to 1. A guess while the run's length is open, but it never falls."""
    phase: Phase
    """`summarizing` comes once, when sampling has ended."""
    iteration: int
    """Iterations per chain so far, warm-up included."""
    draws: int
    """Kept iterations per chain so far."""
    seconds_left: float | None
    rhat: float | None
    """The hyperparameters' largest plain split R-hat so far."""


class Pace:
    """The speed of this process's part of a run."""

    def __init__(self, iteration: int, expected: float) -> None:
        self._started, self._first, self._last = time.monotonic(), iteration, iteration
        self._fraction = iteration / max(expected, iteration, 1)

    def seconds(self) -> float:
        return time.monotonic() - self._started

    def iterations_in(self, seconds: float, iteration: int) -> int:
        """Give how many more iterations fit in some time; never more than have been timed."""
        timed = iteration - self._first
        return max(1, min(timed, int(timed * seconds / max(self.seconds(), 1e-9))))

    def estimate(self, iteration: int, expected: float) -> tuple[float, float | None]:
        """Give the fraction done and the seconds left, if the run ends at `expected`."""
        left = max(expected - iteration, 0)
        step, self._last = iteration - self._last, iteration
        self._fraction += (1 - self._fraction) * (step / (step + left) if left else 1)
        timed = iteration - self._first
        seconds_left = left * self.seconds() / timed if timed else None
        return _SAMPLING_SHARE * self._fraction, seconds_left if left else 0.0
