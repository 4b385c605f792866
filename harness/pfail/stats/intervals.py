"""Rates with their intervals. Arguments are numbers or arrays; a value that is unknown is NaN."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pfail.arrays import FloatArray


@dataclass(frozen=True)
class Estimates:
    value: FloatArray
    low: FloatArray
    high: FloatArray


def failure_rates(
    failures: ArrayLike, inputs: ArrayLike, stopped: ArrayLike = False, *, level: float = 0.95
) -> Estimates:
    """Unbiased failure rates with exact intervals, for independent inputs.

    After a fixed number of inputs n the rate is failures / n, with the interval of Clopper and Pearson
    (1934). A fault that was `stopped` at its K-th failure was sampled inversely: its rate is (K − 1) / (n −
    1) (Haldane, 1945), and its interval comes from the negative binomial's tails. Taken together the two are
    unbiased when a fault ends at K failures or at the last input, whichever comes first (Girshick, Mosteller
    and Savage, 1946). A fault stopped at its first failure has no rate, and nor has one with no inputs.

    >>> rates = failure_rates([5, 5], [101, 101], stopped=[False, True])
    >>> rates.value.round(4).tolist(), rates.high.round(4).tolist()
    ([0.0495, 0.04], [0.1118, 0.0993])
    """
    from scipy.special import betaincinv

    k, n, last = np.broadcast_arrays(*(np.asarray(each, dtype=float) for each in (failures, inputs, stopped)))
    tail = (1 - level) / 2
    known = n > 0
    known &= (last == 0) | (k > 1)
    # The last input of a stopped fault was bound to fail, so it says nothing about how high the rate may be.
    with np.errstate(divide="ignore", invalid="ignore"):
        value = (k - last) / (n - last)
    low = np.where(k > 0, betaincinv(np.maximum(k, 1), n - k + 1, tail), 0.0)
    high = np.where(k < n, betaincinv(k - last + 1, np.maximum(n - k, 1), 1 - tail), 1.0)
    return Estimates(*(np.where(known, each, np.nan) for each in (value, low, high)))


def grouped_rate(failed: ArrayLike, groups: ArrayLike) -> Estimates:
    """The share of inputs that `failed`, where those of one group may go together, as a visitor's calls do.

    The variance is that of resampling whole groups. It gives an effective number of inputs, which is lowered
    for having few groups and then put into the exact interval (Korn and Graubard, 1998). With no failure, or
    nothing else, the groups are all that is known to be independent.

    >>> grouped_rate([0] * 40, [at // 4 for at in range(40)]).high.round(3).item()
    0.308
    """
    from scipy.special import betaincinv, stdtrit

    hits, numbers = np.asarray(failed, dtype=float), np.unique(groups, return_inverse=True)[1]
    if not hits.size:
        return failure_rates(0, 0)
    sizes, rate = np.bincount(numbers), float(hits.mean())
    effective = sizes.sum() ** 2 / (sizes**2).sum()
    if 0 < rate < 1 and sizes.size > 1:
        residuals = np.bincount(numbers, hits) - rate * sizes
        variance = sizes.size / (sizes.size - 1) * (residuals**2).sum() / hits.size**2
        fewer = (stdtrit(hits.size - 1, 0.975) / stdtrit(sizes.size - 1, 0.975)) ** 2
        effective = min(hits.size, fewer * rate * (1 - rate) / max(variance, 1e-300))
    tail = np.array([0.025, 0.975])
    k, n = rate * effective, effective
    low, high = betaincinv([max(k, 1e-9), k + 1], [n - k + 1, max(n - k, 1e-9)], tail)
    return Estimates(np.asarray(rate), np.asarray(low if k else 0.0), np.asarray(high if rate < 1 else 1.0))


def execution_rates(executions: ArrayLike, squares: ArrayLike, inputs: int) -> Estimates:
    """Mean executions an input, with approximate 95% intervals. `squares` sums the inputs' squared counts.

    A block's executions are worth executions² / squares inputs that ran it once each: the two means have the
    same relative variance. The interval is that number's, scaled. It is exact if no input runs the block
    twice.
    """
    total = np.asarray(executions, dtype=float)
    burst = np.where(total > 0, np.asarray(squares) / np.maximum(total, 1), 1.0)
    singles = failure_rates(np.minimum(total / burst, inputs), inputs)
    return Estimates(total / inputs, singles.low * burst, singles.high * burst)


def rate_ratios(first: Estimates, second: Estimates) -> Estimates:
    """second / first for independent estimates, with an interval made from theirs (Zou and Donner, 2008).

    Where one rate is 0, the interval's finite end is the quotient of the two nearest ends.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = second.value / first.value
        down = np.hypot(np.log(second.value / second.low), np.log(first.high / first.value))
        up = np.hypot(np.log(second.high / second.value), np.log(first.value / first.low))
        either_zero = (first.value == 0) | (second.value == 0)
        low = np.where(either_zero, second.low / first.high, ratio * np.exp(-down))
        high = np.where(either_zero, second.high / first.low, ratio * np.exp(up))
    return Estimates(ratio, low, high)
