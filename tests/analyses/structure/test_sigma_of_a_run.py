"""`sigma` on a run whose counts the test states."""

import math

import numpy as np
import pytest

from pfail.analyses.structure.api import sigma

EXECUTIONS = [1, 3, 10, 30, 100, 300, 1000]


def test_sigma_sets_the_measured_beside_the_predicted(make_run):
    run = make_run({"office": ([*EXECUTIONS, 0], [])}, sources={"sums.py": "if a: b\n" * 8})
    result = sigma(run)
    assert (result.branches, result.exact) == (8, pytest.approx(math.sqrt(3)))
    (measured,) = result.measured
    assert (measured.branches_reached, measured.sigma) == (7, pytest.approx(np.log(EXECUTIONS).std()))
