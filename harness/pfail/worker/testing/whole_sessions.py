"""Give a build a session of its own: collect the suite with it, and run all tests in order.

That is plain pytest on an edited copy. It is spared only what comes before the fault's file is first loaded,
which is the same for every fault in that file: pytest runs up to there once, and is forked.
"""

import gc
import random
from collections.abc import Sequence
from types import CodeType
from typing import Any

from pfail.worker.builds.build_code import Builds
from pfail.worker.hosts.surroundings import Setting
from pfail.worker.messages import Build
from pfail.worker.processes.supervisor import End, Ending
from pfail.worker.testing.enclosure import Enclosure
from pfail.worker.testing.judging import UNLIMITED_STEPS, Judge, how_it_ended
from pfail.worker.testing.messages import Catch, How, Schedule
from pfail.worker.testing.numbering import numbers_of
from pfail.worker.testing.pytest_session import Session
from pfail.worker.testing.runner import Doubt, Runner


class _Resume(BaseException):
    """Takes a new fork out of the loop that serves, and back into pytest."""


class WholeSessions:
    """Made in a new process, which serves from where `file` is first loaded, or else before pytest starts.

    `plainly` the source is loaded from disk and has no step probes, and every test has all of pytest's hooks.
    """

    def __init__(
        self, setting: Setting, builds: Builds, schedule: Schedule, file: str | None, *, plainly: bool
    ) -> None:
        self._setting = setting
        self._builds = builds
        self._log = setting.supervisor.log
        self._file = file
        self._plainly = plainly
        self._is_fork = False
        oracle = builds.code_of(Build())._replace(code_for=self._oracle_code)
        self._enclosure = Enclosure(setting, schedule.invocation.rights, oracle)
        self._session = Session(schedule.invocation, setting)
        self._session.on_broken = self._broken
        self.hold(schedule)

    def serve(self) -> None:
        self._builds.budget.allow(UNLIMITED_STEPS)
        if self._file is None:
            self._stop_here()
        edited = self._enclosure.hook.build.edits.keys()
        if not self._plainly or edited - self._enclosure.paths.keys():
            self._enclosure.hook.install()
        self._session.run(self._run_tests, plainly=self._plainly)
        self._log.leave(*((End.LEFT, "") if self._is_fork else (End.UNFORKABLE, None)))

    def hold(self, schedule: Schedule) -> None:
        self._schedule = schedule
        self._judge = Judge(schedule, self._setting.job, self._builds.budget)

    def attempt(self, builds: Sequence[Build], only: str | None) -> list[Catch]:
        """With `only`, no other file of tests is collected, and so no catch is no verdict."""
        self._session.only = only
        return [self._attempt(build) for build in builds]

    def finish(self) -> None:
        """Each fork has ended its own fixtures."""

    def _oracle_code(self, name: str) -> CodeType:
        if name != self._file:
            return self._builds.oracle(name)
        self._session.guarded(self._stop_here)
        return self._enclosure.hook.build.code_for(name)

    def _stop_here(self) -> None:
        """Only a fork returns."""
        if not self._enclosure.can_fork():
            self._log.leave(End.UNFORKABLE)
        self._enclosure.settle(to_fork=True)
        state = random.getstate()
        gc.freeze()  # Or each fork's collector would touch, and so copy, all that pytest has made so far.
        try:
            self._setting.supervisor.parent.send(None)
            self._setting.supervisor.parent.serve(self)
        except _Resume:
            if self._file:
                random.setstate(state)

    def _attempt(self, build: Build) -> Catch:
        code = self._builds.code_of(build, now=not self._plainly)
        found: dict[str, How] = {}
        self._passed_over: set[str] = set()
        self._is_lean = not self._plainly
        while True:
            ended = self._setting.supervisor.branch(self._judge.startup_seconds())
            if ended is None:
                self._is_fork, self._enclosure.hook.build = True, code
                self._enclosure.lay_edits()
                self._builds.budget.allow(self._schedule.survey.startup_steps)
                raise _Resume
            self._enclosure.restore()
            if self._is_decided(*ended, found):
                return Catch(tuple(found), next(iter(found.values()), None))

    def _is_decided(self, records: list[Any], ending: Ending, found: dict[str, How]) -> bool:
        """A test that ends the session is passed over in the next, if its end decides nothing or not all."""
        found.update(record for record in records if type(record) is tuple)
        begun = [record for record in records if type(record) is str]
        if ending.end is End.LEFT and ending.note is False:
            self._is_lean = False
            return False
        if ending.end is End.LEFT and ending.note is None:
            return True
        if not begun:  # No test is run, so none passes. Those of the file that is to blame come first.
            passing = self._judge.ids(self._judge.passing())
            place = (ending.note if ending.end is End.LEFT else "") or self._session.only or ""
            blamed = [test for test in passing if test.startswith(place)]
            how = "collection" if ending.end is End.LEFT else how_it_ended(ending)
            found.update(dict.fromkeys((blamed + passing)[: None if self._schedule.matrix else 1], how))
            return True
        self._passed_over.add(begun[-1])
        if begun[-1] not in self._judge.ids(self._schedule.ignored):
            found.setdefault(begun[-1], how_it_ended(ending))
        return bool(found) and not self._schedule.matrix

    def _broken(self, collector: str) -> None:
        if self._is_fork and collector not in self._schedule.survey.broken:
            self._log.leave(End.LEFT, collector)

    def _run_tests(self) -> None:
        if not self._is_fork:  # No test file needs the fault's.
            self._stop_here()
        judge, runner, tests = self._judge, Runner(self._session), self._schedule.survey.tests
        items = self._session.items
        numbers = numbers_of([item.nodeid for item in items], self._schedule.survey)
        ids = [i.nodeid if n is None else tests[n].id for i, n in zip(items, numbers, strict=True)]
        places = [place for place, test in enumerate(ids) if test not in self._passed_over]
        for place, following in zip(places, [*(items[place] for place in places[1:]), None], strict=False):
            item, number = items[place], numbers[place]
            self._log.add(ids[place])
            judge.begin(number)
            try:
                lean = self._is_lean and judge.is_lean(number) and runner.can_be_lean(item)
                how = judge.how(number, runner.run(item, following, lean=lean))
            except Doubt:
                self._log.leave(End.LEFT, False)
            if how:
                self._log.add((ids[place], how))
                if not self._schedule.matrix:
                    runner.turn_to(None)
                    self._log.leave(End.LEFT)
        gone = judge.passing() & ~sum(1 << number for number in numbers if number is not None)
        for test in () if self._session.only else judge.ids(gone)[: None if self._schedule.matrix else 1]:
            self._log.add((test, "skip"))
        self._log.leave(End.LEFT)
