"""The fast and the classic method have one posterior, and so one DIC."""

from dataclasses import replace

import numpy as np
import pytest

from tests.support.margins import at_least
from tests.validation.cases import CLASSIC_PRIORS, small
from tests.validation.estimates import Estimates, compare, prove
from tests.validation.running import build, posterior

REPEATS = 12


def shallow(prior):
    """Counts low enough for the classic method to mix."""
    model = small(prior, sample_offsets=prior == "spike_slab")
    return replace(model, counts=model.counts[:7], expression=None)


@pytest.mark.long
@pytest.mark.parametrize("prior", ["normal", "spike_slab"])
def test_fast_and_classic_agree(prior, effort, seed):
    def check(n):
        model = shallow(prior)
        fast = posterior("fast", model, chains=8, warmup=400, draws=800 * n, seed=seed)
        classic = posterior("classic", model, chains=64, warmup=400, draws=500 * n, seed=seed)
        at_least("size of fast", fast.effective_draws, 1000 * n)
        return compare(classic, fast)

    prove(check, effort, effective_draws=1000)


def deviance_at_mean(method, model, seed, chains, draws):
    """The samplers give one figure per run, so its standard error takes several runs."""
    found = []
    for repeat in range(REPEATS):
        sampler = build(method, model, chains=chains, warmup=200, seed=REPEATS * seed + repeat)
        sampler.warm_up(200)
        sampler.advance(draws)
        found.append(sampler.totals().deviance_at_mean)
    error = np.std(found, ddof=1) / np.sqrt(REPEATS)
    return Estimates({"deviance at the mean": (np.mean(found), error)}, REPEATS, REPEATS)


@pytest.mark.long
@pytest.mark.parametrize("prior", CLASSIC_PRIORS)
def test_fast_and_classic_agree_on_the_deviance_at_the_mean(prior, seed):
    def check(n):
        fast = deviance_at_mean("fast", shallow(prior), seed, chains=4, draws=2000 * n)
        classic = deviance_at_mean("classic", shallow(prior), seed, chains=32, draws=1000 * n)
        return compare(fast, classic)

    prove(check)
