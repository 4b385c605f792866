"""Replayed campaigns, where theory gives the truth, and scores worked out by hand."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import fisher_exact

from pfail.analyses.campaign.debugging import Rules, checkpoints, play
from pfail.analyses.campaign.history import Fix, History, Truth
from pfail.analyses.campaign.replay import Replay
from pfail.analyses.campaign.scores import BY_AIC, Forecast, forecast, score
from pfail.analyses.campaign.truth import average, gaps, mean_rate
from pfail.analyses.exposure.masking.coincidence import coincidence_p, holm
from pfail.analyses.growth.fitting.fit import Estimate
from pfail.engine.combined.single_faults import Singles


def replayed(rates, *, tests, inputs, seeds, faults=None, imperfect=0.0, sample=0):
    rates = np.array(rates)
    singles = Singles(np.zeros((len(rates), inputs), bool), np.zeros(len(rates), np.intp), rates)
    rules = Rules(
        seed=sample,
        tests=tests,
        faults=faults or len(rates),
        imperfect=imperfect,
        inputs=range(inputs),
        usable=range(len(rates)),
        failing=frozenset(np.flatnonzero(rates).tolist()),
        admit=lambda build, candidates, most: list(candidates[:most]),
    )
    return [play(Replay(singles, sample), rules, seed) for seed in range(seeds)]


def test_checkpoints_start_at_nothing_and_end_with_the_log():
    assert checkpoints(10) == [0, 5, 10]
    assert checkpoints(300) == [0, 5, 10, 20, 50, 100, 200, 300]


def test_the_mean_rate_and_its_interval_agree_with_theory():
    """With equal faults, of which a failed test removes one, the number left is a Markov chain."""
    rate, faults, tests = 0.02, 12, 50
    fails = 1 - (1 - rate) ** np.arange(faults + 1)
    step = np.diag(1 - fails) + np.diag(fails[1:], -1)
    left = np.linalg.matrix_power(step, tests)[-1]
    rates = np.array([rate] * faults + [0] * 3)
    ends = [
        average(replayed(rates, tests=tests, inputs=400, seeds=6, sample=sample), rates, 1.0, 400)[-1]
        for sample in range(60)
    ]
    assert np.mean([end.rate.value for end in ends]) == pytest.approx(left @ fails, rel=0.05)
    assert np.mean([end.live_left for end in ends]) == pytest.approx(left @ np.arange(faults + 1), rel=0.05)
    assert np.mean([end.rate.low <= left @ fails <= end.rate.high for end in ends]) >= 0.93
    end = ends[0]
    assert end.faults_left == pytest.approx(end.live_left + 3)
    assert (end.independent_k, end.independent_rate) == pytest.approx((rate, faults * rate / math.e))
    assert end.worst_case.bound == pytest.approx(faults / (math.e * tests))
    assert end.holder.bound == pytest.approx(faults / (math.sqrt(2 * math.pi) * tests))


def test_campaigns_that_agree_by_chance_still_leave_doubt():
    assert mean_rate([0.0, 0.0], 100).high == pytest.approx(1 - 0.025 ** (1 / 100))
    assert mean_rate([0.05], 100).high is None


def test_fixes_bring_in_reserve_faults_at_the_chance_given():
    histories = replayed([0.02] * 80, tests=100, inputs=300, seeds=60, faults=20, imperfect=0.3)
    fixes = [fix for history in histories for fix in history.fixes]
    assert np.mean([fix.introduced is not None for fix in fixes]) == pytest.approx(0.3, abs=0.035)
    for history in histories:
        arrivals = [*history.initial, *(f.introduced for f in history.fixes if f.introduced is not None)]
        assert len(set(arrivals)) == len(arrivals) == len(history.build_after(200)) + len(history.fixes)


def history(seed, tests, *, live=3, rate=0.1):
    fixes = tuple(Fix(test, test, fault, "alone", None, False) for fault, test in enumerate(tests))
    truth = Truth(10, live + 5, live, 100, 10, rate, rate / 2, rate * 2)
    return History(seed, 10, frozenset(range(9)), frozenset(range(9)), fixes, (truth,))


def test_scores_count_limits_and_unbounded_intervals_and_leave_out_unfitted_logs():
    histories = [history(1, [1, 2, 3, 11]), history(2, [1, 2, 10, 12, 13, 20]), history(3, [4])]
    endless, bare = Estimate(*[math.inf] * 3), Estimate(0.1, math.nan, math.nan)
    forecasts = [
        {
            "a": Forecast("converged", Estimate(1, 0, 2), Estimate(2, 1, 4), Estimate(0.05, 0.04, 0.06)),
            "b": Forecast("converged", Estimate(1, 1, 1), endless, bare),
        },
        {
            "a": Forecast("no-estimate", Estimate(2, 0, 2.5), replace(endless, low=2), Estimate(0.1, 0, 1)),
            "b": Forecast("converged", Estimate(9, 4, 12), endless, bare),
        },
        {},
    ]
    a, b = score(histories, forecasts)
    assert (a.model, a.fits, a.no_estimate, a.rank, b.rank) == ("a", 2, 1, 1.25, 1.75)
    assert (a.to_come.error, a.to_come.bias, a.to_come.held, a.to_come.below) == (0.5, -0.5, 0.5, 0.5)
    assert (a.remaining.held, a.remaining.unbounded, a.remaining_all.held) == (1, 0.5, 0.5)
    assert (a.rate.held, a.rate_compatible) == (0.5, 1)
    assert (b.remaining, b.rate.held, b.rate_compatible, b.to_come.held) == (None, None, None, 0.5)


def test_the_gap_is_the_replay_minus_real_builds():
    (gap,) = gaps([history(1, [1, 2], rate=0.3)], [history(1, [1, 2, 3, 4], rate=0.1)])
    assert (gap.more_failures.value, gap.more_rate.value, gap.same_faults) == pytest.approx((2, -0.2, 0.5))


def test_every_model_forecasts_a_log_and_none_a_log_of_two_failures():
    (played,) = replayed([0.01] * 60, tests=200, inputs=600, seeds=1)
    forecasts = forecast(played, 0.1)
    assert {"discrete", "goel-okumoto-imperfect", "lognormal", BY_AIC} < set(forecasts)
    assert forecasts["jelinski-moranda"].to_come.holds(played.to_come)
    assert forecast(history(1, [1, 2, 11]), 0) == {}


@given(st.lists(st.integers(0, 30), min_size=4, max_size=4).filter(any))
def test_coincidence_is_fishers_one_sided_test(cells):
    both, first, second, _ = cells
    expected = fisher_exact(np.reshape(cells, (2, 2)), alternative="greater").pvalue
    assert coincidence_p(both, both + first, both + second, sum(cells)) == pytest.approx(expected)


def test_holm_steps_down():
    assert holm(np.array([0.04, 0.01, 0.03, 0.6])).tolist() == pytest.approx([0.09, 0.04, 0.09, 0.6])
