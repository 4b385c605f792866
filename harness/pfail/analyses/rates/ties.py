"""Ties between failure counts, which suggest that intensities take a few discrete values.

Counts also tie by chance, the more so when they are small or when the faults fail on the same inputs. The
test therefore smooths the observed intensities, and draws counts from them in the way that ties most: nested,
each fault failing wherever a rarer one does.
"""

import numpy as np
from numpy.typing import NDArray

from pfail.arrays import FloatArray

# Smaller counts tie so often that they would drown the rest.
FEWEST_FAILURES = 10

_REPLICATES = 999
_NARROWEST_BANDWIDTH = 0.05


def count_tied(values: FloatArray) -> int:
    """How many values equal at least one other."""
    sizes = np.unique(values, return_counts=True)[1]
    return int(sizes[sizes > 1].sum())


def chance_of_so_few_distinct(failures: NDArray[np.int64], inputs: int) -> tuple[float, float]:
    """The number of distinct counts to expect of smooth intensities, and the chance of no more than were
    seen.
    """
    logs = np.log(-np.log1p(-failures / inputs))
    bandwidth = max(0.9 * logs.std() * len(logs) ** -0.2, _NARROWEST_BANDWIDTH)  # Silverman's rule
    rng = np.random.default_rng(0)
    shape = (_REPLICATES, len(logs))
    smooth = rng.choice(logs, shape) + bandwidth * rng.standard_normal(shape)
    # Reflection keeps the intensities within the observed range, so that smoothing does not thin them out.
    low, span = logs.min() - _NARROWEST_BANDWIDTH, np.ptp(logs) + 2 * _NARROWEST_BANDWIDTH
    smooth = low + span - np.abs((smooth - low) % (2 * span) - span)
    rates = np.sort(-np.expm1(-np.exp(smooth)), axis=1)
    between = rng.multinomial(inputs, np.diff(rates, axis=1, prepend=0, append=1))[:, 1:-1]
    distinct = 1 + np.count_nonzero(between, axis=1)
    as_few = int(np.count_nonzero(distinct <= len(np.unique(failures))))
    return float(distinct.mean()), (1 + as_few) / (1 + _REPLICATES)
