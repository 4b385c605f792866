"""The warnings of a claim, on simulated logs that do and do not break its assumptions."""

import numpy as np
import pytest

from pfail.analyses.growth.departures import find_rise, has_bursts
from pfail.tables.failures import Failures


def forms(times):
    """A log of length 1, as times and as counts."""
    timed = Failures.from_times(np.sort(times[times < 1]), end=1)
    return timed, timed.grouped(1 / 200)


@pytest.mark.parametrize("faults", [30, 3000])
def test_a_rate_that_falls_steeply_sets_off_no_warning(faults):
    rng = np.random.default_rng(0)
    for log in forms(rng.exponential(1 / rng.lognormal(1, 3, faults))):
        assert (find_rise(log), has_bursts(log)) == (None, False)


def test_a_late_rise_is_found_though_the_log_as_a_whole_improves():
    rng = np.random.default_rng(0)
    for log in forms(np.append(rng.exponential(0.15, 100), rng.uniform(0.9, 1, 20))):
        assert find_rise(log) == pytest.approx(0.9, abs=0.09)


def test_duplicates_are_bursts():
    for log in forms(np.repeat(np.random.default_rng(0).exponential(0.4, 25), 3)):
        assert has_bursts(log)


def test_the_ties_of_a_coarse_clock_are_no_bursts():
    days = np.ceil(np.sort(np.random.default_rng(0).uniform(0, 60, 150)))
    assert not has_bursts(Failures.from_times(days, end=60))


@pytest.mark.parametrize(
    "log",
    [
        Failures.from_times([], end=5),
        Failures.from_times([0], end=5),
        Failures.from_times([5]),
        Failures.from_counts([7]),
        Failures.from_counts([0, 0, 0]),
    ],
)
def test_the_shortest_logs_set_off_no_warning(log):
    assert (find_rise(log), has_bursts(log)) == (None, False)
