"""Guides that make a derivation a draw from a proposal."""

from collections.abc import Sequence
from functools import partial
from itertools import accumulate
from math import floor

from pfail.worker.drawing.steering.derivations import Chance, Guide, Step, pick
from pfail.worker.drawing.steering.moves import Move, Moves
from pfail.worker.drawing.steering.records import Bundle, Kind, Lens, Moments, Pin, Proposal, Shape, Steerable


def make_guide(proposal: Proposal, grammar: Steerable, moves: Moves, random: Chance) -> Guide:
    """Lead to one place of the anchor, and from there to the pattern."""
    pattern, form = proposal.pattern, proposal.pattern.form
    if isinstance(form, Bundle):
        inner = _Spines(moves, random, form.pins, proposal.to_pins, grammar.shallow, None).guide
    else:
        inner = partial(_follow, moves, random, form)
    anchor = [moves.whole(pattern.anchor)]
    return _Spines(moves, random, anchor, proposal.to_anchor, grammar.lens(pattern), inner).guide


class _Spines:
    """Leads to a place for each pin. With `then`, there is one pin, and that guide takes over at it."""

    def __init__(
        self,
        moves: Moves,
        random: Chance,
        pins: Sequence[Pin],
        moments: Moments,
        lens: Lens,
        then: Guide | None,
    ) -> None:
        self._moves = moves
        self._random = random
        self._moves_of = partial(moves.of, pins=pins, moments=moments, lens=lens)
        self._then = then
        self._known: dict[tuple[int, int], tuple[list[Move], list[float]]] = {}
        self.guide: Guide = partial(self._step, 2 ** len(pins) - 1)

    def _step(self, wanted: int, number: int, place: int) -> Step:
        if (number, wanted) not in self._known:
            found = self._moves_of(number, wanted)
            self._known[number, wanted] = found, list(accumulate(move.weight for move in found))
        options, sums = self._known[number, wanted]
        move, node = options[pick(sums, self._random)], self._moves.nodes[number]
        if move.met and self._then:
            return self._then(number, place)
        copies = len(move.handed) if node.kind is Kind.REPEAT else 0
        value = move.low + pick(self._moves.law(Pin(number, move.low, move.high), copies), self._random)
        guides: dict[int, Guide] = {}
        for slot, group in move.handed:
            while copies and (slot := floor(self._random() * (node.least + value))) in guides:
                pass
            guides[slot] = partial(self._step, group)
        return value, guides


def _follow(moves: Moves, random: Chance, shape: Shape, number: int, place: int) -> Step:
    node, first = moves.nodes[number], 0
    value = shape.pin.low + pick(moves.shape_law(shape), random)
    if shape.parts and node.kind is Kind.REPEAT:
        first = floor(random() * (node.least + value - shape.parts[-1][0]))
    return value, {first + slot: partial(_follow, moves, random, part) for slot, part in shape.parts}
