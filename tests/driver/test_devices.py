import os
import shutil
import subprocess
import sys

import pytest

from heterosis.errors import DeviceError
from heterosis.sampling import devices

# The entry points of the CUDA driver API that list_gpus calls, with their real signatures.
DRIVER = r"""
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
int cuInit(unsigned flags) { return atoi(getenv("INIT_STATUS")); }
int cuDeviceGetCount(int* count) { *count = 2; return 0; }
int cuDeviceGet(int* device, int ordinal) { *device = ordinal + 7; return 0; }
int cuDeviceGetName(char* name, int n, int id) { snprintf(name, n, "Card %d", id); return 0; }
int cuDeviceTotalMem_v2(size_t* bytes, int device) { *bytes = (size_t)device << 32; return 0; }
int cuDeviceGetUuid_v2(char* uuid, int device) { memset(uuid, device, 16); uuid[0] = 0; return 0; }
"""


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    if not shutil.which("cc"):
        pytest.skip("needs a C compiler")
    path = tmp_path_factory.mktemp("driver") / "driver.so"
    command = ["cc", "-shared", "-fPIC", "-x", "c", "-", "-o", path]
    subprocess.run(command, input=DRIVER, text=True, check=True)
    return path


@pytest.fixture
def driver(library, monkeypatch):
    monkeypatch.setattr(devices, "DRIVER_LIBRARY", str(library))
    monkeypatch.setattr(devices, "find_spec", lambda name: name)
    monkeypatch.setenv("INIT_STATUS", "0")


def test_gpus_are_listed_and_chosen(driver):
    uuid = "GPU-00080808-0808-0808-0808-080808080808"
    assert devices.list_gpus()[1:] == [devices.Gpu(1, "Card 8", 8 << 32, uuid)]
    chosen = [devices.choose_device(wanted) for wanted in ("auto", "cuda", "cuda:01", "cpu")]
    assert chosen == [("cuda:0", None), ("cuda:0", None), ("cuda:1", None), ("cpu", None)]
    with pytest.raises(DeviceError, match=r"no device cuda:2.*cuda:1 \(Card 8\)"):
        devices.choose_device("cuda:2")


@pytest.mark.parametrize("reason", ["no NVIDIA driver", "sees no GPU", "error 804", "CuPy is not"])
def test_auto_says_why_it_took_the_cpu_and_cuda_is_refused(driver, reason, monkeypatch):
    monkeypatch.setenv("INIT_STATUS", {"sees no GPU": "100", "error 804": "804"}.get(reason, "0"))
    monkeypatch.setattr(devices, "find_spec", lambda name: None)
    if reason == "no NVIDIA driver":
        monkeypatch.setattr(devices, "DRIVER_LIBRARY", "absent-driver.so")
    device, note = devices.choose_device("auto")
    assert (device, devices.list_gpus()) == ("cpu", [])
    assert reason in note
    with pytest.raises(DeviceError, match=reason):
        devices.choose_device("cuda")


def test_cupy_errors_become_device_errors():
    cupy = pytest.importorskip("cupy")
    full = cupy.cuda.memory.OutOfMemoryError(1 << 40, 0)
    with pytest.raises(DeviceError, match="too little free"), devices.device_errors("cuda:0"):
        raise full
    with pytest.raises(DeviceError, match="selftest"), devices.device_errors("cuda:0"):
        raise cupy.cuda.runtime.CUDARuntimeError(719)
    with pytest.raises(KeyError), devices.device_errors("cuda:0"):
        raise KeyError


@pytest.mark.skipif(sys.platform != "linux", reason="needs CPU affinity")
@pytest.mark.parametrize(("quota", "cores"), [("max", 6), ("150000", 2), ("900000", 6)])
def test_threads_respect_affinity_and_the_container_quota(quota, cores, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: set(range(6)))
    monkeypatch.setattr(devices, "CPU_QUOTA", tmp_path / "cpu.max")
    devices.CPU_QUOTA.write_text(f"{quota} 100000\n")
    assert devices.usable_cores() == cores
