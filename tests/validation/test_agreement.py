"""The fast and the classic method have one posterior, and so one DIC."""

from dataclasses import replace

import numpy as np
import pytest

from tests.validation.cases import CLASSIC_PRIORS, small
from tests.validation.estimates import Estimates, compare
from tests.validation.running import build, posterior

REPEATS = 12


def shallow(prior):
    """Counts low enough for the classic method to mix."""
    model = small(prior, sample_offsets=prior == "spike_slab")
    return replace(model, counts=model.counts[:7], expression=None)


@pytest.mark.parametrize("prior", [pytest.param("normal", marks=pytest.mark.long), "spike_slab"])
def test_fast_and_classic_agree(prior, effort):
    fast = posterior("fast", shallow(prior), chains=8, warmup=400, draws=800 * effort)
    classic = posterior("classic", shallow(prior), chains=64, warmup=400, draws=500 * effort)
    assert fast.effective_draws > 1000 * effort
    compare(classic, fast).require(effective_draws=1000 * effort)


def deviance_at_mean(method, model, chains, draws):
    """The samplers give one figure per run, so its standard error takes several runs."""
    found = []
    for seed in range(REPEATS):
        sampler = build(method, model, chains=chains, warmup=200, seed=seed)
        sampler.warm_up(200)
        sampler.advance(draws)
        found.append(sampler.totals().deviance_at_mean)
    error = np.std(found, ddof=1) / np.sqrt(REPEATS)
    return Estimates({"deviance at the mean": (np.mean(found), error)}, REPEATS, REPEATS)


@pytest.mark.long
@pytest.mark.parametrize("prior", CLASSIC_PRIORS)
def test_fast_and_classic_agree_on_the_deviance_at_the_mean(prior):
    fast = deviance_at_mean("fast", shallow(prior), chains=4, draws=2000)
    compare(fast, deviance_at_mean("classic", shallow(prior), chains=32, draws=1000)).require()
