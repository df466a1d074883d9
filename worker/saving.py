"""Save checkpoints without holding up the chains, or failing the job if that cannot be done."""

import logging
import threading
import time
from collections.abc import Callable
from pathlib import Path

from app.store.checkpoints import Checkpoints
from app.store.outages import DATABASE_ERRORS, cause_of
from heterosis.sampling.run import Run

log = logging.getLogger(__name__)


class Saver:
    """Writes the state to a scratch file, which another thread then publishes."""

    def __init__(
        self, checkpoints: Checkpoints, scratch: Path, interval: float, fields: dict[str, object]
    ) -> None:
        self._checkpoints = checkpoints
        self._scratch = scratch
        self._interval = interval
        self._fields = fields
        self._last = time.monotonic()
        self._publisher: threading.Thread | None = None

    @property
    def due(self) -> bool:
        publishing = self._publisher is not None and self._publisher.is_alive()
        return not publishing and time.monotonic() - self._last >= self._interval

    def save(self, run: Run, *, final: bool) -> None:
        """After a final save the chains must stay still, since it is written in the background."""
        self.wait()
        write, iteration = run.checkpoint_writer(), run.progress.iteration

        def write_and_publish() -> None:
            if self._write(write):
                self._publish(iteration, final=True)

        if final:
            self._start(write_and_publish)
        elif self._write(write):
            self._start(lambda: self._publish(iteration, final=False))
        self._last = time.monotonic()

    def wait(self) -> None:
        if self._publisher:
            self._publisher.join()

    def _start(self, work: Callable[[], None]) -> None:
        self._publisher = threading.Thread(target=work)
        self._publisher.start()

    def _write(self, write: Callable[[Path], None]) -> bool:
        try:
            write(self._scratch)
        except OSError as error:
            self._give_up(error)
            return False
        return True

    def _publish(self, iteration: int, *, final: bool) -> None:
        try:
            if self._checkpoints.publish(self._scratch, final=final):
                log.info("Checkpoint saved", extra={**self._fields, "iteration": iteration})
        except (OSError, *DATABASE_ERRORS) as error:
            self._give_up(error)
        self._scratch.unlink(missing_ok=True)

    def _give_up(self, error: BaseException) -> None:
        log.warning("Checkpoint not saved", extra={**self._fields, "cause": cause_of(error)})
