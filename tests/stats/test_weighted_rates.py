import numpy as np
import pytest
from scipy import stats

from pfail.stats.weighted import weighted_rates


@pytest.mark.parametrize("failures", [1, 7, 99, 100])
def test_equal_weights_give_the_exact_interval(failures):
    found = weighted_rates([0.5 * failures], [0.25 * failures], 50.0, 25.0)
    exact = stats.binomtest(failures, 100).proportion_ci()
    assert (found.rates.low[0], found.rates.high[0]) == pytest.approx(tuple(exact))
    assert (found.effective_hits[0], found.effective_inputs[0]) == pytest.approx((failures, 100))


def test_no_hit_gives_no_interval():
    found = weighted_rates([0.0], [0.0], 100.0, 150.0)
    assert found.rates.value[0] == 0 and np.isnan([found.rates.high, found.effective_hits]).all()


@pytest.mark.parametrize("edge", [-1.0, 1.0, 4.0, 5.2])
def test_intervals_hold_for_the_tail_of_a_normal(edge):
    rng, held = np.random.default_rng(0), []
    for _ in range(400):
        values = rng.normal(size=400) + 4.5 * (rng.random(400) < 0.5)
        weights = 2 / (1 + np.exp(4.5 * values - 4.5**2 / 2))
        hit = weights[values > edge]
        rates = weighted_rates(hit.sum(), hit @ hit, weights.sum(), weights @ weights).rates
        held.append(rates.low <= stats.norm.sf(edge) <= rates.high)
    assert 0.925 <= np.mean(held) <= 0.99
