"""How much more testing brings a falling intensity down to a target."""

from collections.abc import Callable

import numpy as np

from pfail.arrays import FloatArray

# Further testing as a multiple of the testing so far. A target that takes longer is never reached.
_FURTHER = np.append(0, np.geomspace(1e-4, 1e6, 600))


def testing_to_reach(intensity: Callable[[FloatArray], FloatArray], target: float) -> FloatArray:
    """The last crossing of each row of `intensity(s)`, as scaled time after the end of testing.

    Where the target is met already the result is negative, by a margin that a search can follow.
    """
    excess = np.log(np.maximum(intensity(1 + _FURTHER), 1e-300) / target)
    above = excess > 0
    last = _FURTHER.size - 1 - above[:, ::-1].argmax(axis=1)
    rows, at = np.arange(len(excess)), np.minimum(last, _FURTHER.size - 2)
    share = excess[rows, at] / (excess[rows, at] - excess[rows, at + 1])
    crossing = _FURTHER[at] + share * np.diff(_FURTHER)[at]
    return np.where(above[:, -1], np.inf, np.where(above.any(axis=1), crossing, excess.max(axis=1)))
