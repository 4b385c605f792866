"""The rates of a run made with `--rare`, and how much stands behind each."""

import math
from dataclasses import dataclass

import numpy as np

from pfail.stats.intervals import Estimates, failure_rates
from pfail.stats.weighted import WeightedRates, weighted_rates
from pfail.store.records import WeightedSums, Weights

FEW_FAILURES = 5
"""Fewer effective failures show that no proposal aims at a fault. Those that came by luck may have weights
thousands of times below that of its likeliest way to fail, and so say nothing of how high its rate may be."""


@dataclass(frozen=True)
class WeightedFault:
    """What stands behind one weighted rate. The first two are None for a fault that never failed.

    `effective_failures` is the effective sample size: so many failures of equal weight would be as precise. A
    plain run would need `effective_inputs` for that. The fault failed on `plain_failures` of the run's
    `plain_inputs`, and `plain_high` is the top of that rate's 95% interval, which holds whatever the steered
    inputs missed.
    """

    effective_failures: float | None
    effective_inputs: float | None
    plain_inputs: int
    plain_failures: int
    plain_high: float | None


def weighted_failure_rates(weights: Weights) -> Estimates:
    """For a fault with few effective failures or none, only the plain inputs give an upper bound.

    Near 1 the same goes for the lower bound, since a few light passes would make the rate seem precise.
    """
    found, plain = weighted_shares(weights, weights.failures), _plain_rates(weights)
    rates = found.rates
    high = np.where(found.effective_hits >= FEW_FAILURES, rates.high, np.fmax(rates.high, plain.high))
    seldom_passed = (weights.plain_inputs - weights.plain_failures < FEW_FAILURES) & (rates.value < 1)
    low = np.where(seldom_passed, np.fmin(rates.low, plain.low), rates.low)
    return Estimates(rates.value, np.where(rates.value > 0, low, plain.low), high)


def weighted_faults(weights: Weights) -> list[WeightedFault]:
    found = weighted_shares(weights, weights.failures)
    columns = found.effective_hits, found.effective_inputs, _plain_rates(weights).high
    hits, inputs, high = ([None if math.isnan(cell) else cell for cell in each.tolist()] for each in columns)
    plain = [weights.plain_inputs] * len(hits), weights.plain_failures.tolist()
    return list(map(WeightedFault, hits, inputs, *plain, high))


def weighted_shares(weights: Weights, hits: WeightedSums) -> WeightedRates:
    return weighted_rates(hits.sums, hits.squares, weights.total, weights.squares)


def _plain_rates(weights: Weights) -> Estimates:
    return failure_rates(weights.plain_failures, weights.plain_inputs)
