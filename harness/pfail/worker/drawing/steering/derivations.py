"""A derivation is the record of every choice behind one input.

A grammar's compiled sampler is several times as fast as this walk, but it keeps no record and cannot be
steered. Both give the same distribution.
"""

from _random import Random
from bisect import bisect
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from itertools import accumulate
from math import floor

from pfail.worker.drawing.grammars import matching
from pfail.worker.drawing.steering.records import Kind, Steerable

Chance = Callable[[], float]
Step = tuple[int, "Mapping[int, Guide]"]
Guide = Callable[[int, int], Step]
"""Given a node and its place in the derivation, decides its value, and the guides of some slots under it.

A slot without a guide is drawn as the profile says.
"""

_TEXT, _SERIES, _RULE, _CHOICE, _REPEAT, _SPAN, _CHECKED = Kind
_UNGUIDED: Mapping[int, Guide] = {}


class Bent(Exception):
    """The derivation met the limit on recursion."""


class Derivation:
    """The *places* of a derivation, parents first. For each: its node, its value, its parent and its slot."""

    nodes: tuple[int, ...]
    values: tuple[int, ...]
    parents: tuple[int, ...]
    slots: tuple[int, ...]

    def __init__(self, text: str, places: list[tuple[int, int, int, int]]) -> None:
        self.text = text
        self.nodes, self.values, self.parents, self.slots = zip(*places, strict=True)

    @cached_property
    def places_of(self) -> dict[int, list[int]]:
        found: dict[int, list[int]] = {}
        for place, node in enumerate(self.nodes):
            found.setdefault(node, []).append(place)
        return found

    @cached_property
    def children(self) -> list[dict[int, int]]:
        """For each place, the place in each of its slots. Fixed text has none."""
        found: list[dict[int, int]] = [{} for _ in self.nodes]
        for place in range(1, len(found)):
            found[self.parents[place]][self.slots[place]] = place
        return found

    def path(self, place: int) -> list[int]:
        """The place and those above it, from the bottom up."""
        places = [place]
        while places[-1]:
            places.append(self.parents[places[-1]])
        return places


def pick(sums: Sequence[float], random: Chance) -> int:
    """A position, given the running sums of the positions' weights."""
    return bisect(sums, random() * sums[-1], 0, len(sums) - 1)


class Deriver:
    def __init__(self, grammar: Steerable, description: str) -> None:
        self._grammar = grammar
        self._description = description
        self._edges = [list(accumulate(node.chances[:-1])) for node in grammar.nodes]

    def derive(self, random: Chance, guide: Guide | None = None, root: int = 0) -> Derivation:
        """Raises Bent. The text still has the marks that a grammar with %ignore puts after each token."""
        nodes, edges, budget = self._grammar.nodes, self._edges, self._grammar.budget
        pieces: list[str] = []
        places: list[tuple[int, int, int, int]] = []
        pending = [(root, guide, -1, 0, 0)]
        while pending:
            number, guide, parent, slot, depth = pending.pop()
            node = nodes[number]
            kind, place = node.kind, len(places)
            if kind is _TEXT:
                pieces.append(node.text)
                continue
            value, guides = 0, _UNGUIDED
            if guide:
                value, guides = guide(number, place)
            elif kind >= _CHOICE:
                value = floor(random() * node.size) if node.size else bisect(edges[number], random())
            places.append((number, value, parent, slot))
            if kind is _CHOICE:
                pending.append((node.parts[value], guides.get(value), place, value, depth))
            elif kind <= _RULE:
                if node.cost:
                    budget -= node.cost
                    depth += 1
                    if budget < 0 or depth > self._grammar.depth:
                        raise Bent
                for slot in range(len(node.parts) - 1, -1, -1):
                    pending.append((node.parts[slot], guides.get(slot), place, slot, depth))
            elif kind is _REPEAT:
                for slot in range(node.least + value - 1, -1, -1):
                    pending.append((node.parts[0], guides.get(slot), place, slot, depth))
            else:
                pieces.append(chr(node.least + value) if kind is _SPAN else self._checked(number, value))
        return Derivation("".join(pieces), places)

    def _checked(self, number: int, seed: int) -> str:
        """The value of such a token seeds its text, so that a copy of the derivation has the same."""
        node, stream = self._grammar.nodes[number], Random()
        stream.seed(seed)

        def draw() -> str:
            return self.derive(stream.random, root=node.least).text

        return matching(self._description, draw, node.text, node.name)()
