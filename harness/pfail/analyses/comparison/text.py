"""A comparison of profiles in words and tables."""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import TypeVar

from pfail.analyses.comparison.records import Comparison, Move, ProfileShift, Rate
from pfail.analyses.measures.verdicts import ENOUGH
from pfail.render.numbers import count, fixed, interval, number, p_equals, p_value, percent, plural
from pfail.render.passages import Passage, Points, Table
from pfail.stats.likeness import Likeness
from pfail.stats.simulation import LEVEL

T = TypeVar("T")

_ONE_BLOCK_DOMINATES = 0.2


def describe_comparison(comparison: Comparison, rows: int) -> list[Passage]:
    """Each list is cut to so many `rows`."""
    tests = {"X": ("block", comparison.execution_rates), "Pfail": ("fault", comparison.pfail)}
    tested = [[name, *_likeness(noun, test)] for name, (noun, test) in tests.items() if test]
    header = ["Distributed alike?", "Verdict", "Over", "K-S distance", "p", "Textbook p", "Median move"]
    passages: list[Passage] = [Table(header, tested, left=2)] if tested else []
    if not comparison.execution_rates:
        passages.append("Too few blocks ran under both profiles to test whether X is distributed alike.")
    if not comparison.pfail and comparison.faults:
        passages.append(
            "There is no test of Pfail: it needs 5 faults that failed under both, measured alike."
        )
    passages += _moves(comparison, comparison.blocks, "block", "execution", "that both profiles reach", rows)
    passages += _moves(comparison, comparison.faults, "fault", "failure", "that failed", rows)
    for change in comparison.changes:
        title = f"Tested under {change.tested}, used under {change.used}"
        passages.append(Points(title, [*_factor(change), *_score(change)]))
        if change.untested:
            groups = _alike(change.untested, lambda block: (block.file, block.rate))
            cells = [[_place(each.file, each.first_line, more), number(each.rate)] for each, more in groups]
            passages += _cut([f"Reached only by {change.used}", "X"], cells, rows)
    return [*passages, Points("Cautions", comparison.notes)]


def _likeness(noun: str, test: Likeness) -> list[str]:
    verdict = (
        "undecided" if test.pairs < ENOUGH else "rejected" if test.ks_p_paired <= LEVEL else "not rejected"
    )
    figures = fixed(test.ks_d_paired, 3), p_value(test.ks_p_paired), p_value(test.ks_p)
    return [verdict, plural(test.pairs, noun), *figures, f"×{number(test.typical_factor)}"]


def _moves(
    comparison: Comparison, moves: Sequence[Move], noun: str, kind: str, which: str, rows: int
) -> Iterator[Passage]:
    if not moves:
        return
    moved = [move for move in moves if move.ratio.low > 1 or move.ratio.high < 1]
    yield (
        f"The {kind} rate moved for {count(len(moved))} of the {plural(len(moves), noun)} {which}: the 95% "
        "interval of its ratio leaves out 1. By chance alone, up to one in twenty would."
    )
    cells = [
        [(f"{move.fault}  " if move.fault else "") + _place(move.file, move.line, more)]
        + [_rate(each) for each in (move.first, move.second, move.ratio)]
        for move, more in _alike(moved, lambda move: (move.fault, move.file, move.first, move.second))
    ]
    if cells:
        header = [f"{noun.capitalize()}s that moved most", comparison.first, comparison.second, "Ratio"]
        yield from _cut(header, cells, rows)


def _factor(change: ProfileShift) -> Iterator[str]:
    if change.factor is None:
        yield "There is no factor S, as one of the profiles reached no block."
        return
    if change.untested:
        yield (
            f"S is unbounded: use reaches {plural(len(change.untested), 'block')} that the test did not. "
            f"Over the rest, the bound on the failure rate grows by S = {number(change.factor)}."
        )
    else:
        yield f"The test reached all that use does. The bound grows by S = {number(change.factor)}."
    if (block := change.largest_term) and (change.largest_share or 0) > _ONE_BLOCK_DOMINATES:
        yield f"One block, {block.file}:{block.first_line}, makes up {percent(change.largest_share)} of S."


def _score(change: ProfileShift) -> Iterator[str]:
    if score := change.score:
        better = "better" if score.closer > score.farther else "worse"
        yield (
            f"Pfail in test times X in use misses the measured failure rate by a factor of "
            f"{number(score.predicted_error)}, over {score.faults:,} faults; assuming no change misses by "
            f"{number(score.unchanged_error)}. It is closer for {score.closer:,} and farther for "
            f"{score.farther:,} ({p_equals(score.p)}): "
            f"{f'more often {better}' if score.p <= LEVEL else 'no clear difference'}."
        )
    elif change.predictions:
        yield "Too few faults failed in test to score their predicted rates in use."
    if change.unforeseen:
        yield f"Not foreseen: {plural(len(change.unforeseen), 'fault')} failed in use and never in test."


def _rate(rate: Rate) -> str:
    if math.isinf(rate.value):
        return f"over {number(rate.low, 2)}"
    if rate.value == 0:
        return f"under {number(rate.high, 2)}"
    return f"{number(rate.value)} ({interval(rate.low, rate.high)})"


def _alike(items: Iterable[T], key: Callable[[T], Hashable]) -> list[tuple[T, int]]:
    """Blocks that run together would fill a list with one fact. Give the first of each, and how many more."""
    groups: dict[Hashable, list[T]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return [(group[0], len(group) - 1) for group in groups.values()]


def _place(file: str, line: int, more: int) -> str:
    return f"{file}:{line}" + (f" and {more:,} more" if more else "")


def _cut(header: list[str], cells: list[list[str]], rows: int) -> Iterator[Passage]:
    yield Table(header, cells[:rows])
    if len(cells) > rows:
        yield f"{plural(len(cells) - rows, 'more row')}: pfail compare --top N shows them."
