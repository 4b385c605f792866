"""Run each distinct input of a corpus or a recording once, and count it as often as it was drawn.

A cell depends on its build and input alone, so a repeat would only give the first draw's result again. What
is stored is just what running every draw would have stored. An oracle that draws random numbers is the
exception, since each draw has a seed of its own: then every draw is run.
"""

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pfail.engine.experiment import Experiment
from pfail.engine.observed import Observed
from pfail.engine.units import checkpoint_marks
from pfail.store.chunks import BlockTotals, Chunk, FaultFailures
from pfail.store.records import Checkpoint, Counts, Exclusion
from pfail.worker.drawing.drawers import sample_picker
from pfail.worker.drawing.recipe import Calls, Corpus
from pfail.worker.drawing.seeds import make_seeds
from pfail.worker.messages import Failures, Kind

_MOST_DRAWS = 1 << 16
"""In one stored chunk."""
_PASSED = -1


def first_draws(experiment: Experiment, profile: str, draws: range) -> Counts | None:
    """For each of these draws, the first of them with the same input. None if every draw must be run."""
    content = experiment.recipes[profile].content
    if not (isinstance(content, Corpus | Calls) and experiment.job.repeats_share):
        return None
    pick, seen = sample_picker(content, make_seeds(experiment.seed, profile)), dict[Any, int]()
    firsts = np.fromiter((seen.setdefault(pick(index), index) for index in draws), np.int64, len(draws))
    return firsts if len(seen) < len(draws) else None


class Repeats:
    """`indexes` are the draws to run. A chunk of them stands for all the draws up to the next chunk's first.

    `failures` has each fault's failures in earlier draws, and `limit` is the number that ends a fault.
    """

    def __init__(self, firsts: Counts, failures: Sequence[int], limit: int | None) -> None:
        distinct, self._numbers = np.unique(firsts, return_inverse=True)
        self.indexes: list[int] = distinct.tolist()
        self._first = self.indexes[0]
        self._ends = dict(zip(self.indexes, [*self.indexes[1:], self._first + len(firsts)], strict=True))
        self._failures = [*failures]
        self._limit = limit
        self._kinds: dict[int, NDArray[np.int8]] = {}
        self._counts: list[tuple[NDArray[np.intp], Counts]] = []
        self._exclusions: dict[int, Exclusion] = {}
        self._last: dict[int, int] = {}

    def settle(self, observed: Observed, failures: Mapping[int, Failures]) -> dict[int, Failures]:
        """Take a chunk's failures, and give those that come before repeats have ended their fault."""
        start, stop = self._span(observed)
        first = self._numbers[start - self._first]
        for fault, found in failures.items():
            kinds = self._kinds.setdefault(fault, np.full(len(self.indexes), _PASSED, np.int8))
            kinds[first + np.asarray(found.positions)] = found.kinds
        for fault in self._kinds.keys() - self._last.keys() if self._limit else ():
            assert self._limit
            failing = self._failing(fault, start, stop)[: self._limit - self._failures[fault]]
            self._failures[fault] += len(failing)
            if self._failures[fault] == self._limit:
                self._last[fault] = int(failing[-1])
        index_of = observed.indexes.__getitem__
        kept = {
            fault: found.first(bisect_right(found.positions, self._last.get(fault, stop), key=index_of))
            for fault, found in failures.items()
        }
        return {fault: found for fault, found in kept.items() if found}

    def has_ended(self, fault: int) -> bool:
        return fault in self._last

    def spread(self, observed: Observed, chunk: Chunk) -> Iterator[Chunk]:
        """The chunks of all the draws that `chunk`, of distinct inputs, stands for."""
        start, stop = self._span(observed)
        for exclusion in chunk.exclusions:
            self._exclusions[self._numbers[exclusion.index - self._first]] = exclusion
        assert observed.counts is not None
        self._counts += ((blocks := np.flatnonzero(row), row[blocks]) for row in observed.counts)
        fresh = {each.fault: each for each in chunk.failures}
        for begin in range(start, stop, _MOST_DRAWS):
            end = min(stop, begin + _MOST_DRAWS)
            numbers = self._numbers[begin - self._first : end - self._first]
            excluded = np.flatnonzero(np.isin(numbers, list(self._exclusions))).tolist()
            marks = [self._totals(observed, numbers[:mark]) for mark in checkpoint_marks(begin, end)]
            yield replace(
                chunk,
                start=begin,
                size=end - begin,
                exclusions=[replace(self._exclusions[numbers[at]], index=begin + at) for at in excluded],
                totals=self._totals(observed, numbers)[1],
                checkpoints=[Checkpoint(included, totals.executions) for included, totals in marks],
                failures=list(self._results(begin, end, fresh)),
            )
            chunk = replace(chunk, counted_inputs=0, fresh_cells=0)

    def _span(self, observed: Observed) -> tuple[int, int]:
        return observed.indexes[0], self._ends[observed.indexes[-1]]

    def _failing(self, fault: int, start: int, stop: int) -> Counts:
        numbers = self._numbers[start - self._first : stop - self._first]
        return start + np.flatnonzero(self._kinds[fault][numbers] != _PASSED)

    def _results(self, start: int, stop: int, fresh: dict[int, FaultFailures]) -> Iterator[FaultFailures]:
        for fault, kinds in self._kinds.items():
            failing = self._failing(fault, start, max(start, min(stop, self._last.get(fault, stop) + 1)))
            if len(failing):
                counts = np.bincount(
                    kinds[self._numbers[failing - self._first]], minlength=len(Kind)
                ).tolist()
                result = fresh.get(fault) or FaultFailures(fault, (), 0, 0, 0, True, 0, None)
                wrong, crashed, hung = (counts[kind] for kind in (Kind.ANSWER, Kind.CRASH, Kind.HANG))
                positions = (failing - start).tolist()
                yield replace(result, positions=positions, wrong=wrong, crashed=crashed, hung=hung)

    def _totals(self, observed: Observed, numbers: NDArray[np.intp]) -> tuple[int, BlockTotals]:
        """How many of these draws are not excluded, and their sums. Counts in imports follow the others."""
        size = len(observed.imported)
        executions, reached, squares = (
            np.zeros(2 * size, np.int64),
            np.zeros(2 * size, np.int64),
            np.zeros(2 * size),
        )
        included = 0
        for number, times in zip(*np.unique(numbers, return_counts=True), strict=True):
            blocks, counts = self._counts[number]
            executions[blocks] += times * counts
            reached[blocks] += times
            squares[blocks] += times * counts.astype(float) ** 2
            included += int(times) * (number not in self._exclusions)
        return included, BlockTotals(
            executions=executions[:size],
            squares=squares[:size],
            inputs_reached=reached[:size],
            first_input=observed.totals.first_input,
            import_executions=observed.imported * included + executions[size:],
            import_inputs=np.maximum((observed.imported > 0) * included, reached[size:]),
        )
