"""Run the kernels on a GPU through CuPy."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_kernels.cuda_context import reserve_local_memory, use_device
from gpu_kernels.cuda_source import BLOCK, OPTIONS, cuda_source
from gpu_kernels.engine import Engine
from gpu_kernels.tables import GROUP, Launch, Setup


def load_kernels(setup: Setup, device: int) -> dict[str, Any]:
    """Compile a program for a setup's constants, unless CuPy has it on disk."""
    module = use_device(device).RawModule(code=cuda_source(setup), options=OPTIONS)
    return {name: module.get_function(name) for name in setup.program.entry_points}


class CudaEngine(Engine):
    """One thread per gene and chain. An iteration is one launch of a captured graph."""

    name = "cuda"
    groups_per_part = 1

    def __init__(self, setup: Setup, device: int) -> None:
        self._cupy = cupy = use_device(device)
        self._device = device
        self._buffers: dict[str, Any] = {}
        self._graph: Any = None
        self._captured_job = b""
        # The default stream cannot be captured.
        self._stream = cupy.cuda.Stream(non_blocking=True)
        self._kernels = load_kernels(setup, device)
        reserve_local_memory(device, max(each.local_size_bytes for each in self._kernels.values()))
        super().__init__(setup)

    @contextmanager
    def _on_device(self) -> Iterator[None]:
        use_device(self._device)
        with self._stream:
            yield
            self._stream.synchronize()

    def _allocate(self, name: str, size: int) -> int:
        with self._on_device():
            self._buffers[name] = self._cupy.zeros(size, np.uint8)
        return int(self._buffers[name].data.ptr)

    def _download(self, name: str) -> NDArray[np.uint8]:
        with self._on_device():
            content: NDArray[np.uint8] = self._buffers[name].get()
        return content

    def _upload(self, name: str, content: NDArray[np.uint8]) -> None:
        if content.size:
            with self._on_device():
                self._buffers[name].set(content)

    def _launch(self, launches: Iterable[Launch]) -> None:
        """CuPy checks no argument against a kernel's signature, so this is the only launch.

        It passes a NumPy array of one element by value.
        """
        chains, blocks = int(self.job["chains"]), -(-int(self.job["groups"]) * GROUP // BLOCK)
        for kernel, arguments in launches:
            grid = (chains,) if kernel == "advance_chains" else (blocks, chains)
            self._kernels[kernel](grid, (BLOCK,), (self._job, *map(np.int32, arguments)))

    def _capture(self) -> None:
        """A graph keeps its arguments, so it is captured anew whenever the job's options change."""
        self._stream.begin_capture()
        try:
            self._launch(self.program.iteration(self.job))
        except BaseException:
            # Ending a broken capture raises too, and would hide the cause.
            with suppress(RuntimeError):
                self._stream.end_capture()
            raise
        self._graph = self._stream.end_capture()
        self._captured_job = self._job.tobytes()

    def _iterate(self, iterations: int) -> None:
        with self._on_device():
            if self._job.tobytes() != self._captured_job:
                self._capture()
            for _ in range(iterations):
                self._graph.launch(self._stream)

    def _measure(self) -> None:
        with self._on_device():
            self._launch(self.program.measurement)
