"""A worker's side of a suite: it starts the processes that run pytest, and keeps one from call to call."""

import pickle
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from pfail.errors import InputError, PfailError
from pfail.worker.builds.build_code import Builds
from pfail.worker.hosts.host import lost_outcome
from pfail.worker.hosts.host_process import HostLost, HostProcess
from pfail.worker.hosts.surroundings import Setting
from pfail.worker.messages import Build
from pfail.worker.processes.supervisor import End
from pfail.worker.shortcuts.build_plans import plan_build
from pfail.worker.testing.judging import Judge, PatientBudget
from pfail.worker.testing.messages import Catch, Check, Exposure, Invocation, Schedule, Survey, Suspect, Tests
from pfail.worker.testing.selection import start_of
from pfail.worker.testing.survey import Surveyor
from pfail.worker.testing.walker import Walker
from pfail.worker.testing.whole_sessions import WholeSessions

_ORACLE_PATIENCE = 12
"""On the oracle a test may take so many times the study's seconds."""


class Tester:
    def __init__(self, setting: Setting) -> None:
        self._setting = setting
        self._builds = Builds(
            setting.job, PatientBudget(setting.job, lambda: setting.supervisor.log.leave(End.STEPS))
        )
        self._host: HostProcess[Any] | None = None
        self._role: object = None
        self._schedule: Schedule | None = None
        self._at = 0
        setting.layout.preload(["pytest", "pdb"])  # pytest imports pdb only after the first conftest.

    def survey(
        self, invocation: Invocation, suspects: Sequence[Suspect], watches: bool
    ) -> tuple[Survey, list[Exposure]] | tuple[str, str]:
        """If a test ends the oracle's process or hangs, give its id and words on that instead."""
        self.close()
        setting, builds = self._setting, self._builds
        faults = [(suspect, plan_build(suspect.changes, builds.source, 0)) for suspect in suspects]
        seconds = _ORACLE_PATIENCE * setting.job.seconds
        records, ending = setting.supervisor.run(
            lambda: Surveyor(setting, builds, invocation, faults, watches=watches).run(), seconds
        )
        for pid in records[:1]:
            setting.copy.forget(pid)
        if ending.end is End.LEFT:
            found: tuple[Survey, list[Exposure]] = pickle.loads(ending.note)
            return found
        words = lost_outcome(ending, seconds)[1]
        if len(records) < 2:
            raise InputError(
                f"pytest could not collect the suite, so no fault was tried: {words}. If it needs more time "
                "or memory, raise seconds or memory_mb under [limits]."
            )
        return records[-1], words

    def check(self, schedule: Schedule, tests: Tests, after_changers: bool) -> Check | None:
        """Each of these four gives None where the suite cannot be walked."""
        found: Check | None = self._ask_walker(schedule, 0, "check", tests, after_changers)
        return found

    def repeat(self, schedule: Schedule, tests: Tests) -> dict[int, list[bool]] | None:
        found: dict[int, list[bool]] | None = self._ask_walker(schedule, None, "repeat", tests)
        return found

    def graft(self, schedule: Schedule, exposures: Sequence[Exposure]) -> list[Exposure | None] | None:
        found: list[Exposure | None] | None = self._ask_walker(schedule, 0, "graft", exposures)
        return found

    def walk(
        self, schedule: Schedule, exposures: Sequence[Exposure]
    ) -> tuple[list[Catch | None], Tests] | None:
        starts = [start_of(one.infected | one.miscollected, schedule.survey) for one in exposures]
        found: tuple[list[Catch | None], Tests] | None = self._ask_walker(
            schedule, starts[0], "attempt", exposures
        )
        self._at = starts[-1]
        return found

    def run_whole(
        self,
        schedule: Schedule,
        builds: Sequence[Build],
        file: str | None,
        plainly: bool,
        only: str | None = None,
    ) -> list[Catch]:
        """All builds edit `file` alone, unless that is None."""
        for stop in dict.fromkeys([file, None]):

            def serve(setting: Setting, stop: str | None = stop) -> None:
                WholeSessions(setting, self._builds, schedule, stop, plainly=plainly).serve()

            if host := self._start((file, plainly), schedule, serve):
                catches: list[Catch] = host.call("attempt", builds, only)
                return catches
        raise PfailError("No process could be started for pytest, and no fault was judged by it.")

    def close(self) -> None:
        """Let the fixtures that are still set up come to their end."""
        if self._host:
            with suppress(HostLost):
                self._host.call("finish", seconds=self._setting.job.seconds)
        self.abandon()

    def abandon(self) -> None:
        if self._host:
            self._host.close()
        self._host = None

    def _ask_walker(self, schedule: Schedule, start: int | None, method: str, *arguments: object) -> Any:
        if start is not None and start < self._at:
            self.close()
        host = self._start(
            "walker", schedule, lambda setting: Walker(setting, self._builds, schedule).serve()
        )
        try:
            return host and host.call(method, *arguments, seconds=2 * self._judge(schedule).seconds())
        except HostLost:
            self.abandon()
            return None

    def _start(
        self, role: object, schedule: Schedule, serve: Callable[[Setting], None]
    ) -> HostProcess[Any] | None:
        if (
            self._host
            and self._schedule
            and (role, schedule.invocation) == (self._role, self._schedule.invocation)
        ):
            if schedule != self._schedule:
                self._host.call("hold", schedule)
        else:
            self.close()
            host = HostProcess(self._setting, serve, self._judge(schedule).startup_seconds())
            self._host, self._role, self._at = None if host.failure else host, role, 0
        self._schedule = schedule
        return self._host

    def _judge(self, schedule: Schedule) -> Judge:
        return Judge(schedule, self._setting.job, self._builds.budget)
