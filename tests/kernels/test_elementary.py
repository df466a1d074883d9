"""The inline exp and log against NumPy in double precision. `pytest -s` prints the errors."""

import numpy as np
import pytest

STRIDES = [4099, pytest.param(61, marks=pytest.mark.long)]
TINY, HUGE = np.finfo(np.float32).tiny, np.finfo(np.float32).max


def floats_between(low, high, stride):
    """Every `stride`-th float32, so that all magnitudes are covered alike."""
    first, last = np.float32([low, high]).view(np.uint32)
    return np.append(np.arange(first, last, stride, np.uint32), last).view(np.float32)


def excess(x):
    series = x**2 / 2 * (1 + x / 3 * (1 + x / 4 * (1 + x / 5)))
    return np.where(abs(x) < 1e-3, series, np.expm1(x) - x)


@pytest.mark.parametrize("stride", STRIDES)
@pytest.mark.parametrize(
    ("name", "exact", "bound"),
    [("exp", np.exp, 2e-7), ("expm1", np.expm1, 3e-7), ("excess", excess, 2e-6)],
)
def test_relative_error_of_the_exponentials(probe, name, exact, bound, stride):
    sizes = floats_between(1e-15, 87, stride)
    x = np.concatenate([sizes, -sizes])
    error = abs(probe.map(name, x) / exact(x.astype(np.float64)) - 1).max()
    print(f"{name}: relative error {error:.2g}")
    assert error < bound


@pytest.mark.parametrize("stride", STRIDES)
def test_relative_error_of_the_logarithm(probe, stride):
    x = np.concatenate(
        [floats_between(TINY, HUGE, 3 * stride), floats_between(0.5, 2, stride // 50)]
    )
    x = x[x != 1]
    error = abs(probe.map("log", x) / np.log(x, dtype=np.float64) - 1).max()
    print(f"log: relative error {error:.2g}")
    assert error < 3e-7


def test_the_rough_pair_is_within_4_percent(probe):
    x = np.linspace(-86, 86, 2**16, dtype=np.float32)
    assert abs(np.log(probe.map("rough_exp", x)) - x).max() < 0.04
    assert abs(probe.map("rough_log", np.exp(x)) - x).max() < 0.04


def test_exact_values_saturation_and_nan(probe):
    at_zero = [probe.map(name, np.float32([0]))[0] for name in ("exp", "expm1", "excess")]
    assert at_zero == [1, 0, 0]
    assert probe.map("log", np.float32([1]))[0] == 0
    beyond = probe.map("exp", np.float32([-np.inf, -1e9, 1e9, np.inf]))
    np.testing.assert_allclose(beyond, np.exp([-87, -87, 87, 87]), rtol=2e-7)
    # A broken proposal must stay broken, to be rejected.
    for name in ("exp", "expm1", "excess"):
        assert np.isnan(probe.map(name, np.float32([np.nan]))).all()


@pytest.mark.parametrize("factors", [1, 12, 1000])
@pytest.mark.parametrize("logs", [(-0.01, 0), (-60, 0), (-60, 60)])
def test_a_log_product_loses_one_rounding_per_factor(probe, factors, logs):
    values = np.exp(np.random.default_rng(1).uniform(*logs, (factors, 512))).astype(np.float32)
    exact = np.log(values, dtype=np.float64).sum(axis=0)
    found = probe.call("log_product", values, np.empty(512, np.float32), 512, factors)
    roundings = (abs(found - exact) / (factors + 1 + 2 * abs(exact))).max() * 2**24
    print(f"log product: {roundings:.2g} of its bound")
    assert roundings < 1
