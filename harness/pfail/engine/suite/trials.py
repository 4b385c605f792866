"""Decide each fault by the cheapest means: no test, the walker, one file of tests, a session, plain pytest.

What one means cannot decide goes on to the next. Afterwards the tests that caught something are vetted, and a
sample of the verdicts is audited in plain pytest.
"""

import random
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import as_completed
from typing import Any

from pfail.engine.pools.local import Pool
from pfail.engine.suite.baseline import FLAKY, Baseline
from pfail.engine.suite.likeliest import likeliest_files
from pfail.engine.suite.units import ask
from pfail.store.suite_journal import Journal
from pfail.worker.testing.messages import Catch, Exposure, Schedule
from pfail.worker.testing.selection import start_of

_UNIT_SECONDS = 1.5
_FORK_SECONDS = 0.01
_AUDIT_SHARE, _MOST_AUDITS = 0.08, 12


class Trials:
    """`contradicted` names a fault on which plain pytest contradicted a shortcut, if one did."""

    def __init__(
        self,
        pool: Pool,
        baseline: Baseline,
        exposures: Mapping[str, Exposure],
        journal: Journal,
        progress: Callable[[float, float], None],
        *,
        matrix: bool,
        plainly: bool,
    ) -> None:
        self._pool = pool
        self._baseline = baseline
        self._exposures = {
            fault: exposure._replace(infected=exposure.infected | baseline.unseen & ~baseline.delicate)
            for fault, exposure in exposures.items()
        }
        self._journal = journal
        self._progress = progress
        self._matrix = matrix
        self._plainly = plainly
        self._shortcuts: list[str] = []
        self.audited = 0
        self.contradicted: str | None = None

    def run(self) -> None:
        began = time.monotonic()
        self._baseline.put_aside(dict.fromkeys(self._journal.flaky, FLAKY))
        if self._baseline.is_walkable:
            self._graft()
        self._decide_all()
        self._audit((time.monotonic() - began) * self._pool.size)

    def _graft(self) -> None:
        by_file: dict[str, list[str]] = defaultdict(list)
        for fault, exposure in self._exposures.items():
            if exposure.may_be_graft and fault not in self._journal.catches:
                by_file[exposure.build.changes[0].file].append(fault)
        units = [unit for faults in by_file.values() for unit in _units(faults, lambda fault: _FORK_SECONDS)]
        calls = [(unit, "graft", [self._exposures[fault] for fault in unit]) for unit in units]
        for unit, grafted in self._answers(calls, self._schedule(plainly=False)):
            self._exposures.update(
                (fault, one) for fault, one in zip(unit, grafted or (), strict=False) if one
            )

    def _decide_all(self) -> None:
        baseline, journal = self._baseline, self._journal
        while True:
            doubted = baseline.set_aside.keys()
            if again := [fault for fault, catch in journal.catches.items() if doubted & set(catch.tests)]:
                journal.forget(again)
            self._decide([fault for fault in self._exposures if fault not in journal.catches])
            if not self._vet(list(journal.catches.values())):
                return

    def _vet(self, catches: Sequence[Catch]) -> bool:
        """Did a test that caught something prove flaky?"""
        catching = {test for catch in catches if catch.how != "collection" for test in catch.tests}
        self._baseline.vet(catching)
        flaky = {test for test, reason in self._baseline.set_aside.items() if reason == FLAKY}
        if flaky - self._journal.flaky:
            self._journal.add_flaky(flaky)
        return not catching.isdisjoint(self._baseline.set_aside)

    def _decide(self, faults: list[str]) -> None:
        if not self._plainly:
            if not self.contradicted:
                faults = self._try_one_file(self._take_shortcuts(faults))
            for catches in self._in_sessions(faults, plainly=False):
                self._keep(catches)
        faults = [fault for fault in self._exposures if fault not in self._journal.catches]
        for catches in self._in_sessions(faults, plainly=True):
            self._keep(catches, is_final=True)

    def _take_shortcuts(self, faults: list[str]) -> list[str]:
        """Give the faults that need a session of their own."""
        baseline, starts, harmless, left = self._baseline, {}, [], []
        for fault in faults:
            exposure = self._exposures[fault]
            tests = exposure.infected | exposure.miscollected
            if not (tests or exposure.acts_at_startup):
                harmless.append(fault)
            elif baseline.is_walkable and not exposure.acts_at_startup:
                starts[fault] = start_of(tests, baseline.survey)
            else:
                left.append(fault)
        self._keep(dict.fromkeys(harmless, Catch()))
        self._shortcuts += harmless
        mean = sum(test.seconds for test in baseline.survey.tests) / len(baseline.survey.tests)
        units = _units(
            sorted(starts, key=starts.__getitem__),
            lambda fault: _FORK_SECONDS + mean * self._exposures[fault].infected.bit_count() ** 0.5,
        )
        calls = [(unit, "walk", [self._exposures[fault] for fault in unit]) for unit in units]
        surprises = 0
        for unit, answer in self._answers(calls, self._schedule(plainly=False)):
            catches, surprised = answer or ([None] * len(unit), 0)
            surprises |= surprised
            # After a surprise the walker's state is no longer the survey's.
            decided = {f: catch for f, catch in zip(unit, catches, strict=True) if catch and not surprised}
            self._keep(decided)
            self._shortcuts += decided
            left += (fault for fault in unit if fault not in decided)
        if surprises:
            before = len(baseline.set_aside)
            baseline.examine(baseline.ids_of(surprises), {})
            if len(baseline.set_aside) > before:
                return self._take_shortcuts(left)
        return left

    def _try_one_file(self, faults: list[str]) -> list[str]:
        """Collect for each fault only the file of tests that is likeliest to catch it. Give the rest."""
        if self._matrix:
            return faults
        likeliest = likeliest_files(faults, self._exposures, self._journal.catches, self._baseline.survey)
        for only, own in likeliest.items():
            if self._baseline.passes_alone(only):
                for catches in self._in_sessions(own, plainly=False, only=only):
                    decided = {fault: catch for fault, catch in catches.items() if catch.tests}
                    self._keep(decided)
                    self._shortcuts += decided
        return [fault for fault in faults if fault not in self._journal.catches]

    def _in_sessions(
        self, faults: list[str], *, plainly: bool, only: str | None = None
    ) -> Iterator[dict[str, Catch]]:
        by_file: dict[str | None, list[str]] = defaultdict(list)
        for fault in faults:
            exposure = self._exposures[fault]
            can_wait = len(exposure.build.changes) == 1 and not (plainly or exposure.is_read_early)
            by_file[exposure.build.changes[0].file if can_wait else None].append(fault)
        calls = [
            (unit, "run_whole", [self._exposures[fault].build for fault in unit], file, plainly, only)
            for file, own in by_file.items()
            for unit in _units(own, lambda fault: self._baseline.session_seconds / 8)
        ]
        for unit, catches in self._answers(calls, self._schedule(plainly=plainly)):
            yield dict(zip(unit, catches, strict=True))

    def _schedule(self, *, plainly: bool) -> Schedule:
        schedule = self._baseline.schedule._replace(matrix=self._matrix)
        return schedule if plainly else schedule._replace(ignored=schedule.ignored | self._baseline.delicate)

    def _answers(
        self, calls: Sequence[tuple[Any, ...]], schedule: Schedule
    ) -> Iterator[tuple[list[str], Any]]:
        """Each call is a unit's faults, a method and its arguments.

        Tests that share a resource take turns.
        """
        shared = self._pool.share(schedule)
        for wave in [[call] for call in calls] if self._baseline.shared else [calls]:
            asked = {ask(self._pool, method, shared, *rest): unit for unit, method, *rest in wave}
            for future in as_completed(asked):
                yield asked[future], future.result()

    def _keep(self, catches: Mapping[str, Catch], *, is_final: bool = False) -> None:
        """Where some tests pass only in plain pytest, nothing else can show that they all do."""
        if self._baseline.delicate and not is_final:
            catches = {fault: catch for fault, catch in catches.items() if catch.tests and not self._matrix}
        if catches:
            self._journal.add(catches)
        self._progress(len(self._journal.catches), len(self._exposures))

    def _audit(self, spent_seconds: float) -> None:
        known = self._journal.catches
        faults = sorted({fault for fault in self._shortcuts if known[fault].how != "hang"})
        count = min(
            _MOST_AUDITS, len(faults), int(_AUDIT_SHARE * spent_seconds / self._baseline.session_seconds)
        )
        sample = random.Random(0).sample(faults, count)
        plain = {
            fault: catch for unit in self._in_sessions(sample, plainly=True) for fault, catch in unit.items()
        }
        self.audited = count
        differing = sorted(fault for fault in sample if bool(plain[fault].tests) != bool(known[fault].tests))
        if differing:
            if not self._vet([plain[fault] for fault in differing]):
                self.contradicted = differing[0]
                self._journal.forget(list(known))
            self._decide_all()


def _units(faults: Sequence[str], seconds: Callable[[str], float]) -> list[list[str]]:
    units: list[list[str]] = []
    room = 0.0
    for fault in faults:
        if room <= 0:
            units.append([])
            room = _UNIT_SECONDS
        units[-1].append(fault)
        room -= seconds(fault)
    return units
