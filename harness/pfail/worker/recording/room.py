"""The limit on a call's size. Reading stops when it is passed, so a huge argument costs little."""

import sys
from itertools import islice
from typing import Any

from pfail.worker.recording.failures import Unstorable
from pfail.worker.recording.targets import dict_of

MAX_CALL_BYTES = 2 << 20
_TEXTS = frozenset([str, bytes, bytearray])
_CONTAINERS = frozenset([list, tuple, dict, set, frozenset])
_LONG = 200
_MARGIN = 1.5
_PROBES = 4
_PROBED_DEPTH = 4


class TooLarge(Unstorable):
    def __init__(self) -> None:
        super().__init__(f"it is over the limit of {MAX_CALL_BYTES >> 20} MiB")


class Room:
    """What is left of the limit."""

    def __init__(self) -> None:
        self._left = MAX_CALL_BYTES

    def take(self, size: int) -> None:
        self._left -= size
        if self._left < 0:
            raise TooLarge

    def check(self, value: Any) -> None:
        """Refuse a value before it is read, if that would be in vain."""
        kind = type(value)
        if kind in _TEXTS or kind in _CONTAINERS:
            if len(value) > _LONG:
                self.check_size(len(value))
                self.check_size(_estimate(value, _PROBED_DEPTH) / _MARGIN)
        elif kind is int:
            self.check_size(value.bit_length() // 8)

    def check_size(self, size: float) -> None:
        if size > self._left:
            raise TooLarge


def _estimate(value: Any, depth: int) -> float:
    """A low guess at the bytes of a value: in a long container, each item counts as the least of a few."""
    kind = type(value)
    if kind in _TEXTS:
        return len(value)
    if kind is float:
        return 3
    if kind is int:
        return int.bit_length(value) / 8
    if kind not in _CONTAINERS:
        fields = dict_of(value)
        return _estimate(fields, depth) if fields else 0
    if not (value and depth):
        return 0
    size = len(value)
    step = max(1, size // _PROBES) if size > 3 * _PROBES else 1
    if kind in (list, tuple):
        items = value[::step]
    else:
        items = list(islice(value.values() if kind is dict else value, 0, None, step))
    # A pickle holds a shared item once. Of the references, one is in `items` and one is the argument.
    shares = [max(1, sys.getrefcount(items[at]) - 2) for at in range(len(items))]
    costs = [2 + _estimate(item, depth - 1) / share for item, share in zip(items, shares, strict=True)]
    return min(costs) * size if step > 1 else sum(costs)
