"""The part of the Sampler protocol that is the same for every program of kernels."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_kernels.cpu import CpuEngine
from gpu_kernels.cuda import CudaEngine
from gpu_kernels.engine import Engine
from gpu_kernels.tables import GROUP, Program, Setup
from heterosis.models.events import Event, compile_events
from heterosis.numeric import Floats
from heterosis.sampling.devices import gpu_index
from heterosis.sampling.protocol import Draws, Moments, Plan, with_newer_events

EngineFactory = Callable[[Setup], Engine]
_RECORDS = 128


def _engine_for(plan: Plan) -> EngineFactory:
    if plan.device == "cpu":
        return lambda setup: CpuEngine(setup, plan.threads)
    return lambda setup: CudaEngine(setup, gpu_index(plan.device))


class KernelSampler:
    """An engine that tallies quantities and events, with the genes in an order of its own."""

    def __init__(
        self,
        program: Program,
        options: Mapping[str, float],
        plan: Plan,
        quantities: tuple[str, ...],
        events: Mapping[str, Event],
        make_engine: EngineFactory | None,
    ) -> None:
        tables = compile_events(events)
        shared = {
            "seed_low": plan.seed % 2**32,
            "seed_high": plan.seed >> 32,
            "chains": plan.chains,
            "quantities": len(quantities),
            "traced_genes": len(plan.traced),
            "capacity": _RECORDS,
            "blend_count": int(tables.pop("blend_count")),
            "event_count": len(events),
            **{f"{name}_count": len(tables[f"{name}s"]) for name in ("term", "form", "gate")},
        }
        self.engine = (make_engine or _engine_for(plan))(Setup(program, {**shared, **options}))
        for name, table in tables.items():
            self.engine.write(name, table.reshape(self.engine.shapes[name]))
        self.backend, self.quantities = self.engine.name, quantities
        self._plan, self._events, self._genes = plan, tuple(events), int(options["genes"])

    def _order_genes(self, gene_order: NDArray[np.intp]) -> None:
        self._gene_order, self._places = gene_order, np.argsort(gene_order)
        self._groups, self._lanes = np.divmod(self._places, GROUP)
        self.engine.write("traced", self._places[list(self._plan.traced)])

    def _by_gene(self, grouped: NDArray[Any], axis: int) -> NDArray[Any]:
        """Undo the groups on `axis` and the genes' order, in one pass."""
        before, rows = grouped.shape[:axis], grouped.shape[axis + 1 : -1]
        width = math.prod(rows) * GROUP
        places = np.arange(0, width, GROUP)[:, None] + (self._groups * width + self._lanes)
        taken: NDArray[Any] = grouped.reshape(math.prod(before), -1).take(places, 1, mode="clip")
        return taken.reshape(*before, *rows, self._genes)

    def _iterate(
        self, iterations: int, hyperparameters: Callable[[Floats], Floats], deviance: float
    ) -> Draws:
        """Run kept iterations. `deviance` is that at which the kernels' log likelihood is 0."""
        records, free = self.engine.iterate(iterations), int(self.engine.job["free"])
        shape = (*records.shape[:2], len(self.quantities), len(self._plan.traced))
        return Draws(
            hyperparameters=hyperparameters(records[..., :free]),
            deviance=deviance - 2 * records[..., free],
            traced=records[..., free + 1 :].reshape(shape),
        )

    def current(self) -> NDArray[np.floating]:
        return self._by_gene(self.engine.read("latest"), axis=1)

    def take_moments(self) -> Moments:
        size = np.float32(self.engine.read("chain_states")["batch_size"][0])
        origin, total, squares = np.moveaxis(self.engine.read("moments"), 3, 0)
        self.engine.set_chains(batch_size=0)
        shift = total / size
        return Moments(
            mean=self._by_gene(origin + shift, axis=1),
            squares=self._by_gene(np.maximum(squares - total * shift, 0), axis=1),
        )

    def _kept_draws(self) -> int:
        """Count them over all chains."""
        return int(np.sum(self.engine.read("chain_states")["iteration"] - self._plan.warmup))

    def _mean(self, sums: str) -> Floats:
        mean: Floats = self.engine.read(sums).sum(axis=0, dtype=np.float64) / self._kept_draws()
        return mean

    def _probabilities(self) -> dict[str, Floats]:
        return dict(zip(self._events, self._by_gene(self._mean("events"), axis=0), strict=True))

    def _acceptance(self, moves: Mapping[str, int]) -> dict[str, float]:
        """`moves` says how many of each kind a chain makes in an iteration."""
        states, draws = self.engine.read("chain_states"), self._kept_draws()
        return {
            name: float(states[f"accepted_{name}"].sum()) / (count * draws)
            for name, count in moves.items()
        }

    def _write_saved(self, name: str, saved: NDArray[Any]) -> None:
        if name == "events":
            saved = with_newer_events(saved, len(self._events))
        self.engine.write(name, saved)
