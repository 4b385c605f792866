"""Inputs that look for a first failure: a draw from some proposal, with a few more rare choices made in it.

They have no weights and count in no rate, so they can be as unlike the profile as is useful.
"""

from collections.abc import Mapping
from itertools import accumulate
from math import log
from random import Random

from pfail.inputs.rare.steering import Steering
from pfail.inputs.rare.variants import rarity, vary
from pfail.worker.drawing.steering.derivations import Bent, Derivation, pick
from pfail.worker.drawing.steering.records import Kind, Pattern

_CHANGES = (0, 1, 1, 2, 2, 3, 4, 6, 9, 14)
_UNUSUAL = 0.05
_PER_CHOICE = 0.002
_LOG_FARTHEST_TAIL = log(1e-8)
_MOST_COPIES = 2000
_KEPT_PLACES = 500_000


class Explorer:
    """An input depends on its seed alone, so one that there was no room to keep can be drawn again."""

    def __init__(self, steering: Steering, shares: Mapping[Pattern, float]) -> None:
        self._steering = steering
        self._patterns = list(shares)
        self._sums = list(accumulate(shares.values()))
        self._kept: dict[str, Derivation] = {}
        self._room = _KEPT_PLACES
        # A choice is worth changing as far as its rarest value is rare for its number of values.
        self._interest = [
            0.0 if len(node.chances) == 1 else _interest(node.kind, node.chances) for node in steering.nodes
        ]

    def draw(self, seed: str) -> Derivation | None:
        """With no patterns, a plain draw. None if it met the limit on recursion."""
        if seed in self._kept:
            return self._kept[seed]
        derivation = self._draw(Random(seed))
        if derivation and len(derivation.nodes) <= self._room:
            self._kept[seed] = derivation
            self._room -= len(derivation.nodes)
        return derivation

    def _draw(self, rng: Random) -> Derivation | None:
        try:
            if not self._patterns:
                return self._steering.derive(None, rng)
            derivation = self._steering.derive(self._patterns[pick(self._sums, rng.random)], rng)
            changes = rng.choice(_CHANGES)
            later = changes // 3 if rng.random() < 0.5 else 0  # These can change what the first brought in.
            for count in (changes - later, later):
                if count:
                    derivation = vary(self._steering, derivation, self._changes(derivation, count, rng), rng)[
                        0
                    ]
        except Bent:
            return None
        return derivation

    def _changes(self, derivation: Derivation, count: int, rng: Random) -> dict[int, int]:
        """Half the time they are near the rarest choice, which itself is kept."""
        steering, places_of = self._steering, derivation.places_of
        places = [place for place, node in enumerate(derivation.nodes) if self._interest[node]]
        rarest = min(places, key=lambda place: rarity(steering, derivation, place), default=0)
        kept = set(derivation.path(rarest))
        places = [place for place in places if place not in kept]
        if rng.random() < 0.5:
            ranked = sorted(places, key=lambda place: abs(place - rarest))
            weights = {place: 1 / (3 + rank) ** 2 for rank, place in enumerate(ranked)}
        else:
            weights = {place: 1 / len(places_of[derivation.nodes[place]]) for place in places}
        sums = list(accumulate(weights[place] * self._interest[derivation.nodes[place]] for place in places))
        chosen = [places[pick(sums, rng.random)] for _ in range(count if places else 0)]
        return {place: self._value(derivation.nodes[place], rng) for place in chosen}

    def _value(self, number: int, rng: Random) -> int:
        node = self._steering.nodes[number]
        if node.kind is Kind.CHOICE or len(node.chances) == 2:
            return pick(list(accumulate(-log(chance) for chance in node.chances)), rng.random)
        limit, rarities = rng.random() ** 2 * _LOG_FARTHEST_TAIL, self._steering.rarities[number]
        usual = rarities.index(max(rarities))
        beyond = (
            range(usual + 1, min(len(rarities), _MOST_COPIES)) if rng.random() < 0.8 else range(usual)[::-1]
        )
        return next((value for value in beyond if log(rarities[value]) <= limit), beyond[-1] if beyond else 0)


def oddness(steering: Steering, derivation: Derivation) -> float:
    """How far a derivation is from the profile. The least odd example shows the likeliest way to fail."""
    taken = zip(map(steering.rarities.__getitem__, derivation.nodes), derivation.values, strict=True)
    rarities = [own[value] for own, value in taken if len(own) > 1]
    return _PER_CHOICE * len(rarities) + sum(log(_UNUSUAL / each) for each in rarities if each < _UNUSUAL)


def _interest(kind: Kind, chances: tuple[float, ...]) -> float:
    if kind is Kind.REPEAT and len(chances) > 2:
        return 0.5
    return min(0.25 + log(max(chances) / min(chances)), 4.0)
