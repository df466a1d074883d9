"""Posterior means, standard deviations and probabilities agree with JAGS."""

from functools import partial

import pytest

from tests.validation import modes_cases, stored
from tests.validation.cases import (
    CLASSIC_PRIORS,
    JAGS_CASES,
    PAPER_PRIORS,
    PRIORS,
    SAMPLED_RHO_PRIORS,
)
from tests.validation.checks import against_oracle, means_against_jags
from tests.validation.estimates import prove

RHO = ("fixed-rho", "sampled-rho")


@pytest.mark.parametrize("case", JAGS_CASES | modes_cases.JAGS_CASES)
def test_jags_itself_converged(case):
    record = stored.read(case)
    assert record["rhat"] <= stored.MOST_RHAT
    assert record["ess"] >= stored.LEAST_ESS


@pytest.mark.parametrize("prior", PRIORS)
def test_fast_agrees_with_jags(prior, effort, seed):
    check = partial(against_oracle, "fast", f"{prior}-fixed-rho", seed, chains=8, warmup=400)
    # Under `adaptive` the tails of theta_alpha are long, and its sd is slow to measure.
    draws = 3200 if prior == "adaptive" else 1600
    prove(lambda n: check(draws=draws * n), effort, effective_draws=2000)


@pytest.mark.long
@pytest.mark.parametrize("prior", SAMPLED_RHO_PRIORS)
def test_fast_agrees_with_jags_when_rho_is_sampled(prior, seed):
    # sigma_rho has a long thin tail, which takes a long run to measure.
    check = partial(against_oracle, "fast", f"{prior}-sampled-rho", seed, chains=8, warmup=400)
    prove(lambda n: check(draws=16_000 * n), effective_draws=4000)


@pytest.mark.long
@pytest.mark.parametrize("rho", RHO)
@pytest.mark.parametrize("prior", CLASSIC_PRIORS)
@pytest.mark.parametrize("method", ["classic", "joint"])
def test_classic_agrees_with_jags(method, prior, rho, seed):
    # Gibbs steps creep along the ridge where rho trades against theta, and rho's tails lie there.
    chains, warmup, draws = (64, 6000, 20_000) if rho == "sampled-rho" else (32, 3000, 8000)
    check = partial(against_oracle, method, f"{prior}-{rho}", seed, chains=chains, warmup=warmup)
    prove(lambda n: check(draws=draws * n), effective_draws=1000)


@pytest.mark.parametrize("prior", PAPER_PRIORS)
def test_normal_means_agrees_with_jags(prior, effort, seed):
    prove(lambda n: means_against_jags(f"{prior}-means", seed, 500 * n), effort, 10_000)
