"""Confidence limits, against the formula in plain Python and against simulations with a known rate."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binom

from pfail.analyses.growth.claim import windows_of
from pfail.stats.limits import limit_after_fixes, usual_limit
from pfail.tables.failures import Failures

quick = settings(max_examples=40, derandomize=True, deadline=None)
gaps = st.lists(st.integers(0, 1000), max_size=30)


def log_of(gaps, quiet):
    return Failures.from_times(np.cumsum(gaps), end=sum(gaps) + quiet)


def evidence(times, end, rate):
    total = 1 / (len(times) + 2)
    for k, start in enumerate([0, *times]):
        for a in (0.3, 0.5, 0.7, 0.85, 0.95, 0.999):
            total += (1 - a) ** (len(times) - k) * math.exp(a * rate * (end - start)) / (k + 1) / (k + 2) / 6
    return total


@quick
@given(gaps, st.integers(1, 5000), st.sampled_from([0.5, 0.95, 0.999999]))
def test_the_limit_is_where_the_evidence_reaches_one_over_alpha(gaps, quiet, confidence):
    limit = windows_of(log_of(gaps, quiet)).limit(confidence)
    times = list(itertools.accumulate(gaps))
    assert evidence(times, sum(gaps) + quiet, limit) == pytest.approx(1 / (1 - confidence))


@quick
@given(gaps, st.integers(1, 5000), st.floats(1e-6, 0.99))
def test_the_quiet_use_needed_brings_the_limit_to_the_target(gaps, quiet, share):
    windows = windows_of(log_of(gaps, quiet))
    target = share * windows.limit()
    more = windows.quiet_use_needed(target)
    assert windows_of(log_of(gaps, quiet + more)).limit() == pytest.approx(target)
    assert windows.quiet_use_needed(windows.limit() * 1.001) == 0


@pytest.mark.parametrize("scale", [1e-40, 1, 1e40])
def test_no_failure_gives_the_reference_value_in_any_unit(scale):
    assert windows_of(Failures.from_times([], end=scale)).limit() * scale == pytest.approx(4.4533, abs=1e-4)


def test_dividing_quiet_time_changes_nothing():
    daily = Failures.from_counts([3, 0, 0, 1, 0, 0, 0])
    merged = Failures.from_counts([3, 0, 1, 0], ends=[1, 3, 4, 7])
    assert windows_of(daily).limit() == pytest.approx(windows_of(merged).limit())


def test_a_tester_who_stops_when_it_flatters_is_seldom_wrong_and_by_the_usual_rule_often():
    """A steady rate of 1 is the hardest case. The limits are lowest just before a failure."""
    rng, wrong, usually_wrong = np.random.default_rng(0), 0, 0
    for _ in range(200):
        times = np.cumsum(rng.exponential(1, 20))
        logs = [Failures.from_times(times[:at], end=times[at]) for at in range(times.size)]
        wrong += any(windows_of(log).shows(1.0) for log in logs)
        usually_wrong += any(usual_limit(log.lengths[-1]) < 1 for log in logs)
    assert 0 < wrong <= binom.ppf(0.99, 200, 0.05)
    assert usually_wrong / 200 == pytest.approx(1 - 0.95**20, abs=0.1)


@pytest.mark.parametrize(("faults", "rate"), [(1, 0.006), (10, 0.001), (50, 0.002), (2000, 1e-5)])
def test_the_limit_after_fixes_holds(faults, rate):
    counts = np.random.default_rng(0).binomial(1000, rate, (400, faults))
    left = rate * (counts == 0).sum(axis=1)
    limits = np.array([limit_after_fixes(each, 1000) for each in counts])
    assert np.mean(left > limits) <= 0.05


def test_the_limit_after_fixes_follows_its_formula():
    expected = (math.log(20) - 2 * math.log(0.4) - math.log(1 - 0.6**3)) / 600
    assert limit_after_fixes(np.array([1, 0, 3, 1]), 1000) == pytest.approx(expected)
