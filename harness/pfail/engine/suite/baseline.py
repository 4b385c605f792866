"""The baseline: what the suite does on the oracle, and so which of its tests can be believed.

Only plain pytest may say that a test fails or is flaky. One that fails just under pfail is *upset*: no fork
runs it, and so only plain pytest can say that a fault is missed.
"""

import os
from collections.abc import Iterator, Sequence

from pfail.engine.bench import Bench
from pfail.engine.suite import units
from pfail.errors import InputError, PfailError
from pfail.text import listed
from pfail.worker.messages import Build, Reconsider
from pfail.worker.sandbox.gate import ANYWHERE, NETWORK, Rights
from pfail.worker.sandbox.servers import shown
from pfail.worker.suite.deselection import place_of
from pfail.worker.suite.messages import START, Exposure, Invocation, PlainRun, Survey, SurveyedTest, Suspect

FLAKY = "It is flaky: on the oracle it passes only some of the time."
_FEWEST_SESSIONS, _MOST_SESSIONS, _SESSIONS_SECONDS = 3, 10, 10
_MOST_SURVEYS, _MOST_UPSETS = 30, 6
_USERS_VARIABLES = ("PYTHONWARNINGS", "PYTHONOPTIMIZE", "PYTHONUTF8", "PYTHONIOENCODING", "PYTHONBREAKPOINT")


class Baseline:
    """It outlasts a bench, since what it learns makes the lab start again.

    `set_aside` gives the reason for each test that decides nothing. `reached_by_upset` has the places of the
    faults that an upset test was seen to run.
    """

    def __init__(self, arguments: Sequence[str], suspects: Sequence[Suspect]) -> None:
        self._arguments = tuple(arguments)
        self._suspects = suspects
        self._places: dict[str, int] = {}
        self._failed_once: set[str] = set()
        self._trusts_status = True
        self._upsets = 0
        self._sessions = 0
        """Those of plain pytest that have passed with the present tests and rights."""
        self.set_aside: dict[str, str] = {}
        self.upset: set[str] = set()
        self.reached_by_upset: set[int] = set()
        self.uncollected: list[str] = []
        self.needs_coverage: bool | None = None

    def settle(self, bench: Bench) -> None:
        """Survey the suite until every test that is left in it passes."""
        self._bench = bench
        self.survey = Survey(None, "")
        for _ in range(_MOST_SURVEYS):
            asked = bench.pool.submit(units.survey, self.for_forks(), self._suspects)
            self.survey, self.exposures = asked.result()
            self._ids = [test.id for test in self.survey.tests]
            if self._upsets >= _MOST_UPSETS:  # As when pfail upsets whichever test comes first.
                self.upset.clear()
                self._go_blind()
                break
            if not self._learn():
                break
        else:
            test, reason = list(self.set_aside.items())[-1]
            raise InputError(
                f"On the unchanged source, one test after another fails. The last is {test}: {reason} Mend "
                "it, or leave it out with --deselect in pytest under [tests]."
            )
        if not any(test.outcome == "passed" for test in self.survey.tests) and not self.upset:
            reasons = "".join(f"\n  {test}: {why}" for test, why in list(self.set_aside.items())[:5])
            raise InputError(
                "No test passes on the unchanged source, so no fault could be caught. Mend the suite, or "
                f"check that it runs in the right environment.{reasons}"
            )

    @property
    def misses_need_plain(self) -> bool:
        return bool(self.upset or (self.survey.status and self._trusts_status))

    def for_forks(self) -> Invocation:
        return self._invocation([*self.set_aside, *self.upset])

    def for_plain(self, *, stops_at_failure: bool) -> Invocation:
        more = [*self.survey.steady_arguments, f"--maxfail={int(stops_at_failure)}"]
        if self.survey.coverage == "required" and not self.needs_coverage:
            more.append("--cov-fail-under=0")
        invocation = self._invocation(list(self.set_aside))
        return invocation._replace(arguments=(*invocation.arguments, *more))

    def examine(self) -> bool:
        """Run plain pytest on the oracle several times. Did that find a test that cannot be believed?"""
        affordable = int(_SESSIONS_SECONDS * self._bench.pool.size / (self.survey.seconds + 0.3))
        wanted = min(_MOST_SESSIONS, max(_FEWEST_SESSIONS, affordable))
        if self._sessions >= wanted:
            return False
        runs = self._plain_runs(wanted - self._sessions)
        failing = {test: words for run in runs for test, words in run.failed.items() if "::" in test}
        always = {test for test in failing if all(test in run.failed for run in runs)}
        if always or all(run.status for run in runs):
            self._look_for_cause(runs[0], always)
        self._put_aside(
            {
                test: _fails(words) if test in always and not self._sessions else FLAKY
                for test, words in failing.items()
            }
        )
        self._sessions = 0 if failing else wanted
        return bool(failing)

    def _learn(self) -> bool:
        """Whether the survey must be made again."""
        survey = self.survey
        failed = {test.id: test.words for test in survey.tests if test.outcome == "failed"}
        if not survey.tests and survey.status == 5 and (self.set_aside or self.upset):
            self.survey = survey._replace(only_plainly="no test passes under pfail's probes")
        elif not survey.tests:
            self._go_blind()
        elif survey.broken:
            self.uncollected += (
                os.path.relpath(path, self._bench.experiment.job.folder) for path in survey.broken
            )
            return True
        elif failed:
            self._sort_out(failed)
            return True
        elif survey.status or (survey.coverage == "required" and self.needs_coverage is None):
            return self._judge_status()
        return False

    def _sort_out(self, failed: dict[str, str]) -> None:
        """A test that passes in plain pytest gets a second chance, since it may just be rarely flaky."""
        (run,) = self._plain_runs(1, is_oracle=True)
        if self.survey.status is None and not run.passed and not run.failed:
            self._put_aside(
                {t: f"On the oracle it does not come to an end of its own: {w}." for t, w in failed.items()}
            )
            return
        self._put_aside({test: _fails(words) for test, words in failed.items() if test in run.failed})
        if others := failed.keys() - run.failed.keys():
            self._sessions = max(self._sessions, 1)
            self.examine()
            others -= self.set_aside.keys()
            self._note_places(upset := others if self.survey.status is None else others & self._failed_once)
            self.upset |= upset
            self._upsets += bool(others)
            self._failed_once |= others
            tests = sum(1 << number for number, test in enumerate(self._ids) if test in upset)
            self.reached_by_upset.update(at for at, one in enumerate(self.exposures) if one.reaching & tests)

    def _judge_status(self) -> bool:
        """No test fails, but the session does, or would for want of coverage."""
        if self.survey.coverage == "required" and self.needs_coverage is None:
            self.needs_coverage = True
            self.needs_coverage = self._plain_runs(1, is_oracle=True)[0].status == 0
        if self.survey.status and self._trusts_status:
            (run,) = self._plain_runs(1, is_oracle=True)
            self._trusts_status = not (run.status and not run.failed)
            if run.status not in (0, 1):
                raise _uncollected(run.status, run.said)
        return False

    def _go_blind(self) -> None:
        """The survey is of no use. If plain pytest gets through the tests, it must decide every fault."""
        survey = self.survey
        (run,) = self._plain_runs(1, is_oracle=True)
        if not run.passed:
            raise _uncollected(survey.status, survey.said)
        self._ids = [*run.passed, *run.failed]
        self._put_aside({test: _fails(words) for test, words in run.failed.items()})
        self.exposures = [Exposure(Build(each.changes), acts_at_startup=True) for each in self._suspects]
        self.survey = Survey(
            0,
            "",
            tuple(SurveyedTest(test, "passed") for test in run.passed),
            only_plainly="the suite does not run under pfail's probes",
            stops=dict.fromkeys(self._bench.experiment.job.files, START),
            startup_seconds=run.seconds,
        )

    def _look_for_cause(self, run: PlainRun, always: set[str]) -> None:
        """The oracle fails with a faulty build's rights. Ask for the fewest with which it does better."""
        (free,) = self._plain_runs(1, is_oracle=True)
        if _badness(free) < _badness(run):
            for rights in self._wider_rights() if self._bench.subject.allow is None else ():
                if _badness(self._plain_runs(1, rights=rights)[0]) <= _badness(free):
                    raise Reconsider({"rights": rights})
        elif self.survey.touched and not always.intersection(self._failed_once):
            raise PfailError(
                "The suite passed on the unchanged source, and now fails there. A fault has probably left "
                f"something in {listed(map(shown, sorted(self.survey.touched)))}. Put that back, and run the "
                f"same command again to go on. pytest said:\n\n{run.said[-2000:]}"
            )
        if not always and self._trusts_status:
            if run.status != 1:
                raise _uncollected(run.status, run.said)
            self._trusts_status = False
            raise Reconsider({})

    def _wider_rights(self) -> Iterator[Rights]:
        """A test may choose a new file name each time, and what its programs and C code touch is not seen."""
        rights = self._bench.conditions.rights
        folders = {os.path.dirname(path) for path in self.survey.touched if path.startswith("/")} - {"/"}
        for grants in (folders, {*folders, ANYWHERE}):
            if more := sorted(grants - set(rights.granted)):
                yield rights._replace(granted=(*rights.granted, *more))

    def _plain_runs(
        self, count: int, *, is_oracle: bool = False, rights: Rights | None = None
    ) -> list[PlainRun]:
        invocation, pool = self.for_plain(stops_at_failure=False), self._bench.pool
        if rights:
            invocation = invocation._replace(rights=self._rights(rights))
        started = (
            pool.submit(units.run_plainly, invocation, (), self.survey, is_oracle) for _ in range(count)
        )
        return [future.result() for future in (started if self.is_shared else list(started))]

    @property
    def is_shared(self) -> bool:
        """Whether two sessions at once could get in each other's way."""
        return bool(self.survey.touched or self.survey.ports)

    def _put_aside(self, reasons: dict[str, str]) -> None:
        self._note_places(set(reasons))
        self.set_aside = {
            **self.set_aside,
            **{t: why for t, why in reasons.items() if t not in self.set_aside},
        }
        self.upset -= reasons.keys()

    def _note_places(self, tests: set[str]) -> None:
        for test in tests - self._places.keys():
            self._places[test] = place_of(test, self._ids if test in self._ids else [*self._ids, test])

    def _invocation(self, left_out: Sequence[str]) -> Invocation:
        return Invocation(
            (*self._arguments, *(f"--ignore={path}" for path in self.uncollected)),
            self._rights(self._bench.conditions.rights),
            tuple((test, self._places[test]) for test in sorted(left_out)),
            tuple((name, os.environ.get(name)) for name in _USERS_VARIABLES),
            self._trusts_status,
        )

    def _rights(self, rights: Rights) -> Rights:
        if self._bench.experiment.job.rights.offline:
            return Rights(rights.granted, self.survey.touched, rights.above, offline=True)
        return Rights((*rights.granted, NETWORK), self.survey.touched, rights.above)


def _badness(run: PlainRun) -> tuple[bool, int]:
    return run.status != 0, len(run.failed)


def _fails(words: str) -> str:
    return f"It fails on the oracle: {words}" if words else "It fails on the oracle."


def _uncollected(status: int | None, said: str) -> InputError:
    if status is None:
        return InputError(
            f"pytest could not collect the suite, so no fault was tried: {said}. If it needs more time or "
            "memory, raise seconds or memory_mb under [limits]."
        )
    what = "found no test to run" if status in (0, 5) else "could not collect the suite"
    return InputError(f"pytest {what}, so no fault was tried. It said:\n\n{said}")
