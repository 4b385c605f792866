"""Counts a derivation's matches of a pattern, which is all that its density under a proposal depends on."""

from collections import Counter
from collections.abc import Iterator
from math import factorial

from pfail.worker.drawing.steering.derivations import Derivation
from pfail.worker.drawing.steering.records import Bundle, Kind, Lens, Pattern, Pin, Shape, Steerable


def count_matches(pattern: Pattern, derivation: Derivation, grammar: Steerable) -> float:
    """Each match counts as much as the lenses make it."""
    form = pattern.form
    if isinstance(form, Bundle):
        at_anchors = _bundle_matches(form, derivation, grammar.shallow)
    else:
        places = _places(form.pin, derivation)
        at_anchors = {place: _shape_matches(form, place, derivation, grammar) for place in places}
    total, lens = 0.0, grammar.lens(pattern)
    for place, matches in at_anchors.items():
        if matches:
            for above in derivation.path(place)[1:] if lens else ():
                matches *= lens.get(derivation.nodes[above], 1.0)
            total += matches
    return total


def _places(pin: Pin, derivation: Derivation) -> Iterator[int]:
    for place in derivation.places_of.get(pin.node, ()):
        if pin.low <= derivation.values[place] <= pin.high:
            yield place


def _shape_matches(shape: Shape, place: int, derivation: Derivation, grammar: Steerable) -> float:
    value, node = derivation.values[place], grammar.nodes[shape.pin.node]
    if not shape.pin.low <= value <= shape.pin.high:
        return 0.0
    if not shape.parts:
        return 1.0
    total, children = 0.0, derivation.children[place]
    for first in range(node.least + value - shape.parts[-1][0] if node.kind is Kind.REPEAT else 1):
        matches = 1.0
        for slot, part in shape.parts:
            matches *= _shape_matches(part, children[first + slot], derivation, grammar)
            if not matches:
                break
        total += matches
    return total


def _bundle_matches(bundle: Bundle, derivation: Derivation, lens: Lens) -> dict[int, float]:
    """Pins are either equal or never met in the same place, so each kind is counted apart."""
    matches = dict.fromkeys(derivation.places_of.get(bundle.anchor, ()), 1.0)
    for pin, times in Counter(bundle.pins).items():
        # Under each anchor: the ways to choose none of the pin's places, one, two and so on.
        ways: dict[int, list[float]] = {}
        for place in _places(pin, derivation):
            scale = 1.0
            for above in derivation.path(place):
                scale *= lens.get(derivation.nodes[above], 1.0)
                if above in matches:
                    sums = ways.setdefault(above, [1.0] + [0.0] * times)
                    for chosen in range(times, 0, -1):
                        sums[chosen] += scale * sums[chosen - 1]
        matches = {place: matches[place] * sums[times] * factorial(times) for place, sums in ways.items()}
    return matches
