import numpy as np
import pytest
from scipy import stats

from benchmarks.accuracy import scores
from benchmarks.accuracy.scenarios import SCENARIOS, simulate_case


def test_partial_auc_of_perfect_blind_and_known_rankings():
    truth = np.arange(30) < 10
    assert scores.partial_auc(truth * 1.0, truth) == pytest.approx(0.1)
    assert scores.partial_auc(np.zeros(30), truth) == pytest.approx(0.005)
    # One of 20 negatives comes after half of the positives.
    score = np.r_[[3] * 5, [1] * 5, 2, [0] * 19]
    assert scores.partial_auc(score, truth) == pytest.approx(0.05 * 0.5 + 0.05)


def test_calibration_error_weighs_bins_by_size():
    probability, truth = np.array([0.25] * 4 + [1.0]), np.array([1, 0, 0, 0, 0], bool)
    assert scores.calibration_error(probability, truth) == pytest.approx(0.2)


def test_peers_are_adjusted_as_scipy_does_and_a_wrong_direction_is_false():
    z = np.array([[5, 6], [5, -6], [-4, -7], [0.5, 1]])
    answer = scores.from_z_statistics(z)
    expected = stats.false_discovery_control(stats.norm.sf(z.min(axis=1)))
    np.testing.assert_allclose(answer.q_high, expected)
    assert scores.count_calls(answer, np.array([1, 0, 1, 0]), 0.05) == (1, 1, 1)


def test_scenarios_hold_what_their_names_say():
    cases = {name: simulate_case(scenario, 2000, 1) for name, scenario in SCENARIOS.items()}
    assert not cases["no-heterosis"].truth.any()
    assert 0.03 < np.mean(cases["mostly-additive"].truth != 0) < 0.07
    full, shallow = cases["inbred-crop"], cases["shallow-hybrid"]
    assert (full.truth == shallow.truth).all()
    ratio = shallow.counts.values[:, 4:8].sum() / full.counts.values[:, 4:8].sum()
    assert ratio == pytest.approx(0.4, rel=0.05)
