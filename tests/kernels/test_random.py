"""The generator and the distributions drawn from it, on every lane type."""

import numpy as np
import pytest
from scipy import stats

from tests.validation.estimates import FALSE_ALARM, Verdict, not_significant, prove

# Counter, key and result of Threefry-4x32 with 13 rounds, from the file tests/kat_vectors of
# Random123 (Salmon, Moraes, Dror and Shaw, D. E. Shaw Research).
KNOWN_ANSWERS = (
    ("00000000 " * 4, "00000000 " * 4, "531c7e4f 39491ee5 2c855a92 3d6abf9a"),
    ("ffffffff " * 4, "ffffffff " * 4, "c4189358 1c9cc83a d5881c67 6a0a89e0"),
    (
        "243f6a88 85a308d3 13198a2e 03707344",
        "a4093822 299f31d0 082efa98 ec4e6c89",
        "4aa71d8f 734738c2 431fc6a8 ae6debf1",
    ),
)
CORE, TAIL = 0.9, 0.42
DRAWS = 2**18


def words(text):
    return np.array([int(word, 16) for word in text.split()], np.uint32)


def quantile(centred):
    return centred * (CORE + TAIL / np.sqrt(1 - centred**2))


@pytest.mark.parametrize(("counter", "key", "answer"), KNOWN_ANSWERS, ids=("zeros", "ones", "pi"))
def test_threefry_gives_the_published_answers(probe, counter, key, answer):
    out = np.empty(4 + 4 * probe.lanes, np.uint32)
    probe.call("threefry", words(f"{counter} {key}"), out)
    np.testing.assert_array_equal(out[:4], words(answer))
    np.testing.assert_array_equal(out[4:], np.repeat(words(answer), probe.lanes))


def prove_uniform(probe, law, seed, cumulative=lambda draws: draws):
    def check(n):
        draws = probe.map(law, probe.stream(n * DRAWS // 4, (seed, 0, 0, 0, 0, 0, 0)).ravel())
        return not_significant({law: stats.kstest(cumulative(draws), "uniform").pvalue})

    prove(check)


def test_uniform_is_uniform_and_never_zero_or_one(probe, seed):
    prove_uniform(probe, "uniform", seed)
    assert list(probe.map("uniform", np.uint32([0, 2**32 - 1]))) == [2**-24, 1 - 2**-24]


def correlate_neighbours(probe, seed, genes):
    base = np.array([seed, 0, 0, 0, 0, 0, 0])
    rows = [probe.stream(genes, address) for address in (base, *(base + np.eye(7, dtype=int)))]
    next_gene = np.roll(rows[0], 1, axis=1)
    normal = stats.norm.ppf((np.vstack([*rows, next_gene]) + 0.5) / 2**32)
    scores = np.corrcoef(normal)[np.triu_indices(len(normal), 1)] * np.sqrt(genes)
    limit = stats.norm.isf(FALSE_ALARM / 2 / len(scores))
    return Verdict({"correlation": (abs(scores).max(), limit, "the largest")})


def test_neighbouring_addresses_are_independent(probe, seed):
    prove(lambda n: correlate_neighbours(probe, seed, n * 2**14))


@pytest.mark.parametrize("law", ["proposal", "near_normal", "heavy_tails"])
def test_proposals_have_the_density_that_acceptance_assumes(probe, law, seed):
    grid = np.sinh(np.linspace(-8, 8, 20_001)).astype(np.float32)
    if law == "proposal":
        density = 0.5 / probe.map("stretch_at", grid)
    else:
        density = 0.5 * probe.map(f"{law}_density", grid)
    cumulative = np.cumsum([0, *(np.diff(grid) * (density[1:] + density[:-1]) / 2)])
    assert cumulative[-1] == pytest.approx(1, abs=1e-5)
    prove_uniform(probe, law, seed, lambda draws: np.interp(draws, grid, cumulative))


def test_a_near_normal_draw_knows_its_own_density(probe):
    bits = (np.linspace(0, 2**23 - 1, 2**14).astype(np.uint32) << 9).astype(np.uint32)
    density = probe.map("near_normal_density", probe.map("near_normal", bits).astype(np.float32))
    np.testing.assert_allclose(probe.map("near_normal_stretch", bits) * density, 1.6, rtol=3e-6)


@pytest.mark.parametrize("stride", [101, pytest.param(1, marks=pytest.mark.long)])
def test_stretch_is_the_derivative_of_the_quantile_function(probe, stride):
    # A proposal is one of 2^23 values. The far tails are always included.
    ends = np.arange(1000)
    parts = np.concatenate([np.arange(0, 2**23, stride), ends, 2**23 - 1 - ends])
    bits, centred = (parts << 9).astype(np.uint32), (parts + 0.5) / 2**22 - 1
    derivative = quantile(centred + 1e-30j).imag / 1e-30
    values = probe.map("proposal", bits)
    errors = {
        "value": values / quantile(centred),
        "stretch": probe.map("stretch", bits) / derivative,
        "stretch_at": probe.map("stretch_at", values.astype(np.float32)) / derivative,
    }
    for name, ratio in errors.items():
        print(f"{name}: relative error {abs(ratio - 1).max():.2g}")
        assert abs(ratio - 1).max() < 2e-6, name


def test_the_walk_is_symmetric(probe):
    bits = probe.stream(1024).ravel()
    np.testing.assert_array_equal(probe.map("proposal", bits), -probe.map("proposal", ~bits))


def test_momenta_are_independent_and_normal(probe, seed):
    def check(n):
        draws = probe.call("normal", np.uint32([seed]), np.empty(n * DRAWS), n * DRAWS)
        tests = {
            "law": stats.kstest(draws, "norm"),
            "tails": stats.binomtest(int(np.sum(abs(draws) > 3)), len(draws), 0.0026998),
            **{f"lag {lag}": stats.pearsonr(draws[lag:], draws[:-lag]) for lag in (1, 16)},
        }
        return not_significant({name: test.pvalue for name, test in tests.items()})

    prove(check)
