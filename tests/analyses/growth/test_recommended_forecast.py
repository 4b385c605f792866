"""The recommended forecast, against simulations whose future is known, and on odd logs."""

import math
from dataclasses import astuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from pfail.analyses.growth.recommended import posterior
from pfail.analyses.growth.recommended.habits import Course, Habit
from pfail.analyses.growth.recommended.outlook import Outlook, why_no_outlook
from pfail.analyses.growth.recommended.stretches import cut
from pfail.tables.failures import Failures

COUNTS = [21, 17, 19, 12, 13, 8, 9, 5, 6, 3, 4, 2]


def test_with_only_a_constant_rate_allowed_it_is_the_textbook_answer(monkeypatch):
    """Under a flat prior on ln(rate), n failures make the rate gamma, and the next count negative
    binomial."""
    monkeypatch.setattr(posterior, "HABITS", [Habit(Course((0, 0)), 0, 1e-4, 1e-7, 1)])
    outlook = Outlook(Failures.from_counts([2, 0, 1, 3, 0, 1, 1, 0, 2, 2]))
    assert astuple(outlook.rate()) == approx(stats.gamma(12, scale=0.1).ppf([0.5, 0.05, 0.95]), rel=0.03)
    more = np.array(astuple(outlook.failures_by(30))) - 12
    assert more == approx(stats.nbinom(12, 1 / 3).ppf([0.5, 0.05, 0.95]), abs=1.01)


@pytest.mark.slow
def test_intervals_hold_on_programs_whose_faults_have_lognormal_rates():
    rng, counts, rates, widths = np.random.default_rng(0), [], [], []
    for _ in range(25):
        each = rng.lognormal(-4, 2.5, 100)
        found = rng.exponential(1 / each)
        outlook = Outlook(Failures.from_times(np.sort(found[found < 200]), end=200))
        later = outlook.failures_by(400)
        counts.append(later.holds((found < 400).sum()))
        rates.append(outlook.rate().holds(each[found >= 200].sum()))
        widths.append(later.high - later.low)
    assert np.mean(counts) >= 0.8 and np.mean(rates) >= 0.8
    assert np.median(widths) < 25


@pytest.mark.parametrize(
    "law", [stats.uniform(0, 2), stats.expon(0, 0.25), stats.gamma(2, 0, 0.25), stats.lomax(0.3, 0, 0.01)]
)
def test_a_long_log_overrules_what_is_assumed(law):
    times = np.sort(law.rvs(20_000, random_state=0))
    outlook = Outlook(Failures.from_times(times[times < 1], end=1))
    later, actual = outlook.failures_by(1.5), (times < 1.5).sum()
    assert later.holds(actual) and later.value == approx(actual, abs=0.15 * (actual - outlook.failures.total))
    assert outlook.rate().value == approx(20_000 * law.pdf(1), rel=0.12)


def test_bursts_widen_the_interval():
    steady, bursty = (
        Outlook(Failures.from_counts(counts)).failures_by(30)
        for counts in ([20] * 20, [0, 55, 3, 22, 0, 0, 71, 9, 0, 40] * 2)
    )
    assert bursty.high - bursty.low > 1.5 * (steady.high - steady.low)


def test_the_unit_of_time_changes_nothing():
    weeks, seconds = (
        Outlook(Failures.from_counts(COUNTS, ends=unit * np.arange(1, 13))) for unit in (1, 604_800)
    )
    assert weeks.failures_by(18) == seconds.failures_by(18 * 604_800)
    assert weeks.rate().value == approx(seconds.rate().value * 604_800)


def test_a_long_wait_for_the_first_failure_does_not_hide_the_trend():
    times = np.sort(np.random.default_rng(0).exponential(30, 200))
    plain, late = (Outlook(Failures.from_times(start + times[times < 60])) for start in (0, 1.7e9))
    assert late.rate().value == approx(plain.rate().value, rel=0.25)


def test_a_long_quiet_means_few_failures_to_come():
    assert Outlook(Failures.from_times(np.arange(1, 51), end=5000)).failures_by(10_000).high <= 52


def test_a_coarse_clock_is_not_taken_for_bursts():
    days = np.repeat(np.arange(1, 13), COUNTS)
    assert cut(Failures.from_times(days)).counts.tolist() == cut(Failures.from_counts(COUNTS)).counts.tolist()


@pytest.mark.parametrize(
    ("log", "reason"),
    [
        (Failures.from_times([1, 2, 4, 9]), "fewer than 5 failures"),
        (Failures.from_counts([90, 40, 10]), "too few periods"),
        (Failures.from_counts([0] * 20 + [50]), "too few periods"),
        (Failures.from_times([7] * 9), "too few periods"),
    ],
)
def test_a_log_that_says_too_little_gets_no_forecast(log, reason):
    assert reason in why_no_outlook(log)


PERIODS = st.tuples(st.sampled_from([1e-6, 0.3, 1, 1, 7, 1e4]), st.sampled_from([0, 0, 1, 2, 30, 10**6]))


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.lists(PERIODS, min_size=4, max_size=40), st.booleans())
@pytest.mark.filterwarnings("error")
def test_any_log_gets_a_reason_or_finite_answers_in_order(periods, timed):
    lengths, counts = np.array(periods, dtype=float).T
    log = Failures(np.cumsum(lengths), counts * (not timed), counts * timed)
    if why_no_outlook(log):
        return
    assert cut(log).counts.sum() == log.total
    outlook = Outlook(log)
    rows = [outlook.failures_by(log.end * factor) for factor in (1, 1.01, 2, 1e6)]
    assert astuple(rows[0]) == (log.total,) * 3
    assert all(0 <= each.low <= each.value <= each.high < math.inf for each in [*rows, outlook.rate()])
    assert [row.value for row in rows] == sorted(row.value for row in rows)
