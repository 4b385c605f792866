"""The textbook Kolmogorov-Smirnov tests, two-sided and exact for independent values without ties.

They give what `scipy.stats.kstest` and `ks_2samp` give. Importing `scipy.stats` takes longer than a quick run
does, so they are written with NumPy alone.
"""

import math

import numpy as np

from pfail.arrays import FloatArray


def one_sample_distance(cumulative: FloatArray) -> float:
    """The K-S distance of a sample, from the hypothesised distribution function at each of its values."""
    steps = np.arange(len(cumulative) + 1) / len(cumulative)
    ordered = np.sort(cumulative)
    return float(max((steps[1:] - ordered).max(), (ordered - steps[:-1]).max()))


def one_sample_p(distance: float, size: int) -> float:
    if distance >= 1:
        return 0.0
    if size * distance <= 0.5:
        return 1.0
    # This far out, the chance of crossing both bounds is under 2e-6 of the chance of crossing one.
    if distance >= 0.5 or size * distance**2 > 2.2:
        return min(1.0, 2 * _one_sided_p(distance, size))
    return max(0.0, 1 - _chance_within(distance, size))


def two_sample_distance(first: FloatArray, second: FloatArray) -> float:
    values = np.concatenate([first, second])
    below = [np.searchsorted(np.sort(each), values, side="right") / len(each) for each in (first, second)]
    return float(np.abs(below[0] - below[1]).max())


def two_sample_p(distance: float, first_size: int, second_size: int) -> float:
    """The share of all orders of the two samples that stray by `distance` or more (Hodges, 1958).

    An order is a path through an m × n lattice. For each point of one diagonal after another, `strayed` is
    the share of the paths to it that have strayed, which keeps small p-values precise (Viehmann, 2021).
    """
    m, n = sorted((first_size, second_size))
    limit = round(distance * m * n)
    if limit == 0:
        return 1.0
    taken = np.arange(m + 1.0)
    strayed = np.ones(m + 2)  # Shifted by one, so that position 0 stands for the point outside the lattice.
    strayed[1] = 0.0
    for step in range(1, m + n + 1):
        low = max(step - n, (step * m - limit) // (m + n) + 1, 0)
        high = min(m, step, -((-step * m - limit) // (m + n)) - 1)
        if low > high:
            return 1.0
        share = taken[low : high + 1] / step
        strayed[low + 1 : high + 2] = (
            share * strayed[low : high + 1] + (1 - share) * strayed[low + 1 : high + 2]
        )
        strayed[low] = 1.0
    return min(1.0, float(strayed[m + 1]))


def _log_factorials(largest: int) -> FloatArray:
    return np.array([math.lgamma(value + 1) for value in range(largest + 1)])


def _one_sided_p(d: float, n: int) -> float:
    """Birnbaum and Tingey (1951): d·Σ C(n, j)·(1 − d − j/n)^(n − j)·(d + j/n)^(j − 1)."""
    j = np.arange(n)
    j = j[1 - d - j / n > 0]
    factorials = _log_factorials(n)
    choices = factorials[n] - factorials[j] - factorials[n - j]
    return d * float(np.exp(choices + (n - j) * np.log(1 - d - j / n) + (j - 1) * np.log(d + j / n)).sum())


def _chance_within(d: float, n: int) -> float:
    """Durbin (1973): n!/nⁿ times the middle element of Hⁿ, for a matrix H of side 2⌈nd⌉ − 1."""
    k = math.ceil(n * d)
    h = k - n * d
    side = 2 * k - 1
    order = np.arange(side)[:, None] - np.arange(side) + 1
    matrix = (order >= 0).astype(float)
    powers = h ** np.arange(1, side + 1)
    matrix[:, 0] -= powers
    matrix[-1, :] -= powers[::-1]
    matrix[-1, 0] += max(0.0, 2 * h - 1) ** side
    # Divided by e, the matrix holds Poisson probabilities, so that its powers cannot overflow.
    matrix *= np.exp(-1 - _log_factorials(side)[np.maximum(order, 0)])
    matrix[matrix < 1e-30] = 0.0  # Products of such terms underflow, which is slow and changes nothing.
    middle = float(np.linalg.matrix_power(matrix, n)[k - 1, k - 1])
    return middle * math.exp(math.lgamma(n + 1) + n - n * math.log(n))
