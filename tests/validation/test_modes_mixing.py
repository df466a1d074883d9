"""The sampler of `modes` finds its slow genes, and leaves the places where it could stick."""

from dataclasses import replace

import numpy as np

from heterosis.models.counts.modes.efforts import Sluggishness, first_efforts
from tests.validation.modes_cases import modes_model, trio
from tests.validation.running import build


def test_odd_zeros_get_an_extra_round():
    counts = [
        [9, 7, 8, 9, 7, 8],
        [0, 1, 0, 0, 0, 0],
        [0, 0, 80, 90, 40, 50],
        [90, 80, 70, 60, 0, 9],
    ]
    model = modes_model(trio(), "001122", counts)
    assert first_efforts(model, model.noise)[1].tolist() == [0, 0, 1, 1]


def test_the_genes_that_forget_most_slowly_get_the_most_rounds(seed):
    random, watch = np.random.default_rng(seed), Sluggishness(warmup=400)
    memory = np.where(np.arange(200) < 4, 0.9, 0.0)
    values = random.normal(size=(4, 3, 200))
    for _ in watch.looks:
        values[:, 0] = memory * values[:, 0] + random.normal(size=(4, 200))
        values[:, 1], values[:, 2] = 0, random.lognormal(size=(4, 200))
        watch.look(values)
    rounds = watch.extra_rounds(np.arange(200) % 2)
    assert rounds.tolist() == [3, 4, 3, 4, *(np.arange(4, 200) % 2)]


def test_a_rare_share_comes_back_from_far_beyond_its_sketch(seed):
    counts = np.random.default_rng(seed).poisson(50, (1500, 7))
    counts[:20, [1, 4, 6]] *= 20  # only these hybrids are above their parents
    model = modes_model(trio(), "0210212", counts, covariates=0, knots=1, tau2=0.01)
    model = replace(model, noise=replace(model.noise, offsets=np.zeros(7)))
    sampler = build("modes", model, chains=3, seed=seed, warmup=60)
    sampler.warm_up(60)
    usual = sampler.advance(100).hyperparameters
    wide, exact = (sampler.hyperparameters.index(f"pi_AxB_{o}") for o in ("around", "additive"))
    far = usual[..., wide].mean() + 15 * usual[..., wide].std()
    positions = sampler.engine.positions()
    positions[:, exact] += positions[:, wide] - far
    positions[:, wide] = far
    sampler.engine.write("vectors", positions[:, None])
    sampler.engine.write("shares", positions)
    found = sampler.advance(200).hyperparameters[:, 100:, wide].mean(axis=1)
    assert (found < usual[..., wide].mean() + 3 * usual[..., wide].std()).all()


def test_an_empty_cell_among_full_ones_does_not_stick_far_down(seed):
    model = modes_model(trio(), "001122", [[250, 0, 300, 200, 280, 240]] * 64, covariates=0)
    sampler = build("modes", model, chains=2, seed=seed, warmup=20)
    sampler.warm_up(20)
    shifts = []
    for _ in range(300):
        sampler.advance(1)
        shifts.append(sampler.engine.read("shifts")[:, :, 1].flatten())
    deep = np.array(shifts) < np.quantile(shifts, 0.02)
    assert deep[3:][deep[:-3]].mean() < 0.1  # independent draws give 0.02
