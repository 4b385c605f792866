"""Do two faults fail on the same inputs more often than chance would have them?"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import hypergeom

from pfail.arrays import FloatArray


def coincidence_p(both: ArrayLike, first: ArrayLike, second: ArrayLike, inputs: int) -> FloatArray:
    """Fisher's exact test, one-sided: the chance that independent faults with so many failures among
    `inputs` would share `both` of them or more.

    >>> coincidence_p([2], [2], [2], 4).round(4).tolist()
    [0.1667]
    """
    return np.asarray(hypergeom.sf(np.asarray(both) - 1, inputs, first, second), dtype=float)


def holm(p_values: FloatArray) -> FloatArray:
    """Adjust for making all these tests at once (Holm, 1979), however they depend on each other."""
    order = np.argsort(p_values, kind="stable")
    adjusted = np.empty_like(p_values)
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)
