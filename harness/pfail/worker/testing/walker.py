"""The walker runs the suite on the oracle, in order, and stops before a test to fork the trials that start
there.

A fault has changed nothing before its first infected test. So a fork, with the fault's code swapped in, is in
the very state that plain pytest would have reached on an edited copy: fixtures, caches and files alike.
"""

import pickle
import random
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from pfail.errors import PfailError
from pfail.worker.builds.build_code import Builds
from pfail.worker.hosts.surroundings import Setting
from pfail.worker.messages import Build
from pfail.worker.processes.supervisor import End, Ending
from pfail.worker.testing.enclosure import Enclosure
from pfail.worker.testing.fixture_sharing import readable_values, shared_fixtures
from pfail.worker.testing.grafts.grafting import Grafter, GraftPlanner
from pfail.worker.testing.judging import UNLIMITED_STEPS, Judge, how_it_ended
from pfail.worker.testing.lasting_state import LastingState, project_files
from pfail.worker.testing.messages import Catch, Check, Exposure, How, Schedule, Tests, members
from pfail.worker.testing.numbering import numbers_of
from pfail.worker.testing.pytest_session import Session
from pfail.worker.testing.runner import Doubt, Runner
from pfail.worker.testing.selection import Selection, start_of
from pfail.worker.testing.swaps import Swaps

_MOST_REPEATS, _LEAST_REPEATS, _REPEAT_SECONDS = 20, 4, 0.02
_AFTER_FAILING = 12
"""A test that fails by chance would hardly do so this often in a row. One that cannot be repeated does."""
_LIKELIEST = 24
"""Where all tests are to follow anyway, a quick trial stops after so many."""

_Switch = Callable[[], Callable[[], bool]]
"""Switches a fault on, and gives a function that takes its graft out, and says if that was unchanged."""


class _Undecided(Exception):
    """A trial needs a session of its own."""


class Walker:
    """Made in a new process. `serve` collects the tests, and then answers its parent until that hangs up."""

    def __init__(self, setting: Setting, builds: Builds, schedule: Schedule) -> None:
        self._setting = setting
        self._builds = builds
        self._log = setting.supervisor.log
        self._enclosure = Enclosure(setting, schedule.invocation.rights, builds.code_of(Build()))
        self._session = Session(schedule.invocation, setting)
        self._at = 0
        """The next test."""
        self._is_settled = False
        self._state: LastingState | None = None
        self._fixtures: set[Any] = set()
        self._surprises = 0
        self.hold(schedule)

    def serve(self) -> None:
        self._builds.budget.allow(UNLIMITED_STEPS)
        self._enclosure.hook.install()
        self._session.run(self._collected)
        self._log.leave(End.UNFORKABLE)

    def hold(self, schedule: Schedule) -> None:
        self._schedule = schedule
        self._selection = Selection(schedule)
        self._judge = Judge(schedule, self._setting.job, self._builds.budget)

    def check(self, tests: Tests, after_changers: bool) -> Check:
        """Run these tests backwards in a fork, each leanly if it can be. None is run in this process."""

        def run(order: Sequence[int]) -> list[str]:
            for number, item, following in self._series(order):
                is_lean = self._runner.can_be_lean(item) and self._is_as_surveyed(
                    number, following, lean=True
                )
                self._log.add(
                    (number, is_lean, is_lean or self._is_as_surveyed(number, following, lean=False))
                )
            return sorted(self._enclosure.gate.take_touched())

        lean = passed = 0
        leading = self._selection.changers & ((1 << tests.bit_length()) - 1) if after_changers else 0
        order = [*members(leading), *reversed(list(members(tests & ~leading)))]
        touched: list[str] = []
        while order:
            records, ending = self._fork(lambda: run(order))  # noqa: B023
            done = [record for record in records if type(record) is tuple]
            lean |= sum(is_lean << number for number, is_lean, _ in done)
            passed |= sum(has_passed << number for number, _, has_passed in done)
            touched += ending.note if ending.end is End.LEFT else ()
            order = order[len(done) + 1 :]
        return Check(lean, tests & ~passed, frozenset(touched))

    def repeat(self, tests: Tests) -> dict[int, list[bool]]:
        """Run each test several times over in a fork, and say each time whether it did as in the survey."""
        surveyed = self._schedule.survey.tests

        def repeat() -> None:
            needed = (
                self._selection.changers & self._selection.rest(self._at)
                if tests & self._schedule.needy
                else 0
            )
            for number, item, following in self._series(list(members(tests | needed))):
                lean, affordable = (
                    self._judge.is_lean(number),
                    int(_REPEAT_SECONDS / surveyed[number].seconds),
                )
                times = min(_MOST_REPEATS, max(_LEAST_REPEATS, affordable)) if tests >> number & 1 else 1
                passes: list[bool] = []
                while len(passes) < (
                    times if all(passes) or not tests >> number & 1 else max(times, _AFTER_FAILING)
                ):
                    self._log.beat()
                    passes.append(self._is_as_surveyed(number, item.parent, lean=lean))
                self._log.add((number, passes))
                self._runner.turn_to(following)

        records = self._fork(repeat)[0]
        return dict(record for record in records if type(record) is tuple)

    def attempt(self, exposures: Sequence[Exposure]) -> tuple[list[Catch | None], Tests]:
        """Give None for a fault that needs a session of its own, and the tests that surprised the walker."""
        catches: list[Catch | None] = []
        for exposure in exposures:
            self._walk_to(start_of(exposure.infected | exposure.miscollected, self._schedule.survey))
            try:
                catches.append(self._attempt(exposure))
            except _Undecided:
                catches.append(None)
        return catches, self._surprises

    def graft(self, exposures: Sequence[Exposure]) -> list[Exposure | None]:
        """All of these faults lie in one file. Give None for those that are no graft."""

        def plan(some: Sequence[Exposure]) -> None:
            self._builds.budget.allow(UNLIMITED_STEPS)
            planner = GraftPlanner(self._builds, some[0].build.changes[0].file, self._schedule.survey)
            for exposure in some:
                self._log.add(pickle.dumps(planner.grafted(exposure)))

        found: list[Exposure | None] = []
        while len(found) < len(exposures):
            records, ending = self._fork(partial(plan, exposures[len(found) :]))
            found += [*map(pickle.loads, records), *[None] * (ending.end is not End.LEFT)]
        return found[: len(exposures)]

    def finish(self) -> None:
        """End the fixtures, which may hold something outside."""
        self._runner.turn_to(None)

    def _collected(self) -> None:
        items, survey = self._session.items, self._schedule.survey
        by_number = dict(zip(numbers_of([item.nodeid for item in items], survey), items, strict=True))
        if by_number.keys() != set(range(len(survey.tests))):
            self._log.leave(End.UNFORKABLE)
        self._items = [by_number[number] for number in range(len(survey.tests))]
        self._runner, self._swaps = Runner(self._session), Swaps(self._builds)
        self._grafter = Grafter(self._builds, self._items)
        for item in self._items:
            self._runner.prepare(item)
        if not self._enclosure.can_fork():
            self._log.leave(End.UNFORKABLE)
        self._setting.supervisor.parent.send(None)
        self._setting.supervisor.parent.serve(self)

    def _walk_to(self, start: int) -> None:
        if start < self._at:
            raise PfailError(f"The walker is at test {self._at}, and cannot go back to {start}.")
        for number in range(self._at, start):
            self._log.beat()
            self._is_settled, parent = False, self._items[number].parent
            request = getattr(self._items[number], "_request", None)
            if not self._is_as_surveyed(number, self._items[number + 1], lean=self._judge.is_lean(number)):
                self._surprises |= 1 << number
            self._fixtures.update(shared_fixtures(request))
            if self._selection.changers >> number & 1 or self._items[number + 1].parent is not parent:
                self._state = None
        self._at = start

    def _is_as_surveyed(self, number: int, following: Any, *, lean: bool) -> bool:
        self._builds.budget.allow(UNLIMITED_STEPS)
        with suppress(Doubt):
            outcome = self._runner.run(self._items[number], following, lean=lean)
            return not self._judge.how(number, outcome)
        return False

    def _attempt(self, exposure: Exposure) -> Catch:
        self._settle()
        swap = self._swaps.plan(exposure.build)
        put_in = self._grafter.prepare(exposure.graft) if exposure.graft else lambda: lambda: True
        if swap is None or put_in is None or not self._can_fork:
            raise _Undecided

        def switch_on() -> Callable[[], bool]:
            self._enclosure.hook.build = self._builds.code_of(exposure.build)
            for function, code in swap:
                function.__code__ = code
            return put_in()

        selection, matrix = self._selection, self._schedule.matrix
        infected, rest = exposure.infected & ~exposure.miscollected, selection.rest(self._at)
        if exposure.miscollected:
            found = (
                {}
                if matrix or selection.is_small
                else self._trial(switch_on, selection.quick(infected, self._at))[0]
            )
            if not found:
                raise _Undecided
            return self._catch(found)
        thorough = rest if selection.is_small else selection.thorough(infected, self._at)
        if not selection.is_small and not (matrix and thorough):
            quick = selection.quick(infected, self._at)[: _LIKELIEST if thorough == rest else None]
            found, is_clean = self._trial(switch_on, quick, watch=thorough != rest)
            thorough = thorough if is_clean else rest
            if (found and not matrix) or not thorough:
                return self._catch(found)
        return self._catch(self._trial(switch_on, list(members(thorough)))[0])

    def _catch(self, found: dict[int, How]) -> Catch:
        if any((self._schedule.bound | self._schedule.ignored) >> number & 1 for number in found):
            raise _Undecided  # Perhaps the fork made it fail, or what was skipped.
        tests = self._schedule.survey.tests
        return Catch(tuple(tests[number].id for number in found), next(iter(found.values()), None))

    def _trial(
        self, switch_on: _Switch, order: list[int], *, watch: bool = False
    ) -> tuple[dict[int, How], bool]:
        """The tests that catch the fault. With `watch`, also whether they all left things as they were."""
        if watch and order and self._state is None:
            self._state = LastingState(project_files(self._setting), readable_values(self._fixtures))
        found: dict[int, How] = {}
        is_clean = True
        while order:
            records, ending = self._fork(lambda: self._try(switch_on, order, watch))  # noqa: B023
            found.update(record for record in records if type(record) is tuple)
            if ending.end is End.LEFT:
                if ending.note is None:
                    raise _Undecided
                return found, is_clean and ending.note
            begun = [record for record in records if type(record) is int]
            if not begun:
                raise _Undecided
            found.setdefault(begun[-1], how_it_ended(ending))
            order, is_clean = order[len(begun) :] if self._schedule.matrix else [], False
        return found, is_clean

    def _try(self, switch_on: _Switch, order: list[int], watch: bool) -> bool | None:
        """In a fork. None if a lean run could not tell."""
        take_out = switch_on()
        programs = self._enclosure.programs
        for number, item, following in self._series(order):
            self._judge.begin(number)
            try:
                how = self._judge.how(
                    number, self._runner.run(item, following, lean=self._judge.is_lean(number))
                )
            except Doubt:
                return None
            if how:
                self._log.add((number, how))
                if not self._schedule.matrix:
                    if self._schedule.survey.touched or self._enclosure.programs != programs:
                        self.finish()
                    return False
        return bool(
            watch
            and self._state
            and take_out()
            and self._state.is_unchanged()
            and not self._enclosure.has_written()
        )

    def _series(self, order: Sequence[int]) -> Any:
        """In a fork, yield each test with the one after it. The log gets its number as it begins."""
        items = [self._items[number] for number in order]
        self._runner.turn_to(items[0])
        for number, item, following in zip(order, items, [*items[1:], None], strict=True):
            self._log.add(number)
            yield number, item, following

    def _settle(self) -> None:
        if not self._is_settled:
            self._is_settled, self._can_fork = True, self._enclosure.can_fork()
            self._enclosure.settle(to_fork=True)
            self._swaps.look()
            self._random = random.getstate()

    def _fork(self, work: Callable[[], object]) -> tuple[list[Any], Ending]:
        def resume() -> object:
            random.setstate(self._random)  # A fork seeds it anew.
            return work()

        self._settle()
        try:
            return self._setting.supervisor.run(resume, self._judge.seconds())
        finally:
            self._enclosure.restore()
