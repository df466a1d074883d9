"""Run the kernels on the CPU. ctypes releases the GIL for each call."""

import ctypes
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gpu_kernels.build import Target, source_digest, targets
from gpu_kernels.engine import Engine
from gpu_kernels.tables import Setup

_CACHE_LINE = 128
"""Two lines, which processors fetch together."""
_CELLS_PER_THREAD = 4096
"""Below this many cells in a pass, a thread costs more than it saves."""
_REMEDY = "Run `python -m gpu_kernels.build`, or install heterosis again, and then restart."


class LibraryError(RuntimeError):
    """A compiled library is missing or out of date."""


@cache
def _open(path: Path) -> ctypes.CDLL:
    try:
        return ctypes.CDLL(str(path))
    except OSError as error:
        raise LibraryError(f"The sampler's library cannot be loaded: {error}. {_REMEDY}") from None


@cache
def _load(path: Path) -> ctypes.CDLL:
    """Open a library for sampling. One from other sources would misread the shared memory."""
    library = _open(path)
    stamp = getattr(library, "heterosis_source_digest", None)
    if stamp is not None:
        stamp.restype = ctypes.c_char_p
    if stamp is None or stamp().decode() != source_digest():
        raise LibraryError(f"{path} was built from other sources than those beside it. {_REMEDY}")
    return library


def supported_targets() -> list[Target]:
    """List the instruction sets that this processor runs, widest last."""
    lanes = _open(targets()[0].library).heterosis_supported_lanes()
    return [target for target in targets() if target.lanes <= lanes]


class CpuEngine(Engine):
    """Genes along SIMD lanes, and parts of the genes shared out among threads."""

    def __init__(self, setup: Setup, threads: int, library: Path | None = None) -> None:
        library = library or supported_targets()[-1].library
        self.name = "cpu-" + library.stem.removeprefix("libkernels_")
        self._library = _load(library)
        self._buffers: dict[str, NDArray[np.uint8]] = {}
        self.groups_per_part = setup.program.cpu_groups_per_part
        super().__init__(setup)
        chains, genes, samples = (int(self.job[size]) for size in ("chains", "genes", "samples"))
        useful = min(chains * genes * samples // _CELLS_PER_THREAD, chains * int(self.job["parts"]))
        self._threads = max(1, min(threads, useful))

    def _allocate(self, name: str, size: int) -> int:
        padded = np.zeros(size + _CACHE_LINE, np.uint8)
        start = -padded.ctypes.data % _CACHE_LINE
        self._buffers[name] = padded[start : start + size]
        return int(padded.ctypes.data + start)

    def _download(self, name: str) -> NDArray[np.uint8]:
        return self._buffers[name]

    def _upload(self, name: str, content: NDArray[np.uint8]) -> None:
        self._buffers[name][:] = content

    def _iterate(self, iterations: int) -> None:
        self._call("iterate", iterations)

    def _measure(self) -> None:
        self._call("measure")

    def _call(self, action: str, *numbers: int) -> None:
        function = getattr(self._library, f"{self.program.name}_{action}")
        function.restype = None
        function(ctypes.c_void_p(self._job.ctypes.data), self._threads, *numbers)
