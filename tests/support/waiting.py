"""Wait for things that other processes do."""

import socket
import time


def wait_for(condition, what, seconds=90, pause=0.05):
    """Give the first true value of `condition()`. The limit is generous: it only ends a hang."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"Waited {seconds} s for {what}")
        time.sleep(pause)
    return value


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]
