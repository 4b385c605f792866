"""Finds the choices that a failure needs, by undoing the others in an example (Zeller and Hildebrandt, 2002).

A *suspect* is an unlikely choice that has not been cleared. It is cleared by changing it, if the example
then still fails. So a needed choice is never cleared just because the same value came up again.
"""

from collections.abc import Generator, Iterable
from itertools import accumulate
from random import Random

from pfail.inputs.rare.steering import Steering
from pfail.inputs.rare.variants import rarity, vary
from pfail.worker.drawing.steering.derivations import Bent, Derivation, pick
from pfail.worker.drawing.steering.records import Kind, Pin

Asking = Generator[list[Derivation], list[bool], bool]
"""Yields inputs to try, and is sent which of them failed."""

_UNLIKELY_VALUE = 0.5
_UNLIKELY_COUNT = 0.25
_RAREST_FIRST = (1, 3, 8)
_MOST_TESTS = 70


class Shrinker:
    def __init__(self, steering: Steering, example: Derivation, rng: Random) -> None:
        self._steering = steering
        self._rng = rng
        self._tests = 0
        self.example = example
        self._suspects = [place for place in range(len(example.nodes)) if self._is_unlikely(place)]

    def shrink(self) -> Generator[list[Derivation], list[bool], dict[int, Pin]]:
        """Give the places of `example`, as it then is, that are needed, each with the values that will do."""
        for keep in _RAREST_FIRST:
            ranked = sorted(self._suspects, key=lambda place: rarity(self._steering, self.example, place))
            if (yield from self._clear(ranked[keep:])):
                break
        size = len(self._suspects)
        while size > 1:
            size = (size + 1) // 2
            yield from self._sweep(size)
        # What was drawn in a suspect's stead may have spoilt the failure by chance, so each is tried again.
        yield from self._sweep(1)
        for position in range(len(self._suspects)):
            if position < len(self._suspects):
                yield from self._settle_count(position)
        above = self._above(self._suspects)
        return {place: pin for place in self._suspects if (pin := self._pin(place, above))}

    def _sweep(self, size: int) -> Generator[list[Derivation], list[bool], None]:
        """From the end, so that a choice comes after those that lie under it."""
        stop = len(self._suspects)
        while stop > 0:
            start = max(stop - size, 0)
            yield from self._clear(self._suspects[start:stop])
            stop = min(start, len(self._suspects))

    def _clear(self, places: list[int]) -> Asking:
        staying = set(self._suspects).difference(places)
        kept = staying | self._above(staying)
        changes = {}
        for place in places:
            if self._is_count(place):
                changes[place] = max(self._usual(place), self._least_value(place, kept))
            elif place not in kept:
                changes[place] = self._other_value(place)
        changes = {place: value for place, value in changes.items() if value != self.example.values[place]}
        return (yield from self._try(changes, kept)) if changes else False

    def _settle_count(self, position: int) -> Generator[list[Derivation], list[bool], None]:
        """Bisect for the count nearest to the usual one at which the example still fails."""
        place = self._suspects[position]
        if not self._is_count(place):
            return
        passing = max(self._usual(place), self._least_value(place, self._kept()))
        suspects = len(self._suspects)
        while len(self._suspects) == suspects:
            place = self._suspects[position]
            middle = (passing + self.example.values[place]) // 2
            if middle in (passing, self.example.values[place]):
                break
            if not (yield from self._try({place: middle}, self._kept())):
                passing = middle

    def _try(self, changes: dict[int, int], kept: set[int]) -> Asking:
        self._tests += 1
        if self._tests > _MOST_TESTS:
            return False
        try:
            variant, moved = vary(self._steering, self.example, changes, self._rng, kept)
        except Bent:
            return False
        (fails,) = yield [variant]
        if fails:
            left = [
                moved[at]
                for at in self._suspects
                if at in moved and (at not in changes or self._is_count(at))
            ]
            self.example = variant
            self._suspects = list(filter(self._is_unlikely, left))
        return fails

    def _pin(self, place: int, above: set[int]) -> Pin | None:
        """None for a count that is no more than the copies which hold needed choices."""
        number, value = self.example.nodes[place], self.example.values[place]
        if not self._is_count(place):
            return Pin(number, value, value)
        if value < self._usual(place):
            return Pin(number, 0, value)
        whole = self._steering.moves.whole(number)
        is_implied = whole.high > 1 and place in above and value <= self._least_value(place, self._kept())
        return None if is_implied else whole._replace(low=value)

    def _kept(self) -> set[int]:
        return {*self._suspects, *self._above(self._suspects)}

    def _above(self, places: Iterable[int]) -> set[int]:
        found: set[int] = set()
        for place in places:
            while place and (place := self.example.parents[place]) not in found:
                found.add(place)
        return found

    def _is_count(self, place: int) -> bool:
        return self._steering.nodes[self.example.nodes[place]].kind is Kind.REPEAT

    def _is_unlikely(self, place: int) -> bool:
        is_wide = self._is_count(place) and len(self._steering.rarities[self.example.nodes[place]]) > 2
        limit = _UNLIKELY_COUNT if is_wide else _UNLIKELY_VALUE
        if self._is_count(place) and self.example.values[place] == self._usual(place):
            return False
        return rarity(self._steering, self.example, place) <= limit

    def _usual(self, place: int) -> int:
        rarities = self._steering.rarities[self.example.nodes[place]]
        return rarities.index(max(rarities))

    def _least_value(self, place: int, kept: set[int]) -> int:
        copies = sum(child in kept for child in self.example.children[place].values())
        return copies - self._steering.nodes[self.example.nodes[place]].least

    def _other_value(self, place: int) -> int:
        chances, old = self._steering.nodes[self.example.nodes[place]].chances, self.example.values[place]
        value = pick(list(accumulate(chances[:old] + chances[old + 1 :])), self._rng.random)
        return value + (value >= old)
