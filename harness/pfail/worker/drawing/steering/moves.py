"""The ways in which a node can hand some pins on to its parts.

A move's weight is the mean number of ways to find the pins under the node by that move. So a node's moves sum
to its moment, and choosing each move by its weight draws a derivation in proportion to its matches: this is
size-biasing along a spine (Lyons, Pemantle and Peres, 1995), for several spines at once.
"""

from collections.abc import Iterator, Sequence
from itertools import accumulate, product
from math import perm, prod
from typing import NamedTuple

from pfail.worker.drawing.steering.records import Kind, Lens, Moments, Node, Pin, Shape


class Move(NamedTuple):
    """The node takes a value from `low` to `high`, and `handed` gives a set of pins to each of some slots.

    A repetition gives each set to a copy of its own, whichever. `met` says that this node is one of the pins.
    """

    weight: float
    low: int
    high: int
    handed: tuple[tuple[int, int], ...]
    met: bool


class Moves:
    def __init__(self, nodes: Sequence[Node]) -> None:
        self.nodes = nodes
        self._laws: dict[tuple[Pin, int, int], list[float]] = {}

    def whole(self, number: int) -> Pin:
        """The pin that any value of the node meets."""
        return Pin(number, 0, len(self.nodes[number].chances) - 1)

    def law(self, pin: Pin, copies: int = 0, spare: int = 0) -> list[float]:
        """Running sums of the pin's chances, each times the ways to choose `copies` from all but `spare`."""
        if (pin, copies, spare) not in self._laws:
            node = self.nodes[pin.node]
            self._laws[pin, copies, spare] = list(
                accumulate(
                    node.chances[value] * perm(max(node.least + value - spare, 0), copies)
                    for value in range(pin.low, pin.high + 1)
                )
            )
        return self._laws[pin, copies, spare]

    def shape_law(self, shape: Shape) -> list[float]:
        slides = shape.parts and self.nodes[shape.pin.node].kind is Kind.REPEAT
        return self.law(shape.pin, 1, shape.parts[-1][0]) if slides else self.law(shape.pin)

    def shape_mean(self, shape: Shape) -> float:
        """The mean number of matches of a shape at one place of its node."""
        return self.shape_law(shape)[-1] * prod([self.shape_mean(part) for _, part in shape.parts])

    def of(self, number: int, wanted: int, pins: Sequence[Pin], moments: Moments, lens: Lens) -> list[Move]:
        """The moves of a node for the pins in the bit mask `wanted`. What `moments` lacks counts as 0."""
        options = [(self.whole(number), 0)]
        options += [(pins[bit.bit_length() - 1], bit) for bit in _bits(wanted)]
        return [
            Move(weight * lens.get(number, 1.0) ** (wanted ^ bit).bit_count(), low, high, handed, bool(bit))
            for pin, bit in options
            if pin.node == number
            for weight, low, high, handed in self._handing(pin, wanted ^ bit, moments)
            if weight
        ]

    def _handing(
        self, pin: Pin, wanted: int, moments: Moments
    ) -> Iterator[tuple[float, int, int, tuple[tuple[int, int], ...]]]:
        node = self.nodes[pin.node]

        def mean(slot: int, group: int) -> float:
            return moments.get(group, {}).get(node.part(slot), 0.0)

        if not wanted:
            yield self.law(pin)[-1], pin.low, pin.high, ()
        elif node.kind is Kind.CHOICE:
            for value in range(pin.low, pin.high + 1):
                yield node.chances[value] * mean(value, wanted), value, value, ((value, wanted),)
        elif node.kind is Kind.REPEAT:
            for groups in _partitions(wanted):
                if each := prod(mean(0, group) for group in groups):
                    yield each * self.law(pin, len(groups))[-1], pin.low, pin.high, tuple(enumerate(groups))
        else:
            bits = _bits(wanted)
            able = [[slot for slot in range(len(node.parts)) if mean(slot, bit)] for bit in bits]
            for slots in product(*able):
                handed: dict[int, int] = {}
                for slot, bit in zip(slots, bits, strict=True):
                    handed[slot] = handed.get(slot, 0) | bit
                yield prod(mean(*each) for each in handed.items()), 0, 0, tuple(handed.items())


def _bits(mask: int) -> list[int]:
    return [1 << position for position in range(mask.bit_length()) if mask >> position & 1]


def _partitions(mask: int) -> list[list[int]]:
    """Every way to split a set into groups."""
    found: list[list[int]] = [[]]
    for bit in _bits(mask):
        joined = [[*old[:at], old[at] | bit, *old[at + 1 :]] for old in found for at in range(len(old))]
        found = [*joined, *([*old, bit] for old in found)]
    return found
