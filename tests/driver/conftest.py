from dataclasses import replace

import pytest

import heterosis
from heterosis.simulate import simulate


@pytest.fixture(scope="session")
def cross():
    """Sixty genes: the first has no reads, the second one read, the third none in parent 1."""
    simulation = simulate(60, seed=3)
    values = simulation.counts.values.copy()
    values[:2], values[1, 5], values[2, :4] = 0, 1, 0
    values[2, 4:] += 50
    return replace(simulation, counts=replace(simulation.counts, values=values))


@pytest.fixture(scope="session")
def settings_for(cross):
    def build(model=None, calls=None, **sampler):
        return {
            "design": cross.settings.design.model_dump(exclude_defaults=True),
            "model": model or {},
            "sampler": {"warmup": 100, "draws": 40, "seed": 1, "threads": 1} | sampler,
            "calls": calls or {},
        }

    return build


@pytest.fixture(scope="session")
def fit(cross, settings_for):
    def run(resume_from=None, monitor=None, **changes):
        settings = settings_for(**changes)
        arguments = {"resume_from": resume_from, "monitor": monitor}
        return heterosis.fit(cross.counts, cross.sheet, settings, **arguments)

    return run
