"""Answers an inquiry's questions by running the subject. Nothing that is tried here is stored."""

from collections.abc import Callable, Mapping
from concurrent.futures import Future
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from pfail.engine import units
from pfail.engine.bench import Bench
from pfail.engine.fault_schedule import FaultSchedule
from pfail.engine.flows import Flow
from pfail.engine.observed import Observed
from pfail.engine.pools.local import Pool
from pfail.engine.survey import PILOT_INPUTS, InputSurvey
from pfail.engine.workload import Workload
from pfail.errors import InputError
from pfail.inputs.rare.questions import Hits, Inquiry, Question
from pfail.worker.messages import Inputs

_Result = TypeVar("_Result")
_PART = 400
"""Inputs to a unit. It is fixed, so that no answer depends on the number of workers."""


class Inquirer:
    """`pilot` is the oracle on a profile's first inputs.

    `advance` is told how many more inputs were tried.
    """

    def __init__(
        self, pool: Pool, schedule: FaultSchedule, pilot: Observed, advance: Callable[[int], None]
    ) -> None:
        self._pool = pool
        self._schedule = schedule
        self._advance = advance
        self._profile = pilot.shared.name[0]
        self._blocks = len(pilot.imported)
        self._imports = pilot.shared.batch.inputs.imports
        self._start = 0  # These inputs are numbered down from 0, apart from the run's own.

    def pursue(self, inquiry: Inquiry[_Result]) -> Flow[_Result]:
        try:
            question = next(inquiry)
            while True:
                question = inquiry.send((yield from self._answer(question)))
        except StopIteration as end:
            result: _Result = end.value
            return result

    def _answer(self, question: Question) -> Flow[Hits]:
        size = len(question.texts)
        self._start -= size
        wanted = {target: np.isin(np.arange(size), own) for target, own in question.positions.items()}
        hits: dict[int, list[int]] = {target: [] for target in wanted}
        stretch = _PART * self._pool.size
        for first in range(0, size, stretch):
            starts = range(first, min(first + stretch, size), _PART)
            parts = yield [self._observe(question, start) for start in starts]
            for start, observed in zip(starts, parts, strict=True):
                masks = {target: mask[start : start + _PART] for target, mask in wanted.items()}
                room = {target: question.enough - len(found) for target, found in hits.items()}
                for target, found in (yield from self._hits(observed, masks, room)).items():
                    hits[target] += (start + position for position in found)
                self._advance(len(observed.included))
        return hits

    def _observe(self, question: Question, start: int) -> Future[Observed]:
        texts, first = list(question.texts[start : start + _PART]), self._start + start
        stop = first + len(texts)
        given = Inputs(texts, [None] * len(texts), list(range(-stop, -first)))
        return self._pool.submit(units.observe, self._profile, first, stop, self._imports, (), given)

    def _hits(
        self, observed: Observed, masks: Mapping[int, NDArray[np.bool_]], room: Mapping[int, int]
    ) -> Flow[Hits]:
        hits = {
            block: np.flatnonzero(observed.reaching([block]) & mask).tolist()
            for block, mask in masks.items()
            if block < self._blocks
        }
        faults = {
            target - self._blocks: target for target in masks if target >= self._blocks and room[target] > 0
        }
        allowed = {fault: room[target] for fault, target in faults.items()}
        only = {fault: masks[target] for fault, target in faults.items()}
        trials = yield from self._schedule.run(observed, self._pool.share(observed.shared), allowed, only)
        return hits | {
            faults[fault]: [each.position for each in trial.failures] for fault, trial in trials.items()
        }


class Inquiring(Workload[_Result]):
    """The workload of `pfail profile tune`: one inquiry of about `size` inputs, to the oracle alone."""

    def __init__(self, profile: str, place: str, size: int, begin: Callable[[], Inquiry[_Result]]) -> None:
        self._profile, self._place, self._size, self._begin = profile, place, size, begin

    def survey(self, bench: Bench) -> None:
        (self._pilot,) = InputSurvey(bench, {self._profile: PILOT_INPUTS}).pilots[self._profile]
        if not self._pilot.included.any():
            raise InputError(
                f"{self._place}: the oracle crashed or hung on each of the first inputs: "
                f"{self._pilot.exclusions[0]}. If an exception is a proper answer, name it in the study's "
                "rejects."
            )

    def finish(self, bench: Bench) -> _Result:
        """Each question follows from the answer before it, so there is no plan."""
        bench.expect(self._size)
        inquirer = Inquirer(bench.pool, FaultSchedule(bench.pool, ()), self._pilot, bench.advance)
        return bench.flows.run(inquirer.pursue(self._begin()))
