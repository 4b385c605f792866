"""The functions that each fault's rate rests on, so that it can be kept when others are edited.

Those are the functions that the faulty build entered, and those that the oracle entered on any input that
reaches the fault. An input on which the oracle enters an edited function is tried again with every fault.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from pfail.engine.fault_schedule import Target
from pfail.engine.observed import Observed
from pfail.engine.outlines import Outlines
from pfail.store.copying import Keepable
from pfail.worker.messages import Trial


class Rests:
    """A set of functions is an integer, with a bit for each in the order of `Outlines.functions`."""

    def __init__(self, outlines: Outlines, targets: Sequence[Target], kept: Keepable | None) -> None:
        self._bits = {function: 1 << at for at, function in enumerate(outlines.functions)}
        self._owners = [self._bits[owner] if owner else 0 for owner in outlines.owners]
        self._targets, self._signatures, self._kept = targets, outlines.signatures, kept
        self._rests: dict[int, int | None] = dict.fromkeys(range(len(targets)), 0)
        self._rests.update(kept.rests if kept else {})

    def only(self, observed: Observed) -> dict[int, NDArray[np.bool_]]:
        """For the faults that are kept, the inputs that they must still be tried on."""
        if not self._kept:
            return {}
        blocks = [block for block, owner in enumerate(self._owners) if owner & self._kept.changed]
        return dict.fromkeys(self._kept.faults, observed.reaching(blocks))

    def add(self, observed: Observed, trials: Mapping[int, Trial]) -> None:
        entering: dict[int, int] = {}
        everywhere = 0
        for block in np.flatnonzero(observed.reach.any(axis=1) | (observed.imported > 0)).tolist():
            owner = self._owners[block]
            entering[owner] = entering.get(owner, 0) | int.from_bytes(observed.reach[block].tobytes())
            everywhere |= owner if observed.imported[block] else 0
        by_gates: dict[object, int] = {}
        for number, rests in self._rests.items():
            gates = self._targets[number].gates
            if (key := None if gates is None else tuple(gates)) not in by_gates:
                inputs = int.from_bytes(np.packbits(observed.reaching(gates)).tobytes())
                by_gates[key] = everywhere | sum(owner for owner, own in entering.items() if own & inputs)
            entered = trials[number].entered if number in trials else ()
            if rests is None or entered is None:
                self._rests[number] = None
            else:
                self._rests[number] = rests | by_gates[key] | sum(self._bits.get(each, 0) for each in entered)

    def by_signature(self) -> dict[str, str]:
        return {self._signatures[at]: f"{rests:x}" for at, rests in self._rests.items() if rests is not None}
