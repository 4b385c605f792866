"""`rates` on a run whose counts the test states."""

import numpy as np

from pfail.analyses.rates.api import rates


def test_rates_of_a_run_use_its_failing_inputs_and_skip_the_excluded(run_of):
    failing = [np.arange(5, 205), np.arange(5, 220), np.arange(5, 1005)]
    run = run_of(
        [200, 215, 1000],
        excluded=5,
        set_apart=[2],
        failing_inputs=lambda profile, position: failing[position],
        excluded_inputs=lambda profile: np.arange(5),
    )
    (sample,) = rates(run).samples
    assert (sample.faults, sample.always_failed, sample.equal.verdict) == (2, 0, "rejected")
