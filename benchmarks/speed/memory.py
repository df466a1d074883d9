"""Peak resident memory of other processes."""

import re
import subprocess
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil


def peak_bytes(process: psutil.Process) -> int:
    """Give Linux's high-water mark; elsewhere, the present size."""
    with suppress(OSError):
        if found := re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{process.pid}/status").read_text()):
            return 1024 * int(found[1])
    return int(process.memory_info().rss)


@contextmanager
def watching(processes: Callable[[], Sequence[psutil.Process]]) -> Iterator[dict[int, int]]:
    """Keep each process's peak, by its id."""
    peaks: dict[int, int] = {}
    done = threading.Event()

    def look() -> None:
        for process in processes():
            with suppress(psutil.Error):
                peaks[process.pid] = max(peaks.get(process.pid, 0), peak_bytes(process))

    def watch() -> None:
        while not done.wait(0.5):
            look()

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield peaks
    finally:
        done.set()
        watcher.join()
        look()


def run_together(commands: Sequence[Sequence[str]]) -> int:
    """Run commands side by side, and give the sum of their peaks."""
    processes = [psutil.Popen(list(command)) for command in commands]
    try:
        with watching(lambda: processes) as peaks:
            for command, process in zip(commands, processes, strict=True):
                if status := process.wait():
                    raise subprocess.CalledProcessError(status, command)
    finally:
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                process.kill()
    return sum(peaks.values())
