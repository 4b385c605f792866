"""Inputs dealt into batches, which keep what faults have in common at a small cost.

Faults that fail on the same inputs are correlated in an unknown way. Inputs are independent, and so are
batches of them, so a bootstrap that weights whole batches at random keeps that correlation, whatever it is.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pfail.arrays import FloatArray

Integers = NDArray[np.int64]

BATCHES = 256


def deal(failing: Sequence[Integers], inputs: Integers) -> tuple[Integers, Integers]:
    """Each fault's failures and inputs in each batch.

    Fault j was tried on the inputs numbered below `inputs[j]`, and failed on those in `failing[j]`.
    """
    failures = np.array([np.bincount(numbers % BATCHES, minlength=BATCHES) for numbers in failing])
    return failures, (inputs[:, None] - np.arange(BATCHES) + BATCHES - 1) // BATCHES


def loadings(failing: Sequence[Integers], inputs: Integers) -> FloatArray:
    """A unit vector for each fault. The product of two estimates the correlation of their failure counts."""
    failures, tried = deal(failing, inputs)
    residuals = failures - tried * (failures.sum(axis=1) / inputs)[:, None]
    residuals[~residuals.any(axis=1), 0] = 1  # Failures spread perfectly evenly point nowhere.
    return np.asarray(residuals / np.linalg.norm(residuals, axis=1, keepdims=True))
