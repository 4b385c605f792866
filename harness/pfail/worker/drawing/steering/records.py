"""A weighted grammar as a table of nodes, and the proposals that steer draws from it."""

from enum import IntEnum
from typing import NamedTuple


class Kind(IntEnum):
    TEXT = 0
    SERIES = 1
    RULE = 2
    CHOICE = 3
    REPEAT = 4
    SPAN = 5
    """One character of a wide range. It is never steered."""
    CHECKED = 6
    """A token that is drawn again until its pattern matches. Its chances are unknown: it is never steered."""


class Node(NamedTuple):
    """One part of a grammar. Node 0 is the whole input, and `parts` are the numbers of other nodes.

    Each time that a node is drawn it takes a *value*, which indexes `chances`: for a choice the alternative,
    and for a repetition the number of copies beyond the `least`. `cost` is what a recursive rule takes from
    an input's budget. A span has `size` characters from the code point `least` on. A checked token has its
    pattern as `text`, and the number of its body as `least`. `keys` are those by which a profile sets the
    chances.
    """

    kind: Kind
    parts: tuple[int, ...] = ()
    chances: tuple[float, ...] = (1.0,)
    least: int = 0
    size: int = 0
    cost: int = 0
    text: str = ""
    name: str = ""
    keys: tuple[str, ...] = ()

    def part(self, slot: int) -> int:
        """A *slot* is the position of an alternative, of a part of a series, or of a copy."""
        return self.parts[0 if self.kind is Kind.REPEAT else slot]


class Pin(NamedTuple):
    """A node with a value from `low` to `high`."""

    node: int
    low: int
    high: int


class Shape(NamedTuple):
    """A pattern that fixes a piece of a derivation: a pin, and a shape in each of some slots under it.

    Under a repetition the slots count from any one copy, so only the distances between them are fixed.
    """

    pin: Pin
    parts: "tuple[tuple[int, Shape], ...]" = ()


class Bundle(NamedTuple):
    """A pattern that asks for a few pins, each in a place of its own, anywhere under one `anchor` node."""

    anchor: int
    pins: tuple[Pin, ...]


class Pattern(NamedTuple):
    """What a proposal puts into each input. If `deep`, it prefers a place far down in a recursion."""

    form: Shape | Bundle
    deep: bool = False

    @property
    def anchor(self) -> int:
        return self.form.anchor if isinstance(self.form, Bundle) else self.form.pin.node


Lens = dict[int, float]
"""For each recursive rule, the factor by which a place counts more for every time that it lies inside it.

Factors below 1 keep the mean number of places finite where only the depth limit ends a recursion. Factors
above 1 favour deep places.
"""

Moments = dict[int, dict[int, float]]
"""For each set of some pins, as a bit mask, and each node: the mean number of ways to find them under it."""


class Proposal(NamedTuple):
    """The profile, with each derivation made likelier in proportion to its matches of a pattern.

    So a derivation is `matches / mean` times as likely as under the profile. `to_anchor` are the moments of
    the pattern's anchor, and `to_pins` those of a bundle's pins.
    """

    pattern: Pattern
    mean: float
    to_anchor: Moments
    to_pins: Moments


class Steerable(NamedTuple):
    """A grammar under one profile. A derivation is bent if it needs more than `depth` or `budget`."""

    nodes: tuple[Node, ...]
    depth: int
    budget: int
    shallow: Lens
    deep: Lens

    def lens(self, pattern: Pattern) -> Lens:
        return self.deep if pattern.deep else self.shallow
