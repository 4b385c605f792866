"""In a fork of the walker: follow one course, and tell the log all that the judge must know."""

import gc
from collections.abc import Sequence
from typing import Any, NoReturn

from pfail.worker.builds.tallies import TalliedBudget
from pfail.worker.messages import Function
from pfail.worker.processes.supervisor import End, Log
from pfail.worker.suite.enclosure import Enclosure
from pfail.worker.suite.judge import Course
from pfail.worker.suite.limits import UNLIMITED_STEPS, Limits
from pfail.worker.suite.messages import Schedule
from pfail.worker.suite.pytest_session import PytestRaised
from pfail.worker.suite.runner import Doubt, Runner

_FEWEST_REPEATS, _MOST_REPEATS, _REPEAT_SECONDS = 3, 20, 0.02
_AFTER_FAILING = 12
"""A test that fails by chance would hardly do so this often in a row. One that cannot be repeated does."""


class Follower:
    def __init__(
        self,
        course: Course,
        schedule: Schedule,
        limits: Limits,
        budget: TalliedBudget,
        enclosure: Enclosure,
        log: Log,
    ) -> None:
        self._course, self._schedule, self._survey = course, schedule, schedule.survey
        self._limits, self._budget, self._enclosure, self._log = limits, budget, enclosure, log
        self._files = {change.file for change in course.build.changes} if course.build else set()
        self._strays: set[Function] = set()
        self._programs = enclosure.programs
        self._number: int | None = None
        self._is_loaded = False
        # No unknown hook could take a failure back, and no fixture holds anything outside the process.
        self._may_leave = self._survey.is_known and not (self._survey.touched or self._survey.starts_programs)
        enclosure.hook.served.clear()
        budget.give_up = self._give_up
        budget.allow(limits.steps(None))

    def on_broken(self, collector: str) -> None:
        self._log.add(("broken", collector))
        if self._may_leave:
            self.leave(None)

    def run_tests(
        self, session: Any, runner: Runner, numbers: Sequence[int | None], start: int, state: int | None
    ) -> None:
        """`numbers` are the survey's for the session's items. `state` is as it was before the first test."""
        course, items = self._course, session.items
        self._take_tallies()
        is_watched = bool(course.build and course.order is None and self._survey.state_change is not None)
        if is_watched and state is None and not start:
            state = self._enclosure.state()
        ids = [
            item.nodeid if n is None else self._survey.tests[n].id
            for item, n in zip(items, numbers, strict=True)
        ]
        if course.order is None:
            places = [place for place in range(start, len(items)) if ids[place] not in course.passed_over]
        else:
            places = [numbers.index(number) for number in course.order if number in numbers]
        try:
            is_complete = self._run(session, runner, [(items[at], numbers[at], ids[at]) for at in places])
        except Doubt:
            self._log.add(("doubt", True))
            is_complete = False
        self._log.add(("complete", is_complete))
        if (course.order is not None or not is_complete) and self._may_leave:
            self.leave(None)
        runner.pause()
        self._budget.allow(self._limits.steps(None))
        if is_watched and is_complete and state is not None and not self._enclosure.has_written():
            after = self._enclosure.state()
            self._log.add(("state", None if after is None else after - state))
        if runner.has_strict_warnings:  # What the collector finds at the end can then fail the session.
            gc.unfreeze()

    def leave(self, status: int | None) -> NoReturn:
        self._take_tallies()
        hook = self._enclosure.hook
        is_served = any(name in hook.served and self._is_ours(name) for name in self._files)
        self._log.add(("loaded", self._is_loaded or is_served or self._enclosure.were_edits_opened()))
        self._log.add(("status", status))
        self._log.leave(End.LEFT)

    def _run(self, session: Any, runner: Runner, tests: Sequence[tuple[Any, int | None, str]]) -> bool:
        """Whether it came to the end.

        Where tests are skipped, the end of a shared fixture decides nothing.
        """
        course = self._course
        for place, (item, number, test) in enumerate(tests, 1):
            following = tests[place][0] if place < len(tests) else None
            is_last = test == course.until
            if course.order is not None:
                if not runner.turn_to(item):
                    return False
                self._take_tallies()
                following = item.parent
            self._number = number
            lean = course.lean and number is not None and self._survey.tests[number].can_be_lean
            self._log.add(("begun", test))
            self._budget.allow(self._limits.steps(number))
            if is_last or test in course.repeats:
                has_failed = runner.fails_again(item, lean=lean)
            else:
                has_failed = runner.fails(item, following, lean=lean)
            steps = self._take_tallies()
            if has_failed:
                self._log.add(("failed", test))
            elif is_last:
                self._log.add(("steps", steps))
            if test in course.repeats and number is not None and not has_failed:
                self._repeat(runner, item, self._survey.tests[number].seconds, lean=lean)
                if course.order is None:
                    runner.turn_to(following)
            if is_last or (has_failed and not self._schedule.matrix):
                return False
            if session.shouldstop or session.shouldfail:
                raise PytestRaised(session.Interrupted(session.shouldstop or session.shouldfail))
        return True

    def _repeat(self, runner: Runner, item: Any, seconds: float, *, lean: bool) -> None:
        times = min(_MOST_REPEATS, max(_FEWEST_REPEATS, int(_REPEAT_SECONDS / seconds)))
        passes: list[bool] = []
        while len(passes) < (times if all(passes) else max(times, _AFTER_FAILING)):
            self._budget.allow(UNLIMITED_STEPS)
            passes.append(not runner.fails_again(item, lean=lean))
            self._log.beat()
        self._log.add(("again", passes))

    def _take_tallies(self) -> int:
        """Give the steps since the last call."""
        steps, entered = self._budget.take()
        own = 0 if self._number is None else 1 << self._number
        for function, is_oracle in entered if self._files else ():
            self._is_loaded |= not is_oracle and function[0] in self._files and self._is_ours(function[0])
            callers = self._schedule.callers.get(function, 0)
            if callers != -1 and not callers & own and function not in self._strays:
                self._strays.add(function)
                self._log.add(("stray", function))
        if self._enclosure.programs != self._programs:
            self._programs = self._enclosure.programs
            self._log.add(("programs", True))
        return steps

    def _is_ours(self, name: str) -> bool:
        """A file that another hook compiles is read from disk, and lacks the fault unless it was edited
        there.
        """
        return name in self._enclosure.paths or name not in self._enclosure.hook.read

    def _give_up(self) -> None:
        self._take_tallies()
        self._log.leave(End.STEPS)
