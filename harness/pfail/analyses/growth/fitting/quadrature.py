"""A few hundred weighted times that stand in for any number of failure times in a likelihood.

A likelihood sums a smooth function of ln t over the failures. Cut ln t into short panels, and give each the
Gauss rule of its own failures (Golub and Welsch, 1969): four times and weights that share their first eight
moments. The sum then keeps nine digits or more, far more than counting the failures in periods would.
"""

import functools

import numpy as np

from pfail.arrays import FloatArray
from pfail.tables.failures import Failures

_MOST_SUMMED_ONE_BY_ONE = 1000
_NODES = 4
_WIDEST_PANEL = 0.125
# Failures that crowd into a short stretch make a steep curve, so they too are spread over many panels.
_FEWEST_PANELS = 32


@functools.lru_cache(maxsize=64)  # Every curve that is fitted to a log asks for the same ones.
def weighted_times(failures: Failures) -> tuple[FloatArray, FloatArray]:
    """Times, scaled so that testing ends at 1, and the number of timed failures that each stands for."""
    timed = failures.timed > 0
    times, weights = failures.moments[timed] / failures.end, failures.timed[timed]
    if times.size <= _MOST_SUMMED_ONE_BY_ONE:
        return times, weights
    logs = np.log(times)
    cuts = np.union1d(
        np.flatnonzero(np.diff(logs // _WIDEST_PANEL)) + 1,
        np.linspace(0, logs.size, _FEWEST_PANELS + 1)[1:-1].astype(int),
    )
    rules = [_gauss_rule(*panel) for panel in zip(np.split(logs, cuts), np.split(weights, cuts), strict=True)]
    nodes, weights = np.hstack(rules)
    return np.exp(nodes), weights


def _gauss_rule(points: FloatArray, weights: FloatArray) -> FloatArray:
    """A row of nodes over a row of weights, by Lanczos's method. Few distinct points get as few nodes."""
    centre, width = points[0], (points[-1] - points[0]) or 1.0
    scaled = (points - centre) / width
    basis = np.sqrt(weights / weights.sum())[None]
    while len(basis) < _NODES:
        vector = scaled * basis[-1]
        for _ in range(2):  # Once leaves rounding errors that matter when the vector nearly cancels.
            vector -= (basis @ vector) @ basis
        if (length := np.linalg.norm(vector)) < 1e-8:
            break
        basis = np.vstack([basis, vector / length])
    nodes, vectors = np.linalg.eigh(basis * scaled @ basis.T)
    return np.array([centre + width * nodes, weights.sum() * vectors[0] ** 2])
