"""The workload of `pfail write-tests`: errands, which are calls of pfail's own functions inside a build.

They take the place of inputs, so a build is made, confined and put back for them as in a run.
"""

import json
import marshal
import pickle
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from itertools import count
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from pfail.engine import units
from pfail.engine.bench import Bench
from pfail.engine.experiment import Blocks, Experiment
from pfail.engine.fault_schedule import plan_targets
from pfail.engine.observed import Observed
from pfail.engine.pools.slot import Slot
from pfail.engine.pools.worker_process import WorkerProcess
from pfail.engine.workload import Lanes, Task, Workload, in_any_order
from pfail.worker.answers.effects import named_parts
from pfail.worker.drafting.cases import Errand
from pfail.worker.messages import Build, Change, Inputs, Kind, Outcome
from pfail.worker.server import Worker

BLANK_SUBJECT = "builtins:id"
"""For a job whose errands import the subject themselves."""
UNIMPORTED = 0
"""In place of a number of years: the worker of today in which the subject has not been imported."""
_NUMBERS = count(1)
_OVER_A_YEAR = 403 * 86_400 + 33_333.7

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_Found = TypeVar("_Found", covariant=True)


class Reply(NamedTuple):
    """The oracle's `answer` to an errand, or None if it crashed or hung."""

    answer: Any
    observed: Observed


class Desk:
    """Sends errands to the builds of one worker. `builds` are the faults, by their positions in the run."""

    def __init__(self, slot: Slot, builds: Mapping[int, Build], closing: ExitStack) -> None:
        self.job = slot.experiment.job
        self._slot = slot
        self._builds = builds
        self._closing = closing
        self._imports: tuple[str, ...] = ()
        self._others: dict[int, WorkerProcess] = {}

    def draw(self, profile: str, index: int) -> Inputs:
        return units.draw(self._slot, profile, index, index + 1)[0]

    def ask_oracle(self, function: Callable[..., str], *arguments: object) -> Reply:
        number = next(_NUMBERS)  # A worker knows the batch that it holds by its number.
        errand = _inputs(function, *arguments)
        observed = units.observe(self._slot, "", number, number + 1, self._imports, (), errand)
        self._imports = observed.shared.batch.inputs.imports
        return Reply(_decoded(observed.shared.batch.answers[0]), observed)

    def ask_faults(self, reply: Reply, faults: Sequence[int]) -> dict[int, Any]:
        """The answers of those faults that give another than the oracle's. None is a crash or a hang."""
        attempts = [(self._builds[fault]._replace(verbose=True), np.arange(1), 1) for fault in faults]
        trials = units.attempt(self._slot, reply.observed.shared, attempts)
        return {
            fault: _decoded(failure.outcome) if failure.kind is Kind.ANSWER else None
            for fault, (trial, _) in zip(faults, trials, strict=True)
            for failure in trial.failures
        }

    def ask_elsewhere(self, years: int, function: Callable[..., str], *arguments: object) -> Any:
        """Ask the oracle in another worker, whose clock is so many years ahead and whose hashes differ."""
        if years not in self._others:
            later = {"clock": time.time() + years * _OVER_A_YEAR, "hash_seed": years}
            changes: dict[str, Any] = {"call": BLANK_SUBJECT} if years == UNIMPORTED else later
            worker = self._slot.fresh(careful=self.job.careful, **changes)
            self._others[years] = self._closing.enter_context(worker)
        other, counter = self._others[years], self._slot.experiment.counter
        other.call(Worker.start_oracle, counter, self._imports)
        errand = _inputs(function, *arguments)._replace(seeds=[years])
        return _decoded(other.call(Worker.observe, errand, counter).cells[0].outcome)


class Search(Protocol[_Item, _Found]):
    """What the errands are for. Its steps run in this process, each at some desk."""

    def choose(self, desk: Desk) -> Sequence[_Item]: ...

    def improve(self, desk: Desk, item: _Item) -> _Item:
        """Several items are improved at once."""

    def conclude(self, desk: Desk, items: Sequence[_Item]) -> _Found: ...


class Errands(Workload[_Result], Generic[_Item, _Result]):
    """`faults` has the changes of each, by its position in the run.

    It has no checks: the written file is tried as a suite, which has its own audit.
    """

    def __init__(
        self, search: Search[_Item, _Result], faults: Mapping[int, tuple[Change, ...]], blocks: Blocks
    ) -> None:
        self._search = search
        self._faults = faults
        self._blocks = blocks

    def survey(self, bench: Bench) -> None:
        imported = bench.pool.submit(units.observe, "", -1, 0, (), (), _inputs(str)).result().imported
        targets = bench.flows.run(plan_targets(bench, list(self._faults.values()), self._blocks, imported))
        self._builds = {at: target.build for at, target in zip(self._faults, targets, strict=True)}
        self._desks: dict[Slot, Desk] = {}
        self._closing = bench.closing

    def plan(self, bench: Bench) -> Iterator[Lanes]:
        items = bench.pool.submit(lambda slot: self._search.choose(self._desk(slot))).result()
        bench.expect(len(items) + 2)
        bench.advance(1)
        self._tasks = [Task(partial(bench.pool.submit, self._improve, item)) for item in items]
        yield in_any_order(self._tasks, bench)

    def finish(self, bench: Bench) -> _Result:
        items = [task.result for task in self._tasks]
        return bench.pool.submit(lambda slot: self._search.conclude(self._desk(slot), items)).result()

    def _improve(self, slot: Slot, item: _Item) -> _Item:
        return self._search.improve(self._desk(slot), item)

    def _desk(self, slot: Slot) -> Desk:
        if slot not in self._desks:
            self._desks[slot] = Desk(slot, self._builds, self._closing)
        return self._desks[slot]


def for_errands(experiment: Experiment, call: str) -> Experiment:
    """An errand's answer is all that counts, and a tolerance of zero has it kept whole."""
    job = experiment.job._replace(
        call=call, script=None, module=None, args=(), observe=None, rejects=(), tolerance=0.0
    )
    return replace(experiment, job=job)


def _inputs(function: Callable[..., str], *arguments: object) -> Inputs:
    return Inputs([""], [pickle.dumps(Errand(function, arguments))], [0])


def _decoded(outcome: Outcome | None) -> Any:
    if not isinstance(outcome, tuple):
        return None
    return json.loads(marshal.loads((named_parts(outcome) or {"answer": outcome})["answer"][2])[0])
