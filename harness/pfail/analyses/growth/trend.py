"""The Laplace test (Cox and Lewis, 1966): do failures come earlier than a constant rate would put them?"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import ndtr

from pfail.arrays import FloatArray
from pfail.tables.failures import Failures


@dataclass(frozen=True)
class Trend:
    """`laplace` is standard normal under a constant rate, and negative under growth. `p` is two-sided."""

    laplace: float
    p: float
    verdict: Literal["growth", "no trend", "decay"]


@np.errstate(all="ignore")
def laplace_factors(failures: Failures) -> FloatArray:
    """The statistic as it stood at the end of each period; NaN while there is too little to test.

    A counted failure stands at the middle of its period. A failure that ends the data is left out, since it
    fixes the end and is not free to fall anywhere.
    """
    ends, lengths = failures.ends / failures.end, failures.lengths / failures.end
    closing = np.minimum(failures.timed, 1)
    counted, timed = np.cumsum(failures.counts), np.cumsum(failures.timed) - closing
    total = np.cumsum(failures.counts * (ends - lengths / 2) + failures.timed * ends) - closing * ends
    variance = (counted + timed) * ends**2 / 12 - counted * np.cumsum(lengths**3) / (12 * ends)
    factors = (total - (counted + timed) * ends / 2) / np.sqrt(variance)
    return np.where(variance > 1e-12 * ends**2, factors, np.nan)


def laplace_test(failures: Failures) -> Trend:
    """The verdict is at the 5% level."""
    factor = float(laplace_factors(failures)[-1])
    p = 2 * float(ndtr(-abs(factor)))
    if math.isnan(p) or p >= 0.05:
        return Trend(factor, p, "no trend")
    return Trend(factor, p, "growth" if factor < 0 else "decay")
