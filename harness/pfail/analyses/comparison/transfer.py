"""Testing under one profile and using under another (Bishop and Bloomfield, 2003).

If a fault's Pfail does not depend on the profile, its failure rate in use is its Pfail in test times its
block's execution rate in use.
"""

from dataclasses import dataclass

import numpy as np

from pfail.arrays import FloatArray

FEWEST_SCORED = 5


@dataclass(frozen=True)
class TransferScore:
    """The prediction against assuming no change. An error is the geometric mean factor of the misses.

    `closer` and `farther` count the faults on which the prediction did better and worse, and `p` is their
    two-sided sign test.
    """

    faults: int
    predicted_error: float
    unchanged_error: float
    closer: int
    farther: int
    p: float


def block_factors(tested: FloatArray, used: FloatArray) -> FloatArray:
    """X in use over X in test; NaN for a block that the test did not reach. The mean of the rest is S."""
    return np.asarray(used / np.where(tested > 0, tested, np.nan))


def predict_rates(pfail: FloatArray, used: FloatArray) -> FloatArray:
    """Pfail in test times X in use. No fault fails on more than every input."""
    return np.minimum(pfail * used, 1.0)


def score_transfer(
    predicted: FloatArray, unchanged: FloatArray, measured: FloatArray, inputs: int
) -> TransferScore | None:
    """Score two guesses at rates that were `measured` on so many `inputs`. None for fewer than 5 faults.

    Those inputs cannot tell low rates apart, so any rate below half a failure counts as half a failure.
    """
    from scipy.special import bdtr

    if len(measured) < FEWEST_SCORED:
        return None
    guesses = np.maximum([predicted, unchanged], 0.5 / inputs)
    errors = np.abs(np.log(guesses / np.maximum(measured, 0.5 / inputs)))
    gain = errors[1] - errors[0]
    closer, farther = int((gain > 1e-9).sum()), int((gain < -1e-9).sum())
    predicted_error, unchanged_error = np.exp(errors.mean(axis=1)).tolist()
    p = min(1.0, 2 * float(bdtr(min(closer, farther), closer + farther, 0.5)))
    return TransferScore(len(measured), predicted_error, unchanged_error, closer, farther, p)
