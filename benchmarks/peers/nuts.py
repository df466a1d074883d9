"""The count model with the normal prior, sampled by NumPyro's NUTS.

    PYTHON nuts.py FOLDER

Runs one chain, in an environment without heterosis. Reads job.json; writes draws.bin (a row per
draw: theta, sigma, nu, tau2, each coefficient's genes, gamma) and times.json.
"""

import json
import os
import sys
import time
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from numpyro import distributions as dist
from numpyro.infer import NUTS, init_to_value
from numpyro.infer.util import constrain_fn

_CHUNK = 10


def latent(name: str, mean: Any, sd: Any, estimate: Any, information: Any, form: str) -> Any:
    """Draw from N(mean, sd²) in one of three parametrisations of the same distribution.

    `standardised` measures from a normal approximation to the conditional posterior. So it is
    centred where the data dominate, and non-centred where the prior does.
    """
    if form == "centred":
        centre, scale = estimate, jnp.ones_like(estimate)
    elif form == "noncentred":
        centre, scale = mean, sd * jnp.ones_like(estimate)
    else:
        precision = sd**-2 + information
        centre, scale = estimate + (mean - estimate) * sd**-2 / precision, precision**-0.5
    free = numpyro.sample(name, dist.ImproperUniform(dist.constraints.real, (), estimate.shape))
    value = centre + scale * free
    density = -0.5 * ((value - mean) / sd) ** 2 + jnp.log(scale / sd)
    numpyro.factor(f"{name}_density", density.sum())
    return value


def build_model(job: dict[str, Any]) -> Any:
    """Arrays have genes on their last axis, which vectorises best."""
    counts, design = np.array(job["y"], np.float32).T, np.array(job["x"], np.float32)
    reference = counts + 0.5
    logs = np.log(reference) - np.array(job["rho"], np.float32)[:, None]
    solver = np.linalg.pinv(design)
    estimates, counting = solver @ logs, solver**2 @ (1 / reference)
    form, size = job["form"], design.shape[1]

    def model() -> None:
        theta = numpyro.sample("theta", dist.Normal(jnp.zeros(size), 10))
        sigma = numpyro.sample("sigma", dist.Uniform(jnp.zeros(size), 10))
        nu = numpyro.sample("nu", dist.Uniform(0, 1000))
        tau2 = numpyro.sample("tau2", dist.Gamma(1, 1))
        law = dist.Gamma(nu / 2, nu / 2).expand(counts.shape[1:])
        gamma = jnp.sqrt(tau2 / numpyro.sample("relative_precision", law))
        information = 1 / ((solver**2).sum(axis=1)[:, None] * gamma**2 + counting)
        beta = latent("beta", theta[:, None], sigma[:, None], estimates, information, form)
        z = latent("z", design @ beta, gamma, logs, reference, form)
        # Measured from the observed logs, so that single precision does not cancel.
        numpyro.factor("y", (counts * (z - logs) - reference * jnp.expm1(z - logs)).sum())
        row = [theta, sigma, jnp.stack([nu, tau2]), beta.ravel(), gamma]
        numpyro.deterministic("row", jnp.concatenate(row))

    # With thousands of genes all at their modes, warm-up would fit its masses to a transient.
    random, shape = np.random.default_rng(job["seed"]), (job["start"]["nu"] + len(counts)) / 2
    scatter = 1.0 if form == "standardised" else 0.1
    starts = job["start"] | {
        "relative_precision": random.gamma(shape, 1 / shape, counts.shape[1]),
        "beta": scatter * random.standard_normal(estimates.shape),
        "z": scatter * random.standard_normal(logs.shape),
    }
    return model, {name: jnp.array(value, jnp.float32) for name, value in starts.items()}


def take_own_cores(chain: int, chains: int) -> None:
    """Left to share the cores, the chains' thread pools slow each other down severalfold."""
    if hasattr(os, "sched_setaffinity"):
        cores = sorted(os.sched_getaffinity(0))
        os.sched_setaffinity(0, cores[chain::chains] or cores)


def main(folder: Path) -> None:
    job = json.loads((folder / "job.json").read_text())
    take_own_cores(job["seed"] - 1, job["chains"])
    model, starts = build_model(job)
    kernel = NUTS(model, init_strategy=init_to_value(values=starts), max_tree_depth=8)

    def step(state: Any, _: None) -> tuple[Any, Any]:
        state = kernel.sample(state, (), {})
        return state, constrain_fn(model, (), {}, state.z, return_deterministic=True)["row"]

    advance = jax.jit(lambda state: jax.lax.scan(step, state, length=_CHUNK))
    started = time.perf_counter()
    state = kernel.init(jax.random.PRNGKey(job["seed"]), job["warmup"], None, (), {})
    for _ in range(job["warmup"] // _CHUNK + 2):
        state, rows = advance(state)
    rows.block_until_ready()
    warmed, draws = time.perf_counter(), []
    while time.perf_counter() - warmed < job["seconds"]:
        state, rows = advance(state)
        draws.append(np.asarray(rows, np.float64))
    times = {"warmup": warmed - started, "sampling": time.perf_counter() - warmed}
    np.concatenate(draws).tofile(folder / "draws.bin")
    (folder / "times.json").write_text(json.dumps(times | {"version": numpyro.__version__}))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
