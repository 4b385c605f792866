"""The walker runs pytest on the oracle, and waits at each stop to fork the trials that start there.

A fault has changed nothing before its stop. So a fork, with the fault switched on, is in the very state that
plain pytest would have reached on an edited copy: modules, fixtures, caches and files alike. It goes on from
there as pytest would, to the session's own end and its exit status.
"""

import linecache
import random
from collections import deque
from collections.abc import Sequence
from types import CodeType
from typing import Any

from pfail.worker.builds.tallies import TalliedBuilds
from pfail.worker.hosts.surroundings import Setting
from pfail.worker.messages import Build
from pfail.worker.suite.enclosure import Enclosure
from pfail.worker.suite.follower import Follower
from pfail.worker.suite.judge import Course, Judge, Report
from pfail.worker.suite.limits import UNLIMITED_STEPS, Limits
from pfail.worker.suite.messages import START, Decision, Decisions, Schedule, Trial
from pfail.worker.suite.numbering import numbers_of
from pfail.worker.suite.pytest_session import Session
from pfail.worker.suite.runner import Doubt, Runner
from pfail.worker.suite.swaps import Swap, Swaps

_NEVER = 1 << 30


class _Resume(BaseException):
    """Takes a new fork out of the judge's work, and back into pytest."""


class Walker(Session):
    """Made in a new process. It is sent lists of trials in the order of their stops."""

    def __init__(self, setting: Setting, builds: TalliedBuilds, schedule: Schedule) -> None:
        super().__init__(schedule.invocation, setting)
        self._builds = builds
        self._schedule = schedule
        self._limits = Limits(schedule.survey, setting.job)
        oracle = builds.code_of(Build())._replace(code_for=self._code_for)
        self._enclosure = enclosure = Enclosure(setting, schedule.invocation.rights, oracle)
        enclosure.hook.on_load, enclosure.on_text = self._loading, self._reading
        self._judge = Judge(schedule, self._fork)
        self._swaps = Swaps(builds)
        self._swap: Swap = []
        self._waiting: deque[Trial] = deque()
        self._decided: list[Decision | None] | None = None
        self._loaded: set[str] = set()
        self._stop = START
        self._state: int | None = None
        self._runner: Runner | None = None
        self._follower: Follower | None = None
        """Set in a fork."""

    def serve(self) -> None:
        self._builds.budget.allow(UNLIMITED_STEPS)
        self._enclosure.hook.install()
        self._supervisor.parent.send(None)
        self._wait_at(START)
        status = self._run_pytest()
        if self._follower:
            self._follower.leave(status)
        self._wait_at(_NEVER)

    def pytest_collectreport(self, report: Any) -> None:
        if self._follower and report.failed:
            self.guarded(self._follower.on_broken, report.nodeid)

    def pytest_runtestloop(self, session: Any) -> bool | None:
        """Where collection has failed, pytest's own loop says what follows."""
        return None if session.testsfailed else self.guarded(self._run_tests, session)

    def _run_tests(self, session: Any) -> bool:
        items, survey = session.items, self._schedule.survey
        self._runner = runner = Runner(session)
        numbers = numbers_of([item.nodeid for item in items], survey)
        process = self._enclosure.process_state() if survey.coverage else None
        if not self._follower:
            self._state = None if survey.state_change is None else self._enclosure.state()
            self._walk(runner, items if numbers == list(range(len(survey.tests))) else [])
        assert self._follower
        self._follower.run_tests(session, runner, numbers, max(self._stop, 0), self._state)
        if process is not None:
            self._log.add(("process", self._enclosure.process_state() - process))
        return True

    def _walk(self, runner: Runner, items: Sequence[Any]) -> None:
        """Only a fork returns."""
        for number, item in enumerate(items):
            self._wait_at(number)
            if self._follower:
                return
            self._log.beat()
            self._builds.budget.allow(UNLIMITED_STEPS)
            following = items[number + 1] if number + 1 < len(items) else None
            lean = self._waiting[0].lean and self._schedule.survey.tests[number].can_be_lean
            try:
                if runner.fails(item, following, lean=lean):
                    self._judge.has_doubts = True
                    break
            except Doubt:
                break
        runner.turn_to(None)
        self._wait_at(_NEVER)

    def _wait_at(self, stop: int) -> None:
        """Try the trials that are due. Return when the next lies further on, or in a fork."""
        self._stop, is_settled, parent = stop, None, self._supervisor.parent
        self._judge.move_on()
        try:
            while not self._waiting or self._waiting[0].start <= stop:
                if not self._waiting:
                    self._judge.vet()
                    if self._decided is not None:
                        parent.send((None, Decisions(self._decided, self._judge.has_doubts)))
                    self._waiting, self._decided = deque(parent.receive()), []
                    continue
                assert self._decided is not None
                trial = self._waiting.popleft()
                is_settled = stop != _NEVER and self._settle() if is_settled is None else is_settled
                self._decided.append(self._judge.decide(trial) if is_settled and self._plan(trial) else None)
            self._judge.vet()
        except _Resume:
            return

    def _settle(self) -> bool:
        if self._runner:
            self._runner.pause()
        self._swaps.look()
        self._random = random.getstate()
        self._builds.budget.take()
        return self._enclosure.settle()

    def _plan(self, trial: Trial) -> bool:
        """Whether the fault can still be put in."""
        if self._stop < 0 or trial.start < 0:
            is_late = self._enclosure.programs or any(
                each.file in self._loaded for each in trial.build.changes
            )
            swap: Swap | None = None if is_late else []
        else:
            swap = self._swaps.plan(trial.build, self._loaded) if trial.start == self._stop else None
        self._swap = swap or []
        return swap is not None

    def _fork(self, course: Course) -> Report:
        # What is compiled here cannot fail in the fork, where the fault would be blamed.
        code = self._builds.code_of(course.build or Build(), now=self._stop < 0)
        if ended := self._supervisor.branch(self._limits.seconds):
            self._enclosure.restore()
            return Report(*ended)
        random.setstate(self._random)  # A fork seeds it anew.
        self._enclosure.hook.build = code
        if course.build:
            linecache.clearcache()
            for function, new in self._swap:
                function.__code__ = new
        self._follower = Follower(
            course, self._schedule, self._limits, self._builds.budget, self._enclosure, self._log
        )
        raise _Resume

    def _loading(self, name: str) -> None:
        if not (self._follower or name in self._loaded):
            if not self._runner and (stop := self._schedule.survey.stops[name]) > self._stop:
                self.guarded(self._wait_at, min(stop, -1))
            self._loaded.add(name)

    def _code_for(self, name: str) -> CodeType:
        self._loading(name)
        return self._enclosure.hook.build.code_for(name) if self._follower else self._builds.oracle(name)

    def _reading(self, name: str, reader: str) -> None:
        self._loading(name)
        self._enclosure.lay_edits()
