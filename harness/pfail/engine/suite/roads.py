"""The roads on which a fault is decided, fastest first. What one cannot decide goes on to the next.

1. Fork the suite just before the first infected test, and swap the fault's code in.
2. Fork it just before the fault's file is first loaded, and go on with all of pytest's hooks.
3. Edit a copy, and run plain pytest.
"""

import random
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from pfail.engine.bench import Bench
from pfail.engine.flows import Flow, result_of
from pfail.engine.suite import units
from pfail.engine.suite.baseline import Baseline
from pfail.engine.workload import Audit, Check, Portion
from pfail.errors import PfailError
from pfail.worker.messages import Reconsider
from pfail.worker.suite.messages import Catch, Decision, Exposure, Schedule, Survey, Trial, whole
from pfail.worker.suite.selection import early_start

_UNIT_SECONDS, _LONGEST_UNIT_SECONDS, _FORKS_TO_A_UNIT = 2.0, 10.0, 15
"""Each unit ends with one fork of the oracle, which vets the tests that caught its faults."""
_FORK_SECONDS, _PYTHON_SECONDS = 0.015, 0.3
_SHARE_RUN = 0.2
"""Of the tests after its stop, about so many are run for an average fault."""


class Case(NamedTuple):
    """A fault on its way. Without a `trial` it takes the plain road."""

    id: str
    exposure: Exposure
    trial: Trial | None

    def seconds(self, survey: Survey, suite_seconds: float) -> float:
        """A guess, for sizing units and for showing progress."""
        if self.trial is None:
            return _PYTHON_SECONDS + suite_seconds
        tests = _SHARE_RUN * (suite_seconds - survey.startup_seconds)
        if self.trial.start < 0:
            return _FORK_SECONDS + survey.startup_seconds / 2 + 2 * tests
        return _FORK_SECONDS + (0 if self.trial.only else tests * (1 - self.trial.start / len(survey.tests)))


@dataclass
class Work:
    """What the portions of a suite share. `keep` is given verdicts, and whether plain pytest made them.

    `backlog` has the cases that need another road. `audited` has a list for each side of a verdict.
    """

    bench: Bench
    baseline: Baseline
    schedule: Schedule
    keep: Callable[[Sequence[tuple[Case, Decision]], bool], None]
    weigh: Callable[[Case], float]
    backlog: list[Case]
    audited: dict[bool, list[str]]
    notes: list[str]

    def portions(self, cases: Sequence[Case]) -> Iterator[Portion]:
        """Forks come in the order of their stops, so that each worker's walker only goes forward."""
        survey, seconds = self.schedule.survey, self.schedule.survey.seconds
        forked = sorted(
            (case for case in cases if case.trial), key=lambda case: (case.trial and case.trial.start) or 0
        )
        left, unit, room = sum(case.seconds(survey, seconds) for case in forked), list[Case](), 0.0
        for case in forked:
            if not unit:
                room = max(_UNIT_SECONDS, _FORKS_TO_A_UNIT * case.seconds(survey, seconds))
                room = min(room, _LONGEST_UNIT_SECONDS, left / (2 * self.bench.pool.size))
            unit.append(case)
            room, left = room - case.seconds(survey, seconds), left - case.seconds(survey, seconds)
            if room <= 0 or case is forked[-1]:
                yield _Forked(self, unit)
                unit = []
        yield from (_Plain(self, case) for case in cases if not case.trial)


class Decided(Portion):
    """Verdicts that are to be audited. Those that took no work make a portion of their own."""

    def __init__(self, work: Work, verdicts: Sequence[tuple[Case, Catch]]) -> None:
        self._work, self._verdicts = work, verdicts
        self.check_seconds = _PYTHON_SECONDS + work.schedule.survey.seconds

    def attempt(self) -> Flow[None]:
        yield []

    def checks(self, affordable: int) -> list[Check]:
        """However short a run is, it audits a fault that was caught and one that was not."""
        work, chosen = self._work, list[Check]()
        verdicts = [(case, bool(catch.tests)) for case, catch in self._verdicts if catch.how != "hang"]
        random.Random(str([case.id for case, _ in verdicts[:3]])).shuffle(verdicts)
        verdicts.sort(
            key=lambda verdict: not (verdict[0].exposure.reaching or verdict[0].exposure.at_startup)
        )
        while verdicts:
            case, is_caught = verdict = min(verdicts, key=lambda verdict: len(work.audited[verdict[1]]))
            if len(chosen) >= affordable and work.audited[is_caught]:
                break
            verdicts.remove(verdict)
            work.audited[is_caught].append(case.id)
            plain, changes = (
                work.baseline.for_plain(stops_at_failure=True),
                whole(case.exposure.build).changes,
            )
            chosen.append(Check(units.audit, plain, changes, work.schedule.survey, case.id, is_caught))
        return chosen

    def store(self, audit: Audit) -> float:
        self._work.notes += audit.notes
        return sum(self._work.weigh(case) for case, _ in self._verdicts)


class _Forked(Decided):
    def __init__(self, work: Work, cases: Sequence[Case]) -> None:
        super().__init__(work, [])
        self._cases = cases

    def attempt(self) -> Flow[None]:
        work, baseline = self._work, self._work.baseline
        trials = [case.trial for case in self._cases if case.trial]
        decisions, self.seconds = yield from result_of(
            work.bench.pool.submit(units.walk, work.schedule, trials)
        )
        if decisions.has_doubts and baseline.examine():
            raise Reconsider({})
        needs_plain = baseline.misses_need_plain or baseline.needs_coverage
        decided = []
        for case, trial, decision in zip(self._cases, trials, decisions.each, strict=True):
            # Forks do without pytest-cov, which could trip over what a fault leaves in the process.
            if decision and (decision.catch.tests or not (needs_plain or decision.alters_process)):
                decided.append((case, decision))
            elif decision or (trial.start < 0 and not trial.lean):
                work.backlog.append(case._replace(trial=None))
            else:
                start = min(-1, early_start(case.exposure, work.schedule.survey))
                work.backlog.append(case._replace(trial=Trial(whole(trial.build), start, lean=False)))
        work.keep(decided, False)
        self._verdicts = [(case, decision.catch) for case, decision in decided]


class _Plain(Portion):
    def __init__(self, work: Work, case: Case) -> None:
        self._work, self._case = work, case

    def attempt(self) -> Flow[None]:
        work, case, survey = self._work, self._case, self._work.schedule.survey
        invocation = work.baseline.for_plain(stops_at_failure=not work.schedule.matrix)
        changes = whole(case.exposure.build).changes
        run = yield from result_of(work.bench.pool.submit(units.run_plainly, invocation, changes, survey))
        catch = units.catch_in(run, invocation, survey)
        if catch.tests and work.baseline.examine():
            raise Reconsider({})
        if not (catch.tests or run.has_loaded) and (case.exposure.reaching or case.exposure.at_startup):
            raise PfailError(
                f"Plain pytest never opened {changes[0].file} with fault {case.id} in it, so that fault was "
                "not judged. The tests load another copy of the file. Install the project as editable, or "
                "name the copy that they load in source under [subject]."
            )
        if run.has_loaded and not work.baseline.survey.entering:  # No more is known of its reach.
            case = case._replace(exposure=case.exposure._replace(at_startup=True))
        work.keep([(case, Decision(catch))], True)

    def store(self, audit: Audit) -> float:
        return self._work.weigh(self._case)
