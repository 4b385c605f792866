"""The patterns that could stand for a shrunk example, from the most general to the most exact.

A general pattern takes in ways of failing that the example does not show, but its draws may seldom fail. The
search climbs the ladder until they mostly do, and keeps every rung.
"""

from collections.abc import Iterable, Iterator, Mapping

from pfail.inputs.rare.steering import Steering
from pfail.inputs.rare.variants import rarity
from pfail.worker.drawing.steering.derivations import Derivation
from pfail.worker.drawing.steering.records import Bundle, Kind, Pattern, Pin, Shape

_MOST_PINS = 4
_MOST_LEVELS = 60
_MOST_CONTEXTS = 3
_RARE = 0.07
_NESTED = 3


def make_ladder(steering: Steering, example: Derivation, needed: Mapping[int, Pin]) -> list[Pattern]:
    rungs = dict.fromkeys(_rungs(steering, example, needed))
    return [pattern for pattern in rungs if pattern and steering.proposal(pattern).mean > 0]


def _rungs(steering: Steering, example: Derivation, needed: Mapping[int, Pin]) -> Iterator[Pattern | None]:
    if not needed:
        return
    above = {higher for place in needed for higher in example.path(place)[1:]}
    ends = [place for place in needed if place not in above or not _is_single(steering, needed[place])]
    rare = [place for place in needed if rarity(steering, example, place) < _RARE]

    def bundles(places: list[int]) -> Iterator[Pattern | None]:
        if places:
            pins = [needed[place] for place in places]
            yield _bundle(0, pins)
            yield _bundle(example.nodes[_meeting(example, places)], pins)

    def shape(top: int, *, deep: bool = False) -> Pattern | None:
        paths = [example.path(place) for place in ends]
        if max(path.index(top) for path in paths) > _MOST_LEVELS:
            return None
        return Pattern(_shape(steering, example, needed, above | needed.keys(), top), deep)

    yield from bundles([place for place in ends if place in rare])
    yield from bundles(ends)
    yield from bundles(sorted({*ends, *rare}))
    meeting = _meeting(example, ends)
    yield shape(meeting)
    path = example.path(meeting)
    if sum(steering.nodes[example.nodes[place]].cost > 0 for place in path) >= _NESTED:
        yield shape(meeting, deep=True)
    contexts = [place for place in path[1:] if place in needed]
    step = -(-len(contexts) // _MOST_CONTEXTS) or 1
    yield from map(shape, contexts[::-1][::step][::-1])
    yield shape(0)


def _is_single(steering: Steering, pin: Pin) -> bool:
    """Whether the pin is an alternative or an option, which whatever lies under it implies."""
    node = steering.nodes[pin.node]
    return node.kind is Kind.CHOICE or node.least + len(node.chances) == 2


def _meeting(example: Derivation, places: Iterable[int]) -> int:
    return max(set.intersection(*(set(example.path(place)) for place in places)))


def _bundle(anchor: int, pins: list[Pin]) -> Pattern | None:
    """None if there are too many, or if one place could meet two that differ."""
    if len(pins) == 1:
        return Pattern(Shape(pins[0]))
    overlap = any(a != b and a.node == b.node and a.low <= b.low <= a.high for a in pins for b in pins)
    return None if overlap or len(pins) > _MOST_PINS else Pattern(Bundle(anchor, tuple(sorted(pins))))


def _shape(
    steering: Steering, example: Derivation, needed: Mapping[int, Pin], kept: set[int], place: int
) -> Shape:
    number, value = example.nodes[place], example.values[place]
    kind = steering.nodes[number].kind
    pin = (
        Pin(number, value, value) if kind is Kind.CHOICE else needed.get(place, steering.moves.whole(number))
    )
    slots = [(slot, child) for slot, child in example.children[place].items() if child in kept]
    first = slots[0][0] if slots and kind is Kind.REPEAT else 0
    return Shape(
        pin, tuple([(slot - first, _shape(steering, example, needed, kept, child)) for slot, child in slots])
    )
