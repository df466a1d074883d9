import json
from dataclasses import replace

import numpy as np
import pytest

from heterosis.checks import check_data
from heterosis.problem import prepare
from heterosis.simulate import simulate
from tests.design.helpers import DESIGN, experiment, public_data, with_counts

MAIZE = {"column": "genotype", "parent1": "B73", "hybrid": "B73xMo17", "parent2": "Mo17"}
RICE = {"column": "Generation", "parent1": "P1", "hybrid": "F1", "parent2": "P2"}


def warnings_of(simulation, counts=None, **sections):
    """Give the warnings, which the checks and a job must share."""
    settings = simulation.settings.model_dump(exclude_unset=True) | sections
    tables = counts or simulation.counts, simulation.sheet
    found = check_data(*tables, settings).warnings
    assert found == list(prepare(*tables, settings).warnings)
    return found


@pytest.mark.parametrize("replicates", [2, 3, 6, (2, 5, 3)])
@pytest.mark.parametrize("genes", [300, 3000])
def test_clean_data_raise_no_warning(genes, replicates):
    for seed, (blocks, depth) in enumerate([(1, 1), (2, 1), (3, 1), (1, 0.4), (2, 0.2)]):
        simulation = simulate(genes, replicates, seed=seed, blocks=blocks, hybrid_depth=depth)
        assert warnings_of(simulation) == []
        assert check_data(simulation.counts).warnings == []


def test_the_figures_match_a_direct_computation():
    counts = simulate(500).counts
    checks = check_data(counts)
    normalised = counts.values / [sample.size_factor for sample in checks.samples]
    logs = np.log(normalised[normalised.mean(axis=1) >= 10] + 5)
    _, sizes, axes = np.linalg.svd(logs - logs.mean(axis=1, keepdims=True), full_matrices=False)
    assert [sample.library_size for sample in checks.samples] == counts.values.sum(0).tolist()
    assert checks.genes_used == len(logs)
    np.testing.assert_allclose(checks.correlations, np.corrcoef(logs.T), atol=1e-5)
    np.testing.assert_allclose(checks.variance_explained, (sizes**2 / (sizes**2).sum())[:5])
    np.testing.assert_allclose(
        np.abs([sample.components for sample in checks.samples]),
        np.abs(axes.T * sizes)[:, :5] / len(logs) ** 0.5,
    )


@pytest.mark.parametrize("replicates", [2, 4])
def test_a_noisy_sample_is_an_outlier(replicates):
    simulation = simulate(replicates=replicates, blocks=1)
    noise = np.random.default_rng(1).lognormal(0, 0.6, 2000)
    counts = with_counts(simulation.counts, np.s_[:, 1], simulation.counts.values[:, 1] * noise)
    (warning,) = warnings_of(simulation, counts)
    assert "'LineA_2' is an outlier" in warning
    for settings in (simulation.settings, None):
        samples = check_data(counts, simulation.sheet, settings).samples
        assert [sample.name for sample in samples if sample.outlying] == ["LineA_2"]


def test_swapped_parents_are_both_named():
    simulation = simulate(blocks=1)
    counts = with_counts(simulation.counts, np.s_[:, [0, 8]], simulation.counts.values[:, [8, 0]])
    first, second = warnings_of(simulation, counts)
    assert "'LineA_1' is an outlier" in first
    assert "most like 'LineB_" in first
    assert "'LineB_1' is an outlier" in second


def test_selfed_hybrids_look_like_their_parent():
    simulation = simulate(replicates=(4, 2, 4), blocks=1)
    design = {
        "parent1": ["LineA_1", "LineA_2"],
        "hybrid": ["LineB_3", "LineB_4"],
        "parent2": ["LineB_1", "LineB_2"],
    }
    (warning,) = warnings_of(simulation, design=design)
    assert "'LineB_3' and 'LineB_4' look like the parent" in warning


def test_an_omitted_block_is_named_or_else_its_samples_are():
    simulation = simulate(blocks=1)
    shift = np.random.default_rng(1).lognormal(0, 0.6, (2000, 1))
    counts = with_counts(simulation.counts, np.s_[:, ::2], simulation.counts.values[:, ::2] * shift)
    (warning,) = warnings_of(simulation, counts)
    assert "'LineA_1', 'LineA_3', 'LineAxLineB_1'" in warning.partition(" against ")[0]

    columns = {**simulation.sheet.columns, "day": ("x", "y") * 6, "rack": tuple("aabb" * 3)}
    known = replace(simulation, sheet=replace(simulation.sheet, columns=columns))
    (warning,) = warnings_of(known, counts)
    assert "leaves out the column 'day'" in warning
    design = simulation.settings.design.model_dump() | {"covariates": ["day"]}
    assert warnings_of(known, counts, design=design) == []


@pytest.mark.parametrize(("prior", "warned"), [("normal", 1), ("t", 1), ("spike_slab", 0)])
def test_sampled_offsets_need_an_anchor(prior, warned):
    found = warnings_of(simulate(300), model={"prior": prior, "normalization": "sampled"})
    assert ["sampled offsets" in warning for warning in found] == [True] * warned


def test_offsets_that_contradict_the_counts_bring_a_warning():
    simulation = simulate(300, hybrid_depth=0.4)
    right = {s.name: np.log(s.size_factor) + 16 for s in check_data(simulation.counts).samples}
    assert warnings_of(simulation, model={"normalization": "offsets", "offsets": right}) == []
    wrong = dict.fromkeys(right, 0)
    (warning,) = warnings_of(simulation, model={"normalization": "offsets", "offsets": wrong})
    assert "natural logarithms" in warning


def test_shallow_libraries_and_short_gene_lists_bring_warnings():
    assert "shallow in 'LineAxLineB_1'" in warnings_of(simulate(300, hybrid_depth=0.03))[-1]
    assert "too few to measure sequencing depth" in warnings_of(simulate(20))[0]


@pytest.mark.parametrize(
    ("where", "value"),
    [(np.s_[:, 2], 0), (np.s_[:], 0), (np.s_[:], 50), (np.s_[:], 1), (np.s_[1:], 0), (0, 10**9)],
)
def test_degenerate_counts_give_strict_json(where, value):
    counts, sheet = experiment()
    checks = check_data(with_counts(counts, where, value), sheet)
    json.dumps(checks.model_dump(), allow_nan=False)
    assert np.shape(checks.correlations) == (9, 9)
    assert [s.size_factor is None for s in checks.samples] == [
        s.library_size == 0 for s in checks.samples
    ]


def test_a_design_shows_its_own_samples_only():
    checks = check_data(*experiment("A A C AxB B"), {"design": DESIGN})
    assert [(sample.name, sample.group) for sample in checks.samples] == [
        ("s1", "parent1"),
        ("s2", "parent1"),
        ("s4", "hybrid"),
        ("s5", "parent2"),
    ]


def test_maize_needs_its_block_and_nothing_else():
    tables = public_data("maize", "csv")
    (warning,) = check_data(*tables, {"design": MAIZE}).warnings
    assert "leaves out the column 'block'" in warning
    assert check_data(*tables, {"design": MAIZE | {"covariates": "block"}}).warnings == []


def test_rice_has_one_outlier_and_its_hybrids_are_true():
    tables = public_data("rice", "tsv")
    (warning,) = check_data(*tables, {"design": RICE | {"split_by": "Stage"}}).warnings
    assert warning.startswith("Tillering: Sample 'F2' is an outlier")
    assert [sample.name for sample in check_data(*tables).samples if sample.outlying] == ["F2"]
