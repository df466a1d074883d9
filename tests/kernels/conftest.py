import sys

import pytest

from tests.kernels.emulated_cupy import Cupy
from tests.kernels.probe import TARGETS, probe_for


@pytest.fixture(scope="session")
def builds(tmp_path_factory):
    return tmp_path_factory.mktemp("kernels")


@pytest.fixture
def cupy(builds, monkeypatch):
    """Makes `import cupy` give the emulation."""
    emulation = Cupy(builds)
    monkeypatch.setitem(sys.modules, "cupy", emulation)
    return emulation


@pytest.fixture(params=TARGETS, ids=lambda target: target.name)
def probe(request, builds):
    return probe_for(request.param, builds)
