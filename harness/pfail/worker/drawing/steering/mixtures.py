"""Draws the inputs of `--rare`, each with its weight.

Even inputs follow the profile, and odd ones a proposal. An input's weight is its chance under the profile
over its chance under the whole mixture, whichever part drew it (Hesterberg, 1995; Veach and Guibas, 1995). So
no weight exceeds 2.

The chances of a derivation that meets the limit on recursion are not worked out. Such inputs are left to the
plain half, where they weigh 2, and one that a proposal runs into weighs nothing.
"""

from _random import Random
from bisect import bisect
from functools import cache
from itertools import accumulate
from math import fsum

from pfail.worker.drawing.grammars import grammar_drawer, make_separator
from pfail.worker.drawing.recipe import Drawer, Mixture
from pfail.worker.drawing.seeds import Seeds
from pfail.worker.drawing.steering.derivations import Bent, Derivation, Deriver
from pfail.worker.drawing.steering.guides import make_guide
from pfail.worker.drawing.steering.matches import count_matches
from pfail.worker.drawing.steering.moves import Moves
from pfail.worker.drawing.steering.records import Bundle, Pattern, Pin

_GOLDEN = 0x9E3779B97F4A7C15
_TURN = 1 << 64


def mixture_drawer(mixture: Mixture, seeds: Seeds, description: str) -> Drawer:
    grammar, stream = mixture.grammar, Random()
    deriver, moves = Deriver(grammar, description), Moves(grammar.nodes)
    guides = [make_guide(each, grammar, moves, stream.random) for each in mixture.proposals]
    edges = list(accumulate(mixture.shares[:-1]))
    weigh = _Weigher(mixture, moves).weigh
    compiled = grammar_drawer(mixture.sampler, seeds, description)
    separate = make_separator(mixture.sampler.spacing) if mixture.sampler.spacing else str
    offset = seeds(-1)

    def draw(index: int) -> tuple[str, bool, float]:
        stream.seed(seeds(index) + 1)  # Not the compiled sampler's stream.
        if index % 2 and guides:
            # Steps of the golden ratio from a random start give each proposal its share of any stretch.
            guide = guides[bisect(edges, (offset + index // 2 * _GOLDEN) % _TURN / _TURN)]
            try:
                derivation = deriver.derive(stream.random, guide)
            except Bent:
                return str(compiled(index)[0]), False, 0.0
        else:
            text, bent, *_ = compiled(index) if grammar.deep else ("", False)
            if bent:
                return str(text), True, 2.0 if guides else 1.0
            derivation = draw_unbent()
        return separate(derivation.text), False, weigh(derivation) if guides else 1.0

    def draw_unbent() -> Derivation:
        while True:
            try:
                return deriver.derive(stream.random)
            except Bent:
                continue

    return draw


class _Weigher:
    """A derivation matches few of the patterns. Each is looked at only if its rarest pin is met."""

    def __init__(self, mixture: Mixture, moves: Moves) -> None:
        self._mixture = mixture
        self._watched: dict[int, list[tuple[Pin, int]]] = {}
        for position, proposal in enumerate(mixture.proposals):
            rarest = min(_pins(proposal.pattern), key=lambda pin: moves.law(pin)[-1])
            self._watched.setdefault(rarest.node, []).append((rarest, position))
        self._woken = cache(self._wake)

    def weigh(self, derivation: Derivation) -> float:
        grammar, proposals, shares = self._mixture.grammar, self._mixture.proposals, self._mixture.shares
        taken = {
            each for each in zip(derivation.nodes, derivation.values, strict=True) if each[0] in self._watched
        }
        ratio = fsum(
            shares[at] * count_matches(proposals[at].pattern, derivation, grammar) / proposals[at].mean
            for at in {position for each in taken for position in self._woken(*each)}
        )
        return 2 / (1 + ratio)

    def _wake(self, node: int, value: int) -> list[int]:
        return [position for pin, position in self._watched[node] if pin.low <= value <= pin.high]


def _pins(pattern: Pattern) -> list[Pin]:
    if isinstance(pattern.form, Bundle):
        return list(pattern.form.pins)
    shapes = [pattern.form]
    for shape in shapes:
        shapes += (part for _, part in shape.parts)
    return [shape.pin for shape in shapes]
