"""Patterns that need no knowledge of the subject: each rare alternative, long repetitions and deep recursion.

They are in every mixture, so a fault that takes one rare choice is measured even if the search missed it.
"""

from collections.abc import Iterator
from itertools import accumulate

from pfail.inputs.rare.steering import Steering
from pfail.worker.drawing.steering.records import Kind, Pattern, Pin, Shape

_SELDOM = 0.05
"""What an input holds more often than this, on average, is left to the plain half."""
_TAILS = (1e-2, 1e-4, 1e-6)
_TAIL_SHARE = 0.25
_DEEP_SHARE = 6.0
"""For all recursive rules together: deep inputs are long, and slow to draw and to run."""
_EVEN_SHARE = 2.0
"""For all the alternatives of an even choice together, such as the letters of a class."""
_LONGEST = 20_000


def broad_patterns(steering: Steering) -> dict[Pattern, float]:
    """Each pattern with its share, of which one rare alternative has 1."""
    shares = {}
    for number, node in enumerate(steering.nodes):
        if not steering.means[number] > 0:
            continue
        if node.cost:
            shares[Pattern(Shape(steering.moves.whole(number)), deep=True)] = _DEEP_SHARE / len(
                steering.grammar.deep
            )
        for pin, share in _pins(steering, number):
            if steering.means[number] * steering.moves.law(pin)[-1] < _SELDOM:
                shares[Pattern(Shape(pin))] = share
    return {pattern: share for pattern, share in shares.items() if steering.proposal(pattern).mean}


def _pins(steering: Steering, number: int) -> Iterator[tuple[Pin, float]]:
    node = steering.nodes[number]
    last = len(node.chances) - 1
    if node.kind is Kind.CHOICE or last == 1:
        is_even = min(node.chances) == max(node.chances)
        for value in range(last + 1):
            yield Pin(number, value, value), min(1.0, _EVEN_SHARE / (last + 1)) if is_even else 1.0
    elif last:
        tails = list(accumulate(reversed(node.chances)))[::-1]
        for limit in _TAILS:
            low = next((value for value, tail in enumerate(tails) if tail <= limit), last)
            if low <= _LONGEST:
                yield Pin(number, low, last), _TAIL_SHARE
        yield Pin(number, 0, 0), _TAIL_SHARE
