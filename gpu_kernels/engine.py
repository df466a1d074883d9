"""What the two back ends have in common: named arrays on a device, and two things to run."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpu_kernels.landau import GRADIENT, POSITION
from gpu_kernels.tables import GROUP, Setup


class Engine(ABC):
    """All chains of one job. `job` holds the sizes and options, and may change between runs."""

    name: str
    groups_per_part: int

    def __init__(self, setup: Setup) -> None:
        self.program = setup.program
        self._job = np.zeros(1, self.program.job)
        self.job = self._job[0]
        for name, value in setup.options.items():
            self.job[name] = value
        self.job["groups"] = -(-self.job["genes"] // GROUP)
        self.job["parts"] = -(-self.job["groups"] // self.groups_per_part)
        self.shapes = self.program.shapes(self.job)
        for name, kind in self.program.arrays.items():
            self.job[name] = self._allocate(name, int(np.prod(self.shapes[name])) * kind.itemsize)

    def read(self, name: str) -> NDArray[Any]:
        """Give an array on the host. It may be the engine's own memory: copy it to keep it."""
        return self._download(name).view(self.program.arrays[name]).reshape(self.shapes[name])

    def write(self, name: str, values: ArrayLike) -> None:
        """Replace an array. Kernels see bare pointers, so the type and shape are enforced here."""
        typed = np.broadcast_to(np.asarray(values, self.program.arrays[name]), self.shapes[name])
        self._upload(name, np.ascontiguousarray(typed).reshape(-1).view(np.uint8))

    def set_chains(self, **fields: ArrayLike) -> None:
        """Change some fields of every chain's state."""
        states = self.read("chain_states").copy()
        for name, value in fields.items():
            states[name] = value
        self.write("chain_states", states)

    def iterate(self, iterations: int) -> NDArray[np.float64]:
        """Run iterations, and give their records: (chains, iterations, width)."""
        capacity = int(self.job["capacity"])
        records = np.empty((self.job["chains"], iterations, self.shapes["records"][-1]))
        for start in range(0, iterations, capacity):
            count = min(capacity, iterations - start)
            self.set_chains(recorded=0)
            self._iterate(count)
            records[:, start : start + count] = self.read("records")[:, :count]
        return records

    def iterate_with_stops(self, iterations: int, stops: set[int]) -> Iterator[int]:
        """Run iterations, and give the number done so far at each stop and at the end."""
        done = int(self.read("chain_states")["iteration"][0])
        end = done + iterations
        for stop in sorted(stop for stop in {*stops, end} if done < stop <= end):
            self.iterate(stop - done)
            yield (done := stop)

    def measure(self, positions: NDArray[np.float64]) -> tuple[NDArray[Any], NDArray[Any]]:
        """Put each chain's hyperparameters at a position; give the log density and its gradient."""
        vectors = self.read("vectors").copy()
        vectors[:, POSITION] = positions
        self.write("vectors", vectors)
        self._measure()
        density = self.read("chain_states")["log_density"].copy()
        return density, self.read("vectors")[:, GRADIENT].copy()

    def positions(self) -> NDArray[np.float64]:
        """Give each chain's hyperparameters, on the scale where they are sampled."""
        return self.read("vectors")[:, POSITION].copy()

    @abstractmethod
    def _allocate(self, name: str, size: int) -> int:
        """Reserve zeroed bytes for the engine's lifetime, and give their address."""

    @abstractmethod
    def _download(self, name: str) -> NDArray[np.uint8]: ...

    @abstractmethod
    def _upload(self, name: str, content: NDArray[np.uint8]) -> None: ...

    @abstractmethod
    def _iterate(self, iterations: int) -> None: ...

    @abstractmethod
    def _measure(self) -> None: ...
