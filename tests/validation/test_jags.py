"""Posterior means, standard deviations and probabilities agree with JAGS."""

import pytest

from tests.validation import stored
from tests.validation.cases import CLASSIC_PRIORS, JAGS_CASES, PAPER_PRIORS, PRIORS
from tests.validation.checks import against_oracle, means_against_jags

RHO = ("fixed-rho", "sampled-rho")


@pytest.mark.parametrize("case", JAGS_CASES)
def test_jags_itself_converged(case):
    record = stored.read(case)
    assert record["rhat"] <= stored.MOST_RHAT
    assert record["ess"] >= stored.LEAST_ESS


@pytest.mark.parametrize("prior", PRIORS)
def test_fast_agrees_with_jags(prior, effort):
    case = f"{prior}-fixed-rho"
    against_oracle("fast", case, chains=8, warmup=400, draws=1600 * effort).require(2000 * effort)


@pytest.mark.parametrize(
    "prior", [p if p == "spike_slab" else pytest.param(p, marks=pytest.mark.long) for p in PRIORS]
)
def test_fast_agrees_with_jags_when_rho_is_sampled(prior):
    # sigma_rho has a long thin tail, which takes a long run to measure.
    against_oracle("fast", f"{prior}-sampled-rho", chains=8, warmup=400, draws=16_000).require(4000)


@pytest.mark.long
@pytest.mark.parametrize("rho", RHO)
@pytest.mark.parametrize("prior", CLASSIC_PRIORS)
@pytest.mark.parametrize("method", ["classic", "joint"])
def test_classic_agrees_with_jags(method, prior, rho):
    # Gibbs steps creep along the ridge where rho trades against theta, and rho's tails lie there.
    chains, warmup, draws = (64, 6000, 20_000) if rho == "sampled-rho" else (32, 3000, 8000)
    verdict = against_oracle(method, f"{prior}-{rho}", chains=chains, warmup=warmup, draws=draws)
    verdict.require(effective_draws=1000)


@pytest.mark.parametrize("prior", PAPER_PRIORS)
def test_normal_means_agrees_with_jags(prior, effort):
    means_against_jags(f"{prior}-means", 500 * effort).require(effective_draws=10_000 * effort)
