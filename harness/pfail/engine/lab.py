"""The lab takes a workload through the stages: open, survey, reuse, plan, attempt, audit and store.

Every command that runs a build comes through here, so what one of them knows, all do.
"""

import logging
import warnings
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

from pfail.engine.auditor import Auditor
from pfail.engine.bench import Bench, Progress, Revision, Workers
from pfail.engine.conditions import Conditions, until_settled
from pfail.engine.experiment import Experiment
from pfail.engine.flows import Flow, TimeUp
from pfail.engine.rehearsal import Rehearsal, Rehearsed, keeper, ordered_file
from pfail.engine.workload import Portion, Workload
from pfail.errors import InputError, InputWarning, PfailError
from pfail.study.model import Subject
from pfail.worker.sandbox.landlock import missing_protection
from pfail.worker.sandbox.mirror import Mirror

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Lab:
    """`experiment` is the oracle, of which faulty builds are made. `base` is a build from another revision.

    Work begins under `conditions`, or else under those that the `subject` states. At the `deadline`,
    by `time.monotonic`, a workload that can stop early does so. `alter` changes the project before
    any private copy is made of it.
    """

    subject: Subject
    experiment: Experiment
    workers: Workers
    progress: Progress | None = None
    conditions: Conditions | None = None
    base: Revision | None = None
    deadline: float | None = None
    alter: Callable[[Mirror], None] | None = None
    calls: int | None = None
    """How many are needed of an ordered recording, if not all."""

    def run(self, workload: Workload[_Result]) -> _Result:
        """Any stage may raise `Reconsider`. Then all of them are gone through again, under new conditions."""
        if missing := missing_protection(offline=self.experiment.job.rights.offline):
            warnings.warn(missing, InputWarning, stacklevel=1)
        conditions = self.conditions or Conditions.stated(self.subject)
        try:
            with ExitStack() as stack:
                rehearsed = self._rehearse(conditions, stack)
                return until_settled(conditions, partial(self._run, workload, rehearsed))
        except PfailError as error:
            error.args = tuple(
                self.experiment.mask(part) if isinstance(part, str) else part for part in error.args
            )
            raise

    def _rehearse(self, conditions: Conditions, stack: ExitStack) -> Rehearsed | None:
        """An ordered recording needs the history of the oracle, or of the base if there is one."""
        if not (file := ordered_file(self.experiment)):
            return None
        if self.workers.scheduler:
            raise InputError("An ordered recording is replayed on this machine. Leave --scheduler out.")
        rehearsal = Rehearsal(file, self.experiment, self.calls)
        home = stack.enter_context(keeper(rehearsal.recording, self.experiment.job.seconds))

        def rehearse(conditions: Conditions) -> Rehearsed:
            with closing(self._open(conditions, None)) as bench:
                rehearsed = rehearsal.run(home, bench.pools[0])
                return replace(rehearsed, footprint=bench.footprint)

        return until_settled(conditions, rehearse)

    def _run(
        self, workload: Workload[_Result], rehearsed: Rehearsed | None, conditions: Conditions
    ) -> _Result:
        with closing(self._open(conditions, rehearsed)) as bench:
            workload.survey(bench)
            if reused := workload.reuse(bench):
                logging.getLogger("pfail").info(reused)
            try:
                auditor, bench.flows.deadline = Auditor(bench), self.deadline
                for lanes in workload.plan(bench):
                    bench.flows.run_all([_work_through(lane, len(lanes), bench, auditor) for lane in lanes])
            except (TimeUp, KeyboardInterrupt) as reason:
                if not workload.can_stop_early:
                    raise
                bench.stop("time" if isinstance(reason, TimeUp) else "interrupt")
            return workload.finish(bench)

    def _open(self, conditions: Conditions, rehearsed: Rehearsed | None) -> Bench:
        experiment, base = self.experiment, self.base
        if rehearsed:
            experiment = rehearsed.applied(experiment)
            base = base and base._replace(experiment=rehearsed.applied(base.experiment))
        bench = Bench(self.subject, experiment, conditions, self.workers, self.progress, base, self.alter)
        bench.deadline = self.deadline
        if rehearsed:
            bench.ordered, bench.script, bench.earlier_footprint = (
                rehearsed.calls,
                rehearsed.script,
                rehearsed.footprint,
            )
        return bench


@dataclass(frozen=True)
class _Turn:
    """How far a portion has come, for the next in its lane to wait on."""

    settled: Future[None]
    stored: Future[None]


def _work_through(lane: Iterable[Portion], lanes: int, bench: Bench, auditor: Auditor) -> Flow[None]:
    """Keep enough of a lane's portions under way to fill its share of the workers."""
    at_once = 1 + -(-bench.pool.size // lanes)
    turns: deque[_Turn] = deque()
    for portion in lane:
        previous = turns[-1] if turns else None
        settled: Future[None] = Future()
        turns.append(_Turn(settled, bench.flows.start(_work_on(portion, previous, settled, bench, auditor))))
        if not previous:
            yield [settled]  # What the first portion takes may size the rest.
        elif len(turns) > at_once:
            yield [turns.popleft().stored, turns[0].settled]
    yield [turn.stored for turn in turns]


def _work_on(
    portion: Portion, previous: _Turn | None, settled: Future[None], bench: Bench, auditor: Auditor
) -> Flow[None]:
    yield from portion.attempt()
    if previous:
        yield [previous.settled]
    portion.settle()
    settled.set_result(None)
    audit = yield from auditor.audit(portion)
    if previous:
        yield [previous.stored]
    bench.advance(portion.store(audit))
