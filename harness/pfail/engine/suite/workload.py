"""Try a list of faults against a study's suite."""

import logging
import random
import time
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

from pfail.engine.bench import Bench, Progress, Workers
from pfail.engine.experiment import Blocks, changes_of, make_experiment
from pfail.engine.lab import Lab
from pfail.engine.outlines import Outlines
from pfail.engine.suite.baseline import Baseline
from pfail.engine.suite.memory import Memory
from pfail.engine.suite.notes import notes_on
from pfail.engine.suite.roads import Case, Decided, Work
from pfail.engine.workload import Lanes, Workload, in_any_order
from pfail.faults.model import Fault
from pfail.store.suite_records import FairSample, Status, SuiteRecord, Verdict
from pfail.store.verdicts import Verdicts
from pfail.study.model import Sources, Study
from pfail.worker.messages import Reconsider
from pfail.worker.sandbox.mirror import Mirror
from pfail.worker.suite.messages import Catch, Decision, Exposure, Schedule, Suspect, Trial
from pfail.worker.suite.selection import early_start, late_start

_ROUND_SECONDS, _SESSIONS_TO_A_ROUND = 20, 15


@dataclass(frozen=True)
class SuiteOptions:
    """`store` keeps verdicts for later runs. `alter` makes another version of the project to try.

    With `has_all_faults`, what is stored of other faults is dropped. The rest are the command's options.
    """

    workers: Workers
    exhaustive: bool = False
    matrix: bool = False
    store: Verdicts | None = None
    alter: Callable[[Mirror], None] | None = None
    fresh: bool = False
    deadline: float | None = None
    seed: int = 0
    has_all_faults: bool = True
    may_connect: bool = True
    """A project's own tests connect wherever they do in plain pytest, even if the study is offline."""


def run_suite(
    study: Study,
    sources: Sources,
    faults: Sequence[Fault],
    options: SuiteOptions,
    progress: Progress | None = None,
) -> SuiteRecord:
    if not faults:
        return SuiteRecord({}, (), {}, (), (), (), ())
    blocks = Blocks(sources)
    experiment = make_experiment(study, sources, blocks, (), 0)
    if options.may_connect:
        job = experiment.job
        experiment = replace(experiment, job=job._replace(rights=job.rights._replace(offline=False)))
    subject = replace(study.subject, effects=None, clock=None)  # Those are for inputs.
    lab = Lab(subject, experiment, options.workers, progress, deadline=options.deadline, alter=options.alter)
    return lab.run(SuiteRun(study, sources, blocks, faults, options))


class SuiteRun(Workload[SuiteRecord]):
    """Faults are tried in rounds of a seeded random order, so the finished rounds are a fair sample."""

    can_stop_early = True

    def __init__(
        self, study: Study, sources: Sources, blocks: Blocks, faults: Sequence[Fault], options: SuiteOptions
    ) -> None:
        self._sources, self._options = sources, options
        self._ids = [fault.id for fault in faults]
        suspects = [Suspect(changes_of(f.edits, sources), (f.file, f.line, f.column)) for f in faults]
        self._baseline = Baseline(study.tests.pytest if study.tests else (), suspects)
        outlines = Outlines(sources, blocks, [suspect.changes for suspect in suspects])
        self._memory = Memory(
            study, sources, outlines, self._ids, options.store or Verdicts(), options.matrix
        )
        self._contradicted: str | None = None
        self._audited: dict[bool, list[str]] = {True: [], False: []}
        self._notes: list[str] = []
        if options.fresh:
            self._memory.forget_all()

    def survey(self, bench: Bench) -> None:
        baseline = self._baseline
        baseline.settle(bench)
        if baseline.is_shared:
            bench.go_alone()
        if (fault := bench.conditions.careful) and fault != self._contradicted:
            self._explain(fault)
        self._exposures = dict(zip(self._ids, baseline.exposures, strict=True))
        self._is_plain = bool(self._options.exhaustive or self._contradicted or baseline.survey.only_plainly)
        self._is_plain |= self._options.matrix and baseline.misses_need_plain

    def reuse(self, bench: Bench) -> str | None:
        memory, self._catches = self._memory, dict[str, Catch]()
        words = memory.open(bench, self._baseline, drops_others=self._options.has_all_faults)
        self._cases: list[Case] = []
        self._free: list[tuple[Case, Catch]] = []
        for fault, exposure in self._exposures.items():
            found = memory.recall(fault, exposure, only_plain=self._is_plain)
            case = Case(fault, exposure, self._trial(fault, exposure, found.left if found else 0))
            if found and not found.left:
                self._catches[fault] = found.stored.catch
                self._free += [] if found.stored.everything else [(case, found.stored.catch)]
            elif self._is_inert(exposure) and not (self._is_plain or self._baseline.misses_need_plain):
                self._catches[fault] = Catch()
                self._free.append((case, Catch()))
            else:
                self._cases.append(case)
        memory.keep_recalled()
        self._drawn: list[str] = []
        return words

    def plan(self, bench: Bench) -> Iterator[Lanes]:
        survey, cases = self._baseline.survey, self._cases
        suite_seconds = survey.seconds
        seconds = {case.id: case.seconds(survey, suite_seconds) for case in cases}
        scale = len(self._ids) / (sum(seconds.values()) or 1)
        lean = survey._replace(entering=(), block_counts=(), startup_counts=(), said="")
        schedule = Schedule(self._baseline.for_forks(), lean, self._memory.callers, self._options.matrix)
        work = Work(
            bench,
            self._baseline,
            schedule,
            lambda decided, is_plain: self._keep(bench, decided, is_plain),
            lambda case: scale * seconds.get(case.id, 0),
            [],
            self._audited,
            self._notes,
        )
        if self._options.store:  # Else this is one step of other work.
            logging.getLogger("pfail").info(
                f"Tests: {len(survey.tests):,}, in {suite_seconds:.1f} seconds. Faults left to try: "
                f"{len(cases):,}."
            )
        bench.expect(len(self._ids))
        bench.advance(0 if cases else len(self._ids))
        kept = [(case, catch) for case, catch in self._free if case.id in self._memory.kept]
        if kept:  # They get an audit of their own, however many others were made.
            own = replace(work, audited={True: [], False: []})
            yield [[Decided(own, kept)]]
            for is_caught, faults in own.audited.items():
                self._audited[is_caught] += faults
        # A new order for each go, or the slow faults that the last one left would come first.
        order = random.Random(f"{self._options.seed} {len(cases)}").sample(cases, len(cases))
        pace, began, guessed = 1.0, time.monotonic(), 0.0
        while order:
            size = _round_size([seconds[case.id] * pace for case in order], self._round_seconds(bench))
            chosen, order = order[:size], order[size:]
            work.backlog = list(chosen)
            while work.backlog:
                waiting, work.backlog = work.backlog, []
                yield in_any_order(work.portions(waiting), bench)
            self._drawn += (case.id for case in chosen)
            guessed += sum(seconds[case.id] for case in chosen)
            pace = (time.monotonic() - began) * bench.pool.size / guessed
        yield [[Decided(work, self._free)]]

    def finish(self, bench: Bench) -> SuiteRecord:
        baseline, survey = self._baseline, self._baseline.survey
        is_whole = len(self._catches) == len(self._ids)
        return SuiteRecord(
            verdicts={
                fault: self._verdict(at, fault)
                for at, fault in enumerate(self._ids)
                if fault in self._catches
            },
            tests=(*(test.id for test in survey.tests), *sorted(baseline.upset), *baseline.set_aside),
            set_aside=dict(sorted(baseline.set_aside.items())),
            block_counts=survey.block_counts,
            block_tests=tuple(tests.bit_count() for tests in survey.entering),
            startup_counts=survey.startup_counts,
            notes=(*self._sources.python.notes, *notes_on(baseline, bench, self._contradicted), *self._notes),
            kept=len(self._memory.kept),
            audited=len({fault for faults in self._audited.values() for fault in faults}),
            sample=None
            if is_whole
            else FairSample(tuple(case.id for case in self._cases), tuple(self._drawn)),
            was_interrupted=bench.stopped == "interrupt",
        )

    def _explain(self, fault: str) -> None:
        """Plain pytest has contradicted a verdict.

        Unless a flaky test or an old result is to blame, pfail is.
        """
        if self._baseline.examine():
            self._memory.forget([fault])
        elif fault in self._memory.kept:
            self._notes.append(f"Plain pytest contradicted the kept verdict on {fault}, so none was kept.")
            self._memory.forget_all()
        else:
            self._contradicted = fault
            self._memory.forget_all()
            return
        raise Reconsider({"careful": None})

    def _is_inert(self, exposure: Exposure) -> bool:
        return not (exposure.infected or exposure.acts_at_startup)

    def _trial(self, fault: str, exposure: Exposure, only: int) -> Trial | None:
        if self._is_plain or self._is_inert(exposure):
            return None
        survey, first = self._baseline.survey, self._memory.catcher(fault)
        start = late_start(exposure._replace(infected=only or exposure.infected), survey)
        start = min(-1, early_start(exposure, survey)) if start is None else start
        return Trial(exposure.build, start, exposure.infected, first=first, only=only)

    def _keep(self, bench: Bench, decided: Sequence[tuple[Case, Decision]], is_plain: bool) -> None:
        self._memory.keep(bench, decided, is_plain=is_plain)
        for case, decision in decided:
            self._catches[case.id], self._exposures[case.id] = decision.catch, case.exposure

    def _round_seconds(self, bench: Bench) -> float:
        """Of all workers. Each round costs every worker a session, and what is cut off is in no sample."""
        seconds = max(_ROUND_SECONDS, _SESSIONS_TO_A_ROUND * self._baseline.survey.seconds)
        if self._options.deadline is not None:
            left = self._options.deadline - time.monotonic()
            seconds = min(seconds, left / 2 if self._drawn else left / 8)
        return seconds * bench.pool.size

    def _verdict(self, at: int, fault: str) -> Verdict:
        exposure, catch = self._exposures[fault], self._catches[fault]
        is_reached = exposure.reaching or exposure.at_startup or at in self._baseline.reached_by_upset
        status: Status = "caught" if catch.tests else "missed" if is_reached else "unreached"
        reaching = exposure.reaching
        return Verdict(
            status, catch.tests, catch.how, reaching.bit_count(), reaching, self._is_inert(exposure)
        )


def _round_size(seconds: Sequence[float], room: float) -> int:
    """A small rest is not worth a round of its own."""
    if sum(seconds) <= 1.5 * room:
        return len(seconds)
    return max(1, bisect_right(list(accumulate(seconds)), room))
