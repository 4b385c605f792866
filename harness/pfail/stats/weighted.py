"""Rates from inputs that have weights, because they were not drawn from the profile itself."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pfail.arrays import FloatArray
from pfail.stats.intervals import Estimates, failure_rates


@dataclass(frozen=True)
class WeightedRates:
    """`effective_hits` is the effective sample size: so many hits of equal weight would be as precise.

    `effective_inputs` is the number of plain inputs that would be. Both are NaN where nothing hit.
    """

    rates: Estimates
    effective_hits: FloatArray
    effective_inputs: FloatArray


def weighted_rates(sums: ArrayLike, squares: ArrayLike, total: float, total_squares: float) -> WeightedRates:
    """The weighted share of inputs that hit, with an approximate 95% interval.

    `sums` and `squares` add up the weights, and their squares, of the inputs that hit; the totals those of
    all inputs. The interval is Clopper and Pearson's for the number of plain inputs that would give the same
    variance (Korn and Graubard, 1998), so with equal weights it is the exact one. It cannot allow for a way
    of hitting that no input took. Where none hit, the rate is 0 and there is no interval.

    >>> found = weighted_rates([0.003], [9e-8], 30_000.0, 50_000.0)
    >>> f"{found.rates.value[0]:.1e} {found.rates.high[0]:.1e} {found.effective_hits[0]:.0f}"
    '1.0e-07 1.2e-07 100'
    """
    hit, hit_squares = np.asarray(sums, dtype=float), np.asarray(squares, dtype=float)
    with np.errstate(divide="ignore", invalid="ignore"):
        rate = np.minimum(hit / total, 1.0)
        spread = (1 - rate) ** 2 * hit_squares + rate**2 * np.maximum(total_squares - hit_squares, 0)
        inputs = np.where(rate < 1, rate * (1 - rate) * total**2 / spread, np.divide(total**2, total_squares))
        effective_hits = hit**2 / hit_squares
    plain = failure_rates(rate * inputs, inputs)
    return WeightedRates(Estimates(rate, plain.low, plain.high), effective_hits, inputs)
