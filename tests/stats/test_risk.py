import numpy as np
import pytest
from scipy import stats

from pfail.stats.risk import ALPHA, BETA, check_risk, silent_chance


@pytest.mark.parametrize("inputs", [0, 1, 30, 10**6])
def test_the_chance_of_no_failure_is_the_beta_binomials(inputs):
    assert silent_chance(inputs) == pytest.approx(stats.betabinom.pmf(0, inputs, ALPHA, BETA))


def test_faults_drawn_from_the_model_match_its_prediction():
    rng = np.random.default_rng(0)
    reached = rng.integers(1, 500, 20_000)
    check = check_risk(rng.binomial(reached, rng.beta(ALPHA, BETA, len(reached))) / 1000, reached, 1000)
    assert check.predicted_rate == pytest.approx(check.observed_rate, rel=0.02)
    assert check.predicted_silent == pytest.approx(check.observed_silent, rel=0.05)
