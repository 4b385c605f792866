"""The baseline: what the suite does on the oracle, and so which of its tests can be believed, and how."""

import os
from collections.abc import Iterable, Iterator, Sequence

from pfail.engine.pools.local import Pool
from pfail.engine.suite.units import ask, failing_on_oracle
from pfail.errors import InputError
from pfail.worker.messages import Build
from pfail.worker.sandbox.gate import ANYWHERE, NETWORK, Rights, RoomNeeded
from pfail.worker.testing.messages import (
    Check,
    Exposure,
    Invocation,
    Schedule,
    Survey,
    Suspect,
    Tests,
    members,
)

FLAKY = "It is flaky: on the oracle it passes only some of the time."
_MOST_SESSIONS, _LEAST_SESSIONS, _SESSIONS_SECONDS = 10, 3, 15
_MOST_FATAL_CASES = 20
"""A case whose name is new each time, as with a time in it, can never be left out."""


class Baseline:
    """`set_aside` gives the reason for each test that decides nothing.

    Probes upset the `unseen` tests, so what they reach is not known. The `delicate` ones pass only in plain
    pytest. `shared` is what the tests use outside the private copy, run after run.
    """

    def __init__(
        self,
        pool: Pool,
        invocation: Invocation,
        suspects: Sequence[Suspect],
        *,
        may_widen: bool,
        plainly: bool,
    ) -> None:
        self._pool = pool
        self.set_aside: dict[str, str] = {}
        self.unseen = self.delicate = self._vetted = 0
        self.shared: frozenset[str] = frozenset()
        for watches in (False,) if plainly else (True, False):
            # Grafts need a watch on the modules' names, which a few programs notice.
            try:
                invocation, survey, self.exposures = self._survey(invocation, suspects, watches)
            except InputError:
                if watches:
                    continue
                raise
            if survey.is_noticed:
                continue
            self.numbers = {test.id: number for number, test in enumerate(survey.tests)}
            rights = invocation.rights._replace(touched=survey.touched)
            self.schedule = Schedule(
                invocation._replace(rights=rights), survey, self.tests_of(self.set_aside)
            )
            failed = {test.id: test.words for test in survey.tests if test.outcome == "failed"}
            steady = self.examine({*failed, *self._check(set(failed), may_widen, plainly)}, failed)
            if not (watches and steady.intersection(failed)):
                break
        if steady:
            self._excuse(steady, plainly)
        if not any(test.outcome == "passed" and test.id not in self.set_aside for test in self.survey.tests):
            reasons = "".join(f"\n  {test}: {why}" for test, why in list(self.set_aside.items())[:5])
            raise InputError(
                "No test passes on the unchanged source, so no fault could be caught. Mend the suite, or "
                f"check that it runs in the right environment.{reasons}"
            )

    @property
    def survey(self) -> Survey:
        return self.schedule.survey

    @property
    def session_seconds(self) -> float:
        return self.survey.startup_seconds + sum(test.seconds for test in self.survey.tests)

    def tests_of(self, ids: Iterable[str]) -> Tests:
        return sum({1 << self.numbers[test] for test in ids if test in self.numbers})

    def ids_of(self, tests: Tests) -> set[str]:
        return {self.survey.tests[number].id for number in members(tests)}

    def put_aside(self, reasons: dict[str, str]) -> None:
        self.set_aside = {**reasons, **self.set_aside}
        self.schedule = self.schedule._replace(ignored=self.schedule.ignored | self.tests_of(reasons))

    def passes_alone(self, file: str) -> bool:
        """Do this file's tests pass on the oracle if no other file is collected?"""
        schedule = self.schedule._replace(ignored=self.schedule.ignored | self.delicate)
        return not ask(self._pool, "run_whole", schedule, [Build()], None, False, file).result()[0].tests

    def examine(self, suspects: set[str], failed: dict[str, str]) -> set[str]:
        """Run plain pytest until each suspect has failed, and give those that never do."""
        times = min(_MOST_SESSIONS, max(_LEAST_SESSIONS, int(_SESSIONS_SECONDS / self.session_seconds)))
        for time in range(times):
            if suspects <= self.set_aside.keys():
                break
            failing = failing_on_oracle(self._pool, self.schedule, plainly=True)
            always = failing.intersection(failed if time == 0 else ())
            self.put_aside(
                {t: f"It fails on the oracle: {failed[t]}" if t in always else FLAKY for t in failing}
            )
        return suspects - self.set_aside.keys()

    def vet(self, catching: Iterable[str]) -> None:
        """Set aside those of these tests that prove flaky when they are run again and again."""
        tests = self.tests_of(catching) & ~self._vetted
        self._vetted |= tests
        repeated = tests & ~self.delicate if self.is_walkable else 0
        runs: dict[int, list[bool]] = (
            repeated and ask(self._pool, "repeat", self.schedule, repeated).result()
        ) or {}
        flaky = sum(1 << number for number, passes in runs.items() if passes != sorted(passes, reverse=True))
        self.put_aside(dict.fromkeys(self.ids_of(flaky), FLAKY))
        self.examine(self.ids_of(tests & ~sum(1 << number for number in runs)), {})

    def _survey(
        self, invocation: Invocation, suspects: Sequence[Suspect], watches: bool
    ) -> tuple[Invocation, Survey, list[Exposure]]:
        while True:
            try:
                found = ask(self._pool, "survey", invocation, suspects, watches).result()
            except RoomNeeded as room:
                above = (*invocation.rights.above, room.args[0])
                invocation = invocation._replace(rights=invocation.rights._replace(above=above))
                continue
            if isinstance(found[0], Survey):
                return invocation, found[0], found[1]
            test, words = found
            function = test.partition("[")[0]
            if sum(each.partition("[")[0] == function for each in invocation.left_out) >= _MOST_FATAL_CASES:
                raise InputError(
                    f"On the unchanged source, {_MOST_FATAL_CASES} cases of one test have not come to an "
                    f"end of their own. The last is {test}: {words}. Mend it, or leave it out with "
                    "--deselect in pytest under [tests]."
                )
            self.set_aside[test] = f"On the oracle it does not come to an end of its own: {words}."
            invocation = invocation._replace(left_out=invocation.left_out | {test})

    def _check(self, failed: set[str], may_widen: bool, plainly: bool) -> set[str]:
        """Run the oracle as a faulty build is run.

        Give the tests that then fail, though in their own order.
        """
        everything = (1 << len(self.survey.tests)) - 1
        check: Check | None = (
            None if plainly else ask(self._pool, "check", self.schedule, everything, False).result()
        )
        self.is_walkable = check is not None and bool(self.survey.forkable & 1)
        self.shared = self.survey.touched & check.touched if check else self.survey.touched
        if check:
            lean, needy = check.lean, check.failed & ~self.tests_of(failed)
            again: Check | None = (
                ask(self._pool, "check", self.schedule, needy, True).result() if needy else None
            )
            lean |= again.lean & needy if again else 0
            self.schedule = self.schedule._replace(
                lean=lean, needy=needy, bound=again.failed if again else needy
            )
            if not self.schedule.bound:
                return set()
        refused = failing_on_oracle(self._pool, self.schedule, plainly=plainly) - failed
        for rights in self._wider_rights() if refused and may_widen else ():
            wider = self.schedule._replace(invocation=self.schedule.invocation._replace(rights=rights))
            if len(failing_on_oracle(self._pool, wider, plainly=plainly) - failed) < len(refused):
                self.schedule = wider
                return self._check(failed, may_widen, plainly)
        return refused

    def _wider_rights(self) -> Iterator[Rights]:
        """A test may choose a new port or file name each time, and what its programs touch is not seen."""
        survey, rights = self.survey, self.schedule.invocation.rights
        folders = {os.path.dirname(path) for path in survey.touched if path.startswith("/")}
        wanted = [{NETWORK}] * (
            survey.starts_programs or len(survey.touched) > sum(map(os.path.isabs, survey.touched))
        )
        wanted += [folders - {"/"}] + [{ANYWHERE}] * survey.starts_programs
        for grants in wanted:
            if grants - set(rights.granted):
                yield rights._replace(granted=(*rights.granted, *sorted(grants - set(rights.granted))))

    def _excuse(self, steady: set[str], plainly: bool) -> None:
        """These tests pass in plain pytest, so it was pfail's probes that made them fail."""
        tests = tuple(t._replace(outcome="passed") if t.id in steady else t for t in self.survey.tests)
        self.unseen = self.tests_of(steady)
        self.schedule = self.schedule._replace(survey=self.survey._replace(tests=tests))
        if not plainly:
            self.delicate = self.unseen & self.tests_of(
                failing_on_oracle(self._pool, self.schedule, plainly=False)
            )
        self.schedule = self.schedule._replace(bound=self.schedule.bound & ~self.delicate)
