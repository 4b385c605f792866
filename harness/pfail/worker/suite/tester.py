"""A worker's side of a suite: it starts the processes that run pytest, and keeps the walker between calls."""

import pickle
import sys
from collections.abc import Sequence

from pfail.errors import PfailError
from pfail.worker.builds.tallies import TalliedBudget, TalliedBuilds
from pfail.worker.hosts.host import lost_outcome
from pfail.worker.hosts.host_process import HostLost, HostProcess
from pfail.worker.hosts.surroundings import Setting
from pfail.worker.messages import Change
from pfail.worker.processes.supervisor import End
from pfail.worker.shortcuts.build_plans import plan_build
from pfail.worker.suite.limits import Limits, oracle_seconds
from pfail.worker.suite.messages import (
    START,
    Decisions,
    Exposure,
    Invocation,
    PlainRun,
    Schedule,
    Survey,
    SurveyedTest,
    Suspect,
    Trial,
)
from pfail.worker.suite.plain import run_plainly
from pfail.worker.suite.survey import Surveyor
from pfail.worker.suite.walker import Walker


class Tester:
    def __init__(self, setting: Setting) -> None:
        self._setting = setting
        # A fault that only makes a test slow, say by defeating a cache, is not caught by plain pytest.
        budget = TalliedBudget(setting.job, lambda: setting.supervisor.log.leave(End.STEPS), grace=1.0)
        self._builds = TalliedBuilds(setting.job, budget)
        self._walker: HostProcess[None] | None = None
        self._stop = START
        loaded = set(sys.modules)
        setting.layout.preload(["pytest", "pdb"])  # pytest imports pdb only after the first conftest.
        self._is_in_pytest = "pytest" not in sys.modules
        for name in sys.modules.keys() - loaded if self._is_in_pytest else ():
            if name.startswith("_pytest"):  # Half of a package is of no use.
                del sys.modules[name]

    def survey(self, invocation: Invocation, suspects: Sequence[Suspect]) -> tuple[Survey, list[Exposure]]:
        """If a test ends the process or hangs, the survey has no status, and that test alone has failed."""
        self.abandon()
        setting, builds = self._setting, self._builds
        faults = [(suspect, plan_build(suspect.changes, builds.source, 0)) for suspect in suspects]
        only_plainly = "pytest itself runs on the source" if self._is_in_pytest else None
        seconds = oracle_seconds(setting.job)
        records, ending = setting.supervisor.run(
            lambda: Surveyor(setting, builds, invocation, faults).run(only_plainly), seconds
        )
        for pid in records[:1]:
            setting.copy.forget(pid)
        if ending.end is End.LEFT:
            found: tuple[Survey, list[Exposure]] = pickle.loads(ending.note)
            return found[0]._replace(said=setting.copy.outside(found[0].said)), found[1]
        words = lost_outcome(ending, seconds)[1]
        tests = [
            SurveyedTest(test, "failed" if test == records[-1] else "skipped", words)
            for test in (records[1] if len(records) > 2 else ())
        ]
        return Survey(None, words, tuple(tests)), []

    def walk(self, schedule: Schedule, trials: Sequence[Trial]) -> Decisions:
        """The trials come in the order of their stops."""
        if trials[0].start < self._stop:
            self.abandon()
        limit = 2 * Limits(schedule.survey, self._setting.job).seconds
        if not self._walker:
            self._walker = HostProcess(
                self._setting, lambda setting: Walker(setting, self._builds, schedule).serve(), limit
            )
        self._stop = trials[-1].start
        try:
            decisions: Decisions = self._walker.exchange(trials, seconds=limit)
        except HostLost:
            self.abandon()
            self._setting.supervisor.log.raise_error()
            return Decisions([None] * len(trials), has_doubts=True)
        return decisions

    def run_plainly(
        self, invocation: Invocation, changes: Sequence[Change], survey: Survey | None, is_oracle: bool
    ) -> PlainRun:
        """The oracle's rights are wider than a faulty build's.

        The `survey` tells how long a test may take.
        """
        self.abandon()
        setting, job = self._setting, self._setting.job
        seconds = Limits(survey, job).seconds if survey and changes else oracle_seconds(job)
        copied = sorted(survey.copied) if survey else []

        def run() -> bytes:
            return pickle.dumps(
                run_plainly(setting, invocation, changes, copied, seconds, is_oracle=is_oracle)
            )

        ending = setting.supervisor.run(run, oracle_seconds(job))[1]
        if ending.end is End.LEFT:
            result: PlainRun = pickle.loads(ending.note)
            return result
        if ending.end is End.DIED:  # pytest has sent a signal to its whole group.
            return PlainRun(-1, {}, (), ending.note, 0.0, has_loaded=True)
        raise PfailError("No process could be kept for pytest, and no fault was judged by it. Run it again.")

    def abandon(self) -> None:
        """The walker waits only where no fixture holds anything outside it."""
        if self._walker:
            self._walker.close()
        self._walker, self._stop = None, START
