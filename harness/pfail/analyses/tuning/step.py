"""The failure rate in use that a test profile is predicted to leave, and one step towards a better profile.

A fault in a block of reach R fails at the rate P·R, with P as in `stats.risk`. It outlasts t tests with the
chance exp(−t·P·R_test), and then fails in use at the rate P·R_use.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, minimize
from scipy.special import hyp1f1, softmax

from pfail.analyses.tuning.logits import Logits
from pfail.arrays import FloatArray
from pfail.stats.risk import ALPHA, BETA, MEAN_SHARE

_CAUTION = 0.25
"""What a step pays for each nat by which it moves the distribution of an input."""
_RIDGE = 0.001
_LONGEST_STEP = 1.0
_LENGTH_PENALTY = 50.0
_ITERATIONS = 30


def rates_left(in_use: FloatArray, in_test: FloatArray, tests: float) -> FloatArray:
    """For a fault in each block: E[P·R_use·exp(−t·P·R_test)]."""
    return np.asarray(MEAN_SHARE * in_use * hyp1f1(ALPHA + 1, ALPHA + BETA + 1, -tests * in_test))


@dataclass(frozen=True)
class Draws:
    """Inputs drawn under `logits`, a row for each: its tallies, the targets that it hit, and its length."""

    logits: FloatArray
    taken: FloatArray
    met: FloatArray
    hit: FloatArray
    lengths: FloatArray


def step(
    logits: Logits, samples: Sequence[Draws], in_use: FloatArray, tests: float, length: float
) -> FloatArray:
    """Improve on the last sample's logits, keeping the mean input within `length`.

    The reach under other logits is estimated by reweighting every sample so far. That is sound only nearby,
    so a step pays for its Kullback-Leibler distance.
    """
    taken, met, hit, lengths = (
        np.concatenate([getattr(each, part) for each in samples])
        for part in ("taken", "met", "hit", "lengths")
    )
    drawn = np.logaddexp.reduce(
        [
            np.log(len(each.met)) + taken @ each.logits - met @ logits.expand(each.logits)[0]
            for each in samples
        ]
    )
    start, visits = samples[-1].logits, samples[-1].met.mean(axis=0)
    start_norms, start_means = logits.expand(start)

    def cost(point: FloatArray) -> tuple[float, FloatArray]:
        norms, means = logits.expand(point)
        shares = softmax(taken @ point - met @ norms - drawn)
        in_test, mean_length = shares @ hit, shares @ lengths
        left = rates_left(in_use, in_test, tests).sum()
        slopes = -tests * MEAN_SHARE * in_use * hyp1f1(ALPHA + 2, ALPHA + BETA + 2, -tests * in_test)
        slopes *= (ALPHA + 1) / (ALPHA + BETA + 1) / left
        excess = max(np.log(mean_length / length), 0.0)
        worth = hit @ slopes + 2 * _LENGTH_PENALTY * excess * lengths / mean_length
        pull = shares * (worth - shares @ worth)
        gradient = pull @ taken - (pull @ met)[logits.sites] * means

        moved, each_visits = point - start, visits[logits.sites]
        distance = visits @ (norms - start_norms) - (each_visits * start_means) @ moved
        gradient += _CAUTION * each_visits * (means - start_means) + 2 * _RIDGE * moved
        penalty = _LENGTH_PENALTY * excess**2 + _CAUTION * distance + _RIDGE * moved @ moved
        return float(np.log(left) + penalty), gradient

    bounds = Bounds(start - _LONGEST_STEP, np.minimum(start + _LONGEST_STEP, logits.ceiling))
    found = minimize(
        cost, start, jac=True, method="L-BFGS-B", bounds=bounds, options={"maxiter": _ITERATIONS}
    )
    return np.asarray(found.x)
