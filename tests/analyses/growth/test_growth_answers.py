"""Answers and their intervals, against closed forms, brute force and simulation."""

import math

import numpy as np
import pytest
from pytest import approx

from pfail.analyses.growth.holdout import beginnings, forecast_error, forecast_held_out
from pfail.analyses.growth.models.catalogue import Settings, fit_model
from pfail.analyses.growth.trend import laplace_factors, laplace_test
from pfail.errors import InputError
from pfail.tables.failures import Failures

HALF_CHI_SQUARE = 2.705543 / 2
TIMES = -np.log(1 - (np.arange(50) + 0.5) / 60) * 10  # The quantiles of 60 faults with rate 0.1.
LOG = Failures.from_times(TIMES, end=18)


def test_goel_okumoto_answers_follow_their_closed_forms():
    fit = fit_model("goel-okumoto", LOG)
    a, b = fit.diagnosis.parameters.values()
    left = a * math.exp(-b * 18)
    assert fit.remaining().value == approx(left)
    assert (fit.intensity().value, fit.mttf().value) == approx((b * left, 1 / (b * left)))
    assert fit.mttf().low == approx(1 / fit.intensity().high)
    assert fit.reliability(2).value == approx(math.exp(-left * (1 - math.exp(-2 * b))))
    assert fit.failures_by(30).value == approx(50 + left * (1 - math.exp(-12 * b)))
    assert fit.testing_needed(0.05).value == approx(math.log(b * left / 0.05) / b)
    assert fit.testing_needed(100).high == 0


def test_jelinski_moranda_answers_count_the_faults_that_are_left():
    fit = fit_model("jelinski-moranda", LOG)
    total, phi = fit.diagnosis.parameters.values()
    assert fit.intensity().value == approx(phi * (total - 50))
    assert fit.reliability(2).value == approx(math.exp(-2 * phi * (total - 50)))


def test_musa_okumoto_has_endless_faults_and_a_slow_way_to_a_target():
    fit = fit_model("musa-okumoto", LOG)
    a, b = fit.diagnosis.parameters.values()
    assert fit.remaining().low == math.inf
    assert fit.testing_needed(0.05).value == approx((a * b / 0.05 - 1) / b - 18, rel=1e-3)


def test_intervals_are_the_extremes_over_a_grid_of_plausible_parameters():
    fit = fit_model("goel-okumoto", LOG)
    a, b = np.meshgrid(np.linspace(35, 130, 900), np.linspace(0.02, 0.2, 900))
    plausible = (
        50 * np.log(a * b) - b * TIMES.sum() - a * (1 - np.exp(-18 * b)) >= fit.loglik - HALF_CHI_SQUARE
    )
    rate = (a * b * np.exp(-18 * b))[plausible]
    wait = np.log(rate / 0.05) / b[plausible]
    assert (fit.intensity().low, fit.intensity().high) == approx((rate.min(), rate.max()), rel=3e-3)
    needed = fit.testing_needed(0.05)
    assert (needed.low, needed.high) == approx((wait.min(), wait.max()), rel=5e-3)


def test_the_interval_of_jelinski_morandas_faults_is_their_profile_likelihood():
    fit = fit_model("jelinski-moranda", LOG)
    left = np.linspace(0, 100, 20_001)
    phi = 50 / (TIMES.sum() + 18 * left)
    profile = np.log(left[:, None] + np.arange(1, 51)).sum(axis=1) + 50 * np.log(phi) - 50
    plausible = left[profile >= profile.max() - HALF_CHI_SQUARE]
    assert (fit.remaining().low, fit.remaining().high) == approx((plausible[0], plausible[-1]), abs=0.05)


def test_an_interval_is_unbounded_when_a_constant_rate_is_plausible():
    fit = fit_model("goel-okumoto", Failures.from_counts([9, 8, 9, 7, 7, 6]))
    assert fit.diagnosis.status == "converged"
    assert fit.remaining().value < fit.remaining().high == fit.testing_needed(1).high == math.inf
    assert math.isfinite(fit.failures_by(12).high)
    assert fit.cautions() == ['the data do not rule out "constant rate" (a → ∞ and b → 0)']


def test_intervals_hold_the_truth_about_nine_times_in_ten():
    rng, held = np.random.default_rng(0), []
    for _ in range(120):
        times = np.sort(rng.exponential(1, rng.poisson(150)))
        fit = fit_model("goel-okumoto", Failures.from_times(times[times < 1.7], end=1.7))
        held.append(
            [fit.remaining().holds((times > 1.7).sum()), fit.failures_by(2.5).holds((times < 2.5).sum())]
        )
    assert np.mean(held, axis=0) == approx(0.9, abs=0.07)


def test_counts_that_scatter_widen_the_intervals():
    means = 600 * -np.diff(np.exp(-np.arange(21) / 10))
    calm, wild = (
        fit_model("goel-okumoto", Failures.from_counts((means * swing).round()))
        for swing in (1, 1 + 0.8 * np.sin(np.arange(20)))
    )
    assert calm.dispersion() == 1 < 4 < wild.dispersion()
    assert wild.intensity().high / wild.intensity().low > (calm.intensity().high / calm.intensity().low) ** 2


def test_laplace_on_times_leaves_out_a_failure_that_ends_the_log():
    def by_hand(times, end):
        return (times.mean() - end / 2) / (end / math.sqrt(12 * times.size))

    assert laplace_test(LOG).laplace == approx(by_hand(TIMES, 18))
    assert laplace_test(Failures.from_times(TIMES)).laplace == approx(by_hand(TIMES[:-1], TIMES[-1]))


@pytest.mark.parametrize(
    ("counts", "verdict"), [([20, 9, 6, 2], "growth"), ([5, 6, 5, 4], "no trend"), ([1, 4, 9, 20], "decay")]
)
def test_laplace_on_equal_periods(counts, verdict):
    trend, total = laplace_test(Failures.from_counts(counts)), sum(counts)
    assert trend.laplace == approx((np.arange(4) @ counts - 1.5 * total) / math.sqrt(15 / 12 * total))
    assert trend.verdict == verdict


def test_laplace_on_unequal_periods_is_standard_normal_under_a_constant_rate():
    rng, lengths = np.random.default_rng(0), np.array([30.0, 1, 2, 12, 5])
    logs = (Failures.from_counts(rng.poisson(2 * lengths), ends=lengths.cumsum()) for _ in range(1000))
    factors = [laplace_factors(log)[-1] for log in logs]
    assert (np.mean(factors), np.std(factors)) == approx((0, 1), abs=0.08)


def test_a_held_out_forecast_sees_nothing_after_its_cut():
    logs = [Failures.from_counts([30, 22, 15, 11, 8, last]) for last in (6, 60)]
    usual, burst = (forecast_held_out("goel-okumoto", log, beginnings(log), Settings()) for log in logs)
    assert [each.known for each in usual] == [3, 4, 5]
    assert [each.failures for each in usual] == [each.failures for each in burst]
    assert forecast_error(usual) < 0.02 and forecast_error(burst) == approx(54 / 146, abs=0.02)


def test_grouping_and_cutting_keep_the_failures():
    log = Failures.from_times([0, 1, 2, 2, 4.5], end=5)
    assert (log.grouped(2).ends.tolist(), log.grouped(2).counts.tolist()) == ([2, 4, 5], [4, 0, 1])
    assert (log.until(3).end, log.until(3).total) == (3, 4)
    assert Failures.from_counts([1, 2, 3, 4]).grouped(2).counts.tolist() == [3, 7]
    with pytest.raises(InputError, match="would split a period"):
        Failures.from_counts([1, 2, 3, 4]).grouped(1.5)
