"""The meter that sparse probes increment, and the blocks' counts that follow from it.

It is read after every input, so a loop over the equations would be too slow. Those of the busy edges are
written out as one function. Rare events, exceptions among them, are added afterwards, if any happened.
"""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

from pfail.blocks.copies import LiveConstant, Unread
from pfail.blocks.flow import Edge
from pfail.blocks.solving import Event, Solution


def make_meter(
    solutions: list[Solution], slots: dict[Edge, str], events: list[tuple[Solution, Event]]
) -> tuple[LiveConstant, Callable[[list[int]], None]]:
    """Make a meter, and `read(counts)`, which resets it and fills in its blocks in a list of all blocks.

    A busy edge increments its slot, since nothing is quicker. The n-th rare event increments `rare[n]`, and
    sets `seen[n]`.
    """

    class Meter(LiveConstant):
        __slots__ = ("_address", "_owner", "rare", "seen", *slots.values())

        def _stand_in(self) -> object:
            return Unread(rare=[0] * len(events), seen={}, **dict.fromkeys(slots.values(), 0))

    meter: Any = Meter()
    for slot in slots.values():
        setattr(meter, slot, 0)
    meter.rare = rare = [0] * len(events)
    meter.seen = seen = dict[int, None]()

    @cache
    def effect(number: int) -> list[tuple[int, int]]:
        solution, event = events[number]
        return [
            (block, formula[0]) for block, formula in solution.formulas({event: {0: 1}}).items() if formula
        ]

    def add_rare(counts: list[int]) -> None:
        while seen:
            number, _ = seen.popitem()
            times, rare[number] = rare[number], 0
            for block, change in effect(number):
                counts[block] += times * change

    lines = ["def read(counts, meter=meter):"]
    for solution in solutions:
        lines += _read_scope(solution, slots)
    lines.append(" if meter.seen: add_rare(counts)")
    namespace = {"meter": meter, "add_rare": add_rare}
    exec("\n".join(lines), namespace)
    return meter, namespace["read"]


def _read_scope(solution: Solution, slots: dict[Edge, str]) -> Iterator[str]:
    """Write the code that sets a scope's counts as they are without rare events."""
    busy = sorted(
        (edge for edge in solution.counted if isinstance(edge, Edge) and edge in slots),
        key=lambda edge: -edge.weight,
    )
    if not busy:
        return
    yield f" if {' or '.join(f'meter.{slots[edge]}' for edge in busy)}:"
    yield from (
        f"  v{index} = meter.{slots[edge]}; meter.{slots[edge]} = 0" for index, edge in enumerate(busy)
    )

    formulas = solution.formulas({edge: {index: 1} for index, edge in enumerate(busy)})
    names = {frozenset({(index, 1)}): f"v{index}" for index in range(len(busy))}
    for block, formula in sorted(formulas.items(), key=lambda item: len(item[1])):
        terms = frozenset(formula.items())
        if terms and terms not in names:
            # Counts are mostly sums of one another, so build on the largest part that is already worked out.
            part = next((known for known in reversed(names) if known < terms), frozenset())
            rest = [names.get(terms - part)] if terms - part in names else map(_term, sorted(terms - part))
            value = " + ".join(filter(None, [names.get(part), *rest]))
            names[terms] = f"v{len(names)}"
            yield f"  {names[terms]} = {value}"
        if terms:
            yield f"  counts[{block}] = {names[terms]}"


def _term(term: tuple[int, int]) -> str:
    index, factor = term
    return f"v{index}" if factor == 1 else f"{factor} * v{index}"
