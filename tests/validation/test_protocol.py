"""What samplers report is what they drew, however a run is cut up and wherever it runs."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from heterosis.errors import InputError
from tests.kernels.emulated_arrays import DeviceArray
from tests.kernels.helpers import checked_batches
from tests.support.margins import at_least, at_most
from tests.support.regions import EVENTS, against_each_parent, indicators
from tests.validation.cases import PAPER_PRIORS, PRIORS, means, small
from tests.validation.estimates import Verdict, prove
from tests.validation.forward import normal_deviance, poisson_deviance
from tests.validation.running import build

ARRAY_RUNS = {
    "classic-normal": ("classic", small("normal", False)),
    "classic-spike_slab": ("classic", small("spike_slab", True)),
    "joint-normal": ("joint", small("normal", True)),
    "joint-spike_slab": ("joint", small("spike_slab", False)),
    **{f"means-{prior}": ("means", means(prior)) for prior in PAPER_PRIORS},
}
FAST_RUNS = {f"fast-{p}": ("fast", replace(small(p, True), min_log_fold=0.3)) for p in PRIORS}
RUNS = ARRAY_RUNS | FAST_RUNS


def start(run, **plan):
    return build(*RUNS[run], **{"chains": 3, "warmup": 6, "seed": 7} | plan)


def finish(sampler):
    drawn, moments, totals = sampler.advance(5), sampler.take_moments(), sampler.totals()
    numbers = [*vars(drawn).values(), *vars(moments).values(), *totals.probabilities.values()]
    numbers += [sampler.current(), totals.deviance_at_mean, list(totals.acceptance.values())]
    assert not any(isinstance(array, DeviceArray) for array in numbers)
    return np.concatenate([np.ravel(array) for array in numbers])


@pytest.mark.parametrize("run", RUNS)
def test_running_sums_are_those_of_the_draws(run, seed):
    sampler, model = start(run, warmup=100, seed=seed), RUNS[run][1]
    sampler.warm_up(100)
    drawn = checked_batches(sampler, (7, 30), squares_rtol=1e-4)
    if run.startswith("means"):
        events = {"nonzero": abs(drawn[0]) > model.threshold}
    else:
        inside = indicators(drawn[1], drawn[2], model.threshold, model.min_log_fold)
        events = dict(zip(EVENTS, inside, strict=True))
        events |= against_each_parent(drawn[1], drawn[2], model.threshold, model.min_log_fold)
    found = sampler.totals().probabilities
    assert found.keys() == events.keys()
    for name, inside in events.items():
        assert_allclose(found[name], inside.mean(axis=(0, 1)), atol=1e-12, err_msg=name)


@pytest.mark.parametrize("run", ARRAY_RUNS)
def test_a_restored_sampler_gives_the_same_numbers(run):
    whole, first, second, third = (start(run) for _ in range(4))
    whole.warm_up(6)
    whole.advance(4)
    first.warm_up(2)
    second.restore(first.state())
    second.warm_up(4)
    second.advance(1)
    second.advance(3)
    saved = second.state()
    second.advance(2)  # must leave the saved state alone
    third.restore(saved)
    assert_array_equal(finish(third), finish(whole))


@pytest.mark.parametrize("run", ARRAY_RUNS)
def test_the_cupy_path_runs_the_same_chain(run, cupy):
    cupy.free[0] = 0
    host, device, resumed = start(run), start(run, device="cuda:1"), start(run, device="cuda:1")
    assert (host.backend, device.backend) == ("numpy", "cupy")
    for sampler in (host, device):
        sampler.warm_up(6)
        sampler.advance(2)
    resumed.restore(device.state())
    assert_allclose(finish(resumed), finish(host), rtol=1e-9, atol=1e-12)


def test_classic_deviances_keep_every_constant():
    sampler, model = start("classic-normal"), RUNS["classic-normal"][1]
    deviances, fits = [], []
    for _ in range(5):
        deviances.append(sampler.advance(1).deviance[:, 0])
        state = sampler.state()
        z = np.tensordot(model.design, state["beta"], 1) + state["eps"]
        fits.append(np.moveaxis(z, 0, 2) + model.offsets)
    assert_allclose(deviances, poisson_deviance(model.counts, np.array(fits)))
    at_mean = poisson_deviance(model.counts, np.mean(fits, axis=(0, 1)))
    assert sampler.totals().deviance_at_mean == pytest.approx(at_mean)


def test_normal_means_deviances_keep_every_constant():
    sampler, values = start("means-t"), RUNS["means-t"][1].values
    drawn = sampler.advance(5)
    theta = drawn.traced[:, :, 0]
    sigma2 = drawn.hyperparameters[..., sampler.hyperparameters.index("sigma2")]
    assert_allclose(drawn.deviance, normal_deviance(values, theta, sigma2))
    at_mean = normal_deviance(values, theta.mean(axis=(0, 1)), sigma2.mean())
    assert sampler.totals().deviance_at_mean == pytest.approx(at_mean)


def against_the_conjugate_law(seed, draws):
    model = replace(means("normal"), fixed={"mu": 1.5, "tau": 0.6, "sigma2": 2})
    sampler = build("means", model, chains=100, warmup=0, seed=seed)
    theta = sampler.advance(draws).traced[:, :, 0]
    precision = np.isfinite(model.values).sum(axis=1) / 2 + 1 / 0.36
    standard = (
        theta - (np.nansum(model.values, axis=1) / 2 + 1.5 / 0.36) / precision
    ) * precision**0.5
    assert sampler.hyperparameters == ()
    gaps = {"mean": standard.mean(axis=(0, 1)), "sd": (standard.std(axis=(0, 1)) - 1) * np.sqrt(2)}
    return Verdict(
        {k: (abs(gap).max() * np.sqrt(100 * draws), 4, "worst") for k, gap in gaps.items()}
    )


def test_normal_means_with_everything_held_is_conjugate(seed):
    prove(lambda n: against_the_conjugate_law(seed, 50 * n))


@pytest.mark.parametrize(
    ("run", "moves"),
    [
        ("classic-spike_slab", ["rho", "nu", "eps", "phi", "alpha", "delta", "block"]),
        ("joint-spike_slab", ["nu", "eps", "phi_alpha_delta", "block"]),
    ],
)
def test_acceptance_rates_count_the_moves_made(run, moves, seed):
    sampler = start(run, chains=40, seed=seed)
    before = sampler.state()
    sampler.advance(1)
    after, rates = sampler.state(), sampler.totals().acceptance
    assert list(rates) == moves
    assert rates["eps"] == pytest.approx((before["eps"] != after["eps"]).mean())
    for k, move in ((0, "phi" if "phi" in moves else "phi_alpha_delta"), (3, "block")):
        assert rates[move] == pytest.approx((before["beta"][k] != after["beta"][k]).mean())
    at_most("refusals of the normal approximation", 1 - min(rates["eps"], rates["block"]), 0.1)


@pytest.mark.parametrize("run", ["classic-normal", "means-normal"])
def test_chains_start_further_apart_than_the_posterior_spreads(run, seed):
    sampler = start(run, chains=1024, seed=seed)
    at_start = sampler.current()[:, 0, -1].std()
    sampler.warm_up(100)
    at_least("spread at the start", at_start, sampler.current()[:, 0, -1].std())


@pytest.mark.parametrize(
    ("method", "model"), [("classic", small("t", False)), ("means", means("adaptive"))]
)
def test_a_prior_that_a_sampler_lacks_is_refused(method, model):
    with pytest.raises(InputError, match=r"Set model\.prior to one of"):
        build(method, model, chains=2, warmup=0, seed=1)
