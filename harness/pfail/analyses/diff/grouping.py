"""Put each changed input with the part of the change that best accounts for it.

An input may reach many parts, most of them harmless. Parts are ranked by the coefficient of Ochiai, as in
spectrum-based fault localisation (Abreu, Zoeteweij and van Gemund, 2007): the best is reached by many of the
changed inputs and by few others. It takes the changed inputs that reach it, and the rest are ranked again.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

Mask = NDArray[np.bool_]


def group_inputs(reach: Mask, changed: Mask) -> Iterator[tuple[list[int], Mask]]:
    """Yield rows of `reach` that the inputs cannot tell apart, with the changed inputs that they take.

    `reach` has a row for each part and a column for each input. Every changed input must be in some row.
    """
    unchanged = reach[:, ~changed].sum(axis=1)
    left = np.flatnonzero(changed)
    while left.size:
        hits = reach[:, left].sum(axis=1)
        best = int(np.argmax(hits / np.sqrt(np.maximum(hits + unchanged, 1))))
        taken = left[reach[best, left]]
        alike = (hits == hits[best]) & (unchanged == unchanged[best]) & reach[:, taken].all(axis=1)
        members = np.zeros_like(changed)
        members[taken] = True
        yield np.flatnonzero(alike).tolist(), members
        left = left[~members[left]]
