"""Do the faults of each group have one failure rate? With one group this is H1 of Shima, Takada, Matsumoto
and Torii (1997), and with a group for each module H2.

Both tests use Pearson's sum of squared differences between each fault's failures and its group's pooled rate.
They differ in how they find its distribution.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pfail.analyses.rates.batches import BATCHES, Integers, deal
from pfail.arrays import FloatArray

_REPLICATES = 1999


@dataclass(frozen=True)
class Homogeneity:
    """`statistic` is near `freedom` when rates are equal and faults fail independently."""

    statistic: float
    freedom: int
    p: float


def compare_on_shared_inputs(failing: Sequence[Integers], inputs: Integers, groups: Integers) -> Homogeneity:
    """A wild bootstrap: the sign of each batch's differences is drawn at random.

    Cochran's Q would need every pair of faults to be correlated alike, and mutations of one line are not.
    """
    failures, tried = deal(failing, inputs)
    pooled = _pooled(failures.sum(axis=1, keepdims=True), inputs, groups)
    differences = failures - pooled * tried
    # Fitting the pooled rate takes each group's sum out of the statistic, so it must leave each batch too.
    differences -= inputs[:, None] * _pooled(differences, inputs, groups)
    differences *= _scale(pooled, inputs)
    signs = 2.0 * np.random.default_rng(0).integers(2, size=(BATCHES, _REPLICATES), dtype=np.int8) - 1
    return _judge(
        np.square(differences.sum(axis=1)).sum(), np.square(differences @ signs).sum(axis=0), groups
    )


def compare_counts(failures: Integers, inputs: Integers, groups: Integers) -> Homogeneity:
    """For counts alone, which must be taken as independent binomials. Small counts are allowed for by
    simulation.
    """

    def pearson(counts: Integers) -> FloatArray:
        pooled = _pooled(counts, inputs, groups)
        statistic: FloatArray = np.square((counts - pooled * inputs[:, None]) * _scale(pooled, inputs)).sum(
            axis=0
        )
        return statistic

    observed = failures[:, None]
    shape = (len(failures), _REPLICATES)
    drawn = np.random.default_rng(0).binomial(inputs[:, None], _pooled(observed, inputs, groups), shape)
    return _judge(pearson(observed)[0], pearson(drawn), groups)


def _pooled(counts: Integers | FloatArray, inputs: Integers, groups: Integers) -> FloatArray:
    """For each fault and each column of `counts`, its group's sum over its group's inputs."""
    pooled = np.empty(counts.shape)
    for group in np.unique(groups):
        members = groups == group
        pooled[members] = counts[members].sum(axis=0) / inputs[members].sum()
    return pooled


def _scale(pooled: FloatArray, inputs: Integers) -> FloatArray:
    variance = inputs[:, None] * pooled * (1 - pooled)
    return 1 / np.sqrt(np.where(variance > 0, variance, np.inf))


def _judge(statistic: float, simulated: FloatArray, groups: Integers) -> Homogeneity:
    as_large = np.count_nonzero(simulated >= statistic - 1e-9 * (1 + statistic))
    freedom = len(groups) - len(np.unique(groups))
    return Homogeneity(max(float(statistic), 0.0), freedom, (1 + int(as_large)) / (1 + len(simulated)))
