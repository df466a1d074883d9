"""Watch a local run: draw its progress bar, and keep its checkpoint."""

import signal
import time
from contextlib import ExitStack
from pathlib import Path
from types import FrameType
from typing import Self

import typer
from tqdm import tqdm

from heterosis.sampling.run import Run

CHECKPOINT_SECONDS = 60
_LOG_SECONDS = 10
_PHASES = {"warmup": "warming up", "sampling": "sampling", "summarizing": "summarizing"}


class Watcher:
    """A monitor for `fit`. With a checkpoint, Ctrl-C and SIGTERM save before they stop the run."""

    def __init__(self, prefix: str, checkpoint: Path | None, quiet: bool) -> None:
        self._prefix, self._checkpoint, self._quiet = prefix, checkpoint, quiet
        self._saved_at = self._logged_at = time.monotonic()
        self._signal: int | None = None
        self._cleanup = ExitStack()

    def __enter__(self) -> Self:
        # With disable=None there is a bar only on a terminal.
        layout = "{percentage:3.0f}% |{bar:20}| {desc}"
        self._bar = tqdm(total=1, bar_format=layout, leave=False, disable=self._quiet or None)
        self._cleanup.callback(self._bar.close)
        for number in (signal.SIGINT, signal.SIGTERM) if self._checkpoint else ():
            self._cleanup.callback(signal.signal, number, signal.signal(number, self._stop))
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def _stop(self, number: int, _: FrameType | None) -> None:
        if self._signal is not None:
            raise KeyboardInterrupt
        self._signal = number

    def __call__(self, run: Run) -> None:
        self._show(run)
        if self._checkpoint is None:
            return
        due = time.monotonic() - self._saved_at > CHECKPOINT_SECONDS
        stopping = self._signal
        if due or stopping or run.progress.phase == "summarizing":
            self._saved_at = time.monotonic()
            try:
                run.save(self._checkpoint)
            except OSError as error:
                self._say(f"Warning: The checkpoint could not be saved: {error.strerror}.")
            else:
                if stopping:
                    self._say("Stopped. Run the same command again to carry on.")
        if stopping:
            raise typer.Exit(128 + stopping)

    def _show(self, run: Run) -> None:
        progress = run.progress
        facts = [f"{self._prefix}{_PHASES[progress.phase]}", f"iteration {progress.iteration:,}"]
        if progress.rhat is not None:
            facts.append(f"R-hat {progress.rhat:.3f}")
        if progress.seconds_left:
            facts.append(f"about {tqdm.format_interval(progress.seconds_left)} left")
        if not self._bar.disable:
            self._bar.n = progress.fraction
            self._bar.set_description_str(", ".join(facts))
        elif not self._quiet and time.monotonic() - self._logged_at > _LOG_SECONDS:
            self._logged_at = time.monotonic()
            self._say(f"{progress.fraction:.0%}: {', '.join(facts)}")

    def _say(self, text: str) -> None:
        self._bar.clear()
        typer.echo(text, err=True)
