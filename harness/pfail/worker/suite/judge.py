"""Decide a trial by forks of one stop, and hold each catch to the oracle.

A fork may upset a test: by what it skips, by its lean runner, or just by being a fork. So a catch counts only
if the oracle passes when it is run in just the same way. A miss counts only if the fault's code was loaded.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from pfail.worker.messages import Build
from pfail.worker.processes.supervisor import End, Ending
from pfail.worker.suite.messages import SESSION, Catch, Decision, How, Schedule, Trial, members
from pfail.worker.suite.selection import quick_order

_CLEAN_EXIT = "the process ended with exit status 0"


class Course(NamedTuple):
    """What a fork does: the tests of `order`, or else all that are left, but for those `passed_over`.

    The oracle has no `build`. It stops at the test `until`, and runs those of `repeats` several times.
    """

    build: Build | None
    lean: bool
    order: tuple[int, ...] | None = None
    passed_over: frozenset[str] = frozenset()
    until: str | None = None
    repeats: frozenset[str] = frozenset()


class Report:
    """What a fork left in the log: pairs of a word and a value."""

    def __init__(self, records: list[Any], ending: Ending) -> None:
        self._records = records
        self.ending = ending
        self.begun: list[str] = self.all("begun")
        self.failed: list[str] = self.all("failed")

    def all(self, word: str) -> list[Any]:
        return [value for each, value in self._records if each == word]

    def last(self, word: str) -> Any:
        return [None, *self.all(word)][-1]

    @property
    def has_died(self) -> bool:
        """A process that leaves quietly with status 0 has passed, for all that a shell can tell."""
        return self.ending.end is not End.LEFT and self.ending.note != _CLEAN_EXIT


class Judge:
    """`fork` follows a course from the present stop. `has_doubts` says that a test failed on the oracle."""

    def __init__(self, schedule: Schedule, fork: Callable[[Course], Report]) -> None:
        self._schedule = schedule
        self._survey = schedule.survey
        self._fork = fork
        self._numbers = {test.id: number for number, test in enumerate(self._survey.tests)}
        self._vetted: set[str] = set()
        self.has_doubts = False
        self.move_on()

    def move_on(self) -> None:
        """What the oracle did from one stop says nothing of the next."""
        self._controls: dict[Course, bool] = {}
        self._passed: set[tuple[str, bool]] = set()
        self._unvetted: dict[str, bool] = {}

    def vet(self) -> None:
        """Repeat, in one fork, the tests that caught a fault and that no control has repeated."""
        if tests := frozenset(self._unvetted.keys() - self._vetted):
            last = max(tests, key=self._numbers.__getitem__)
            self._note_repeats(
                self._fork(Course(None, all(self._unvetted.values()), until=last, repeats=tests))
            )
            self._vetted |= tests

    def decide(self, trial: Trial) -> Decision | None:
        order = tuple(members(trial.only) if trial.only else quick_order(trial, self._schedule))
        if order:
            course, report = self._run(Course(trial.build, trial.lean, order))
            catch = self._catch(report, is_whole=False)
            if catch.tests and self._is_controlled(course, report, catch):
                return self._decision(catch, report)
            if trial.only and not catch.tests and report.last("complete") and report.last("loaded"):
                return self._decision(catch, report)._replace(is_clean=True)
        course, report = self._run(Course(trial.build, trial.lean))
        catch = self._catch(report, is_whole=True)
        if not catch.tests:
            return self._decision(catch, report) if report.last("loaded") else None
        if self._schedule.matrix:
            catch = self._all_catches(course, report, catch)
        return self._decision(catch, report) if self._is_controlled(course, report, catch) else None

    def _run(self, course: Course) -> tuple[Course, Report]:
        report = self._fork(course)
        if course.lean and report.last("doubt"):
            return self._run(course._replace(lean=False))
        return course, report

    def _catch(self, report: Report, *, is_whole: bool) -> Catch:
        status, trusts = report.last("status"), self._schedule.invocation.trusts_status
        if report.failed and status != 0:
            return Catch(tuple(report.failed), "failure")
        if report.has_died:
            how: How = "hang" if report.ending.end in (End.STEPS, End.CLOCK) else "crash"
            return Catch(self._blamed(report), how)
        if not report.begun and (report.last("broken") is not None or status):
            return Catch(self._blamed(report), "collection")
        return Catch((SESSION,), "session") if status and is_whole and trusts else Catch()

    def _blamed(self, report: Report) -> tuple[str, ...]:
        """Before the first test, none can pass. Those of the file that is to blame come first."""
        if report.begun:
            return (SESSION,) if report.last("complete") else (report.begun[-1],)
        passing = [test.id for test in self._survey.tests if test.outcome == "passed"]
        ranked = sorted(passing, key=lambda test: not test.startswith(report.last("broken") or ""))
        return tuple(ranked if self._schedule.matrix else ranked[:1])

    def _all_catches(self, course: Course, report: Report, catch: Catch) -> Catch:
        """A test that ends the process is passed over in the next."""
        tests = dict.fromkeys(catch.tests)
        while report.has_died and report.begun and not report.last("complete"):
            tests[report.begun[-1]] = None
            course, report = self._run(course._replace(passed_over=course.passed_over | {report.begun[-1]}))
            tests.update(dict.fromkeys(report.failed))
        return catch._replace(tests=tuple(tests))

    def _decision(self, catch: Catch, report: Report) -> Decision:
        is_known = report.ending.end in (End.LEFT, End.STEPS) and not report.last("programs")
        change = report.last("state")
        return Decision(
            catch,
            ran=sum(1 << self._numbers[test] for test in {*report.begun} & self._numbers.keys()),
            strays=frozenset(report.all("stray")) if is_known else None,
            is_clean=change is not None and change == self._survey.state_change,
            alters_process=report.last("process") not in (None, self._survey.process_change),
        )

    def _is_controlled(self, course: Course, report: Report, catch: Catch) -> bool:
        """Whether the oracle gets through the same course, as far as the fault was caught."""
        last = catch.tests[-1] if report.begun and catch.tests[-1] != SESSION else None
        if last is not None and last not in self._numbers:  # Only the faulty build has such a test.
            last = None
        order = course.order and course.order[: len(report.begun)]
        is_shared = bool(self._survey.touched)  # What lies outside may have been spoilt since the last look.
        control = Course(None, course.lean, order, until=last)
        if not is_shared and order is None and last and (last, course.lean) in self._passed:
            self._unvetted[last] = course.lean
            return True
        if is_shared or control not in self._controls:
            repeats = frozenset([last] if last and not is_shared else []) - self._vetted
            self._controls[control] = self._passes(control._replace(repeats=repeats))
        return self._controls[control]

    def _passes(self, control: Course) -> bool:
        report = self._fork(control)
        if control.until is None:
            has_passed = not self._catch(report, is_whole=control.order is None).tests
        else:
            has_passed = report.last("steps") is not None and not report.failed
        self._note_repeats(report)
        self.has_doubts |= bool(report.failed and control.order is None)
        if has_passed:
            self._vetted |= control.repeats
        if has_passed and control.order is None:
            self._passed.update((test, control.lean) for test in report.begun)
        if has_passed and control.order and control.until:
            # With tests skipped, it must also do the very work that it does in its place.
            return bool(report.last("steps") == self._survey.tests[self._numbers[control.until]].steps)
        return has_passed

    def _note_repeats(self, report: Report) -> None:
        """A test that fails from some time on just cannot be repeated. One that passes again may be flaky."""
        self.has_doubts |= any(passes != sorted(passes, reverse=True) for passes in report.all("again"))
