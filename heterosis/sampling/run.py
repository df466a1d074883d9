"""Drive a sampler through warm-up and on until it has converged or has drawn enough.

What is stored and when convergence is judged depend on the iteration number alone. So a run gives
the same numbers however often it was saved and resumed.
"""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from heterosis.errors import CheckpointError, HeterosisError
from heterosis.sampling import checkpoint
from heterosis.sampling.diagnostics import rule, traces
from heterosis.sampling.diagnostics.genes import GeneDiagnostics
from heterosis.sampling.history import History
from heterosis.sampling.progress import Pace, Phase, Progress
from heterosis.sampling.protocol import Plan, Sampler, Watch
from heterosis.sampling.sums import Mark, RunningSums
from heterosis.sampling.thinned import ThinnedDraws
from heterosis.settings import SamplerSettings

MONITOR_SECONDS = 0.5
_FIRST_CHECK = 256
_TYPICAL_DRAWS = 1500
# With more genes than this, copying them all out of the sampler is worth doing less often.
_MANY_GENES = 1000


class Run:
    """The chains of one analysis. A monitor reads `progress` and may `save`."""

    def __init__(
        self,
        sampler: Sampler,
        plan: Plan,
        settings: SamplerSettings,
        *,
        watch: Watch,
        fingerprint: Mapping[str, str],
    ) -> None:
        self.sampler, self.plan, self._fingerprint = sampler, plan, dict(fingerprint)
        self._until_converged = settings.draws is None
        self._limit = settings.draws or settings.max_draws
        self._expected = float(settings.draws or min(_TYPICAL_DRAWS, self._limit))
        genes, rows = watch.genes, list(watch.reported)
        self.reported = {sampler.quantities[row]: row for row in rows}
        """The quantities that get intervals, and the place of each among all."""
        self._spiked = [row in watch.spiked for row in range(len(sampler.quantities))]
        self.backends = [sampler.backend]
        self._warmed = 0
        self._earlier_seconds = 0.0
        self.sampler_seconds = self.warmup_seconds = 0.0
        """Spent inside the sampler since this run started or resumed, and of that in warm-up."""
        self._pace = Pace(0, plan.warmup + self._expected)
        self._genes: GeneDiagnostics | None = None

        many = genes > _MANY_GENES
        spiked = [self._spiked[row] for row in rows]
        self.thinned = ThinnedDraws(plan.chains, rows, spiked, genes, stride=4 if many else 1)
        self.history = History()
        self._sums = RunningSums(first_batch=32 if many else 4)
        self.progress = Progress(0.0, "warmup", 0, 0, None, None)

    @property
    def draws(self) -> int:
        return self.history.length

    @property
    def seconds(self) -> float:
        """Time spent so far, before any resumption included."""
        return self._earlier_seconds + self._pace.seconds()

    def sample(self, monitor: Callable[["Run"], None] | None = None) -> None:
        """Run to the end, calling the monitor about twice a second and once more at the end."""
        reported = time.monotonic()
        while not self._finished():
            if monitor and time.monotonic() - reported >= MONITOR_SECONDS:
                self._report("warmup" if self._warmed < self.plan.warmup else "sampling")
                monitor(self)
                reported = time.monotonic()
            most = self._pace.iterations_in(MONITOR_SECONDS / 2, self._warmed + self.draws)
            if self._warmed < self.plan.warmup:
                iterations = min(most, self.plan.warmup - self._warmed)
                with self._timing_sampler():
                    self.sampler.warm_up(iterations)
                self._warmed += iterations
                self.warmup_seconds = self.sampler_seconds
            else:
                self._advance(min(most, self._next_stop() - self.draws))
        self._report("summarizing")
        if monitor:
            monitor(self)

    def gene_diagnostics(self) -> GeneDiagnostics:
        if self._genes is None:
            record = self._sums.record(None if self._sums.ends_batch(self.draws) else self._peek())
            self._genes = GeneDiagnostics(record, self._spiked, self.plan.threads)
        return self._genes

    def save(self, path: checkpoint.PathLike) -> None:
        """Write a checkpoint, atomically."""
        self.checkpoint_writer()(path)

    def checkpoint_writer(self) -> Callable[[checkpoint.PathLike], None]:
        """Give a `save` that another thread may call while this one summarizes.

        It shares the held draws with the run, so it is void once the chains move on.
        """
        header = checkpoint.Header(
            fingerprint=self._fingerprint,
            seed=self.plan.seed,
            backends=self.backends,
            warmed=self._warmed,
            draws=self.draws,
            seconds=self.seconds,
        )
        parts = {
            "sampler": self.sampler.state(),
            "history": self.history.state(),
            "sums": self._sums.state(),
            "thinned": self.thinned.state(),
        }
        return lambda path: checkpoint.save(path, header, parts)

    def restore(self, path: checkpoint.PathLike) -> None:
        """Carry on from a checkpoint of the same data, model and chains."""
        header, name = checkpoint.read_header(path), Path(path).name
        changed = [
            k for k, digest in self._fingerprint.items() if header.fingerprint.get(k) != digest
        ]
        if changed:
            raise CheckpointError(
                f"The checkpoint {name} belongs to another analysis: it differs in "
                f"{', '.join(changed)}. Give it the same input and settings, or start afresh."
            )
        if header.draws > self._limit:
            raise CheckpointError(
                f"The checkpoint {name} already holds {header.draws:,} draws per chain, more than "
                f"the {self._limit:,} allowed. Raise draws or max_draws, or start afresh."
            )
        try:
            self.sampler.restore(checkpoint.read_part(path, header, "sampler"))
            self.thinned.restore(checkpoint.read_part(path, header, "thinned"))
            self._sums.restore(checkpoint.read_part(path, header, "sums"))
            self.history.restore(checkpoint.read_part(path, header, "history"))
        except (KeyError, ValueError) as error:
            raise CheckpointError(
                f"The checkpoint {name}, written on {header.backends[-1]}, does not fit "
                f"this sampler on {self.sampler.backend}. Resume it there, or start afresh."
            ) from error
        self._warmed, self._earlier_seconds = header.warmed, header.seconds
        self.backends = list(dict.fromkeys([*header.backends, self.sampler.backend]))
        self._expect(self._expected)
        self._pace = Pace(self._warmed + self.draws, self.plan.warmup + self._expected)
        self._keep_middle()

    @contextmanager
    def _timing_sampler(self) -> Iterator[None]:
        started = time.perf_counter()
        yield
        self.sampler_seconds += time.perf_counter() - started

    def _next_stop(self) -> int:
        """Give the next draw at which there is something to store."""
        upcoming = self.draws + 1
        steps = (self.thinned.stride(upcoming), self._sums.batch_length(upcoming))
        stops = [self._limit, self._limit // 2, *(math.ceil(upcoming / s) * s for s in steps)]
        return min(stop for stop in stops if stop >= upcoming)

    def _advance(self, iterations: int) -> None:
        self._genes = None
        with self._timing_sampler():
            drawn = self.sampler.advance(iterations)
        if not (np.isfinite(drawn.hyperparameters).all() and np.isfinite(drawn.deviance).all()):
            raise HeterosisError(
                f"The sampler gave values that are not finite by draw {self.draws + iterations}. "
                "Check the offsets, constants and fixed hyperparameters for extreme values."
            )
        self.history.add(drawn)
        if self.draws % self.thinned.stride(self.draws) == 0:
            values = self.sampler.current()
            if self.draws == 1:
                self._sums.origin = np.median(values, axis=0)
            self.thinned.add(self.draws, values)
        if self._sums.ends_batch(self.draws):
            self._sums.close_batch(self.draws, self.sampler.take_moments())
        self._keep_middle()

    def _keep_middle(self) -> None:
        if self.draws == self._limit // 2 and not self._sums.ends_batch(self.draws):
            self._sums.middle = self._peek()

    def _peek(self) -> Mark:
        """Read the sums inside a batch without ending it, which would change later rounding."""
        state = self.sampler.state()
        mark = self._sums.mark(self.draws, self.sampler.take_moments())
        self.sampler.restore(state)
        return mark

    def _finished(self) -> bool:
        draws = self.draws
        if draws >= self._limit:
            return True
        if not self._until_converged or draws < _FIRST_CHECK:
            return False
        # Judge only where both the end and the middle of the chains are batch boundaries.
        if draws % (2 * self._sums.batch_length(draws)):
            return False
        shortfall = rule.hyperparameter_shortfall(self.history.draws().hyperparameters)
        if shortfall is None:
            shortfall = rule.gene_shortfall(self.gene_diagnostics())
            if shortfall is None:
                return True
        self._expect(math.sqrt(self._expected * min(draws * shortfall, self._limit)))
        return False

    def _expect(self, draws: float) -> None:
        if self._until_converged:
            self._expected = min(max(draws, 1.2 * self.draws), self._limit)

    def _report(self, phase: Phase) -> None:
        iteration = self._warmed + self.draws
        end = iteration if phase == "summarizing" else self.plan.warmup + self._expected
        fraction, seconds_left = self._pace.estimate(iteration, end)
        self.progress = Progress(fraction, phase, iteration, self.draws, seconds_left, self._rhat())

    def _rhat(self) -> float | None:
        if self.draws < 8 or not self.sampler.hyperparameters:
            return None
        recorded = self.history.draws().hyperparameters
        worst = float(traces.split_rhat(recorded[:, :: 1 + self.draws // 4096]).max())
        return worst if math.isfinite(worst) else None
