import numpy as np
import pytest

from pfail.analyses.measures.weighted import weighted_failure_rates
from pfail.store.records import WeightedSums, Weights


def test_a_rate_from_a_few_lucky_failures_keeps_the_upper_bound_of_the_plain_inputs():
    # Seen in a run: one failure of weight 2e-6, on an input steered to another fault. The true rate was 1e-7.
    failures = np.array([0, 1, 4, 6])
    sums = WeightedSums(2e-6 * failures, 4e-12 * failures)
    found = weighted_failure_rates(Weights(30_000, 55_000, sums, sums, sums, 15_000, 0 * failures))
    assert found.value == pytest.approx(2e-6 * failures / 30_000)
    assert found.high[:3] == pytest.approx(1 - 0.025 ** (1 / 15_000))
    assert found.high[3] < 1e-9 and (found.low[1:] > 0).all()


def test_one_light_pass_does_not_narrow_the_interval_of_a_rate_near_one():
    total, squares, weight = 30_000, 55_000, 1e-3
    sums = WeightedSums(np.array([total - weight]), np.array([squares - weight**2]))
    found = weighted_failure_rates(Weights(total, squares, sums, sums, sums, 15_000, np.array([15_000])))
    assert 1 - found.low[0] == pytest.approx(1 - 0.025 ** (1 / 15_000))
