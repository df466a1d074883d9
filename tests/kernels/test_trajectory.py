import numpy as np

from heterosis.problem import prepare
from heterosis.sampling.fast import FastSampler
from heterosis.sampling.protocol import Plan
from heterosis.simulate import simulate


def test_trajectories_do_more_than_mirror_the_hyperparameters():
    data = simulate(genes=2000)
    model = prepare(data.counts, data.sheet, data.settings).model
    sampler = FastSampler(model, Plan(chains=4, warmup=160, seed=1, threads=2))
    sampler.warm_up(160)
    draws = sampler.advance(300).hyperparameters
    distance = np.abs(draws - np.median(draws, axis=(0, 1)))
    distance -= distance.mean(axis=(0, 1))
    lag_one = (distance[:, 1:] * distance[:, :-1]).mean(axis=(0, 1)) / distance.var(axis=(0, 1))
    assert lag_one.max() < 0.85, lag_one.round(2)
