"""What this worker has to offer."""

import gc
import os
import socket
from contextlib import suppress
from pathlib import Path

from app.config import Config
from app.store.tables import Worker
from app.store.workers import VERSION
from heterosis.errors import DeviceError
from heterosis.sampling.devices import free_device_memory, list_gpus


def describe_worker(config: Config, worker_id: str, device: str) -> Worker:
    gpu = None
    if device != "cpu":
        gpu = next((gpu for gpu in list_gpus() if f"cuda:{gpu.index}" == device), None)
        if gpu is None:
            raise DeviceError(f"The GPU {device} has gone. Check its driver with `nvidia-smi`.")
    return Worker(
        id=worker_id,
        host=socket.gethostname(),
        pid=os.getpid(),
        device=device,
        gpu=gpu.uuid if gpu else None,
        memory_bytes=config.worker_memory_bytes or usable_memory(),
        gpu_memory_bytes=gpu.memory_bytes if gpu else None,
        version=VERSION,
    )


def usable_memory(
    groups: Path = Path("/sys/fs/cgroup"), membership: Path = Path("/proc/self/cgroup")
) -> int:
    """Give the machine's memory, or the lower limit that a container or scheduler has set."""
    files = [groups / "memory.max", groups / "memory" / "memory.limit_in_bytes"]
    with suppress(OSError):
        for line in membership.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            own = Path(path.lstrip("/"))
            for group in (own, *own.parents):
                if not controllers:
                    files.append(groups / group / "memory.max")
                elif controllers == "memory":
                    files.append(groups / "memory" / group / "memory.limit_in_bytes")
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    for file in files:
        with suppress(OSError, ValueError):  # No such group, or the word "max".
            limits.append(int(file.read_text()))
    return min(limits)


def free_memory(device: str) -> None:
    """Give back what the last job held, on the host and on the worker's GPU."""
    gc.collect()
    free_device_memory(device)
