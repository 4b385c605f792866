"""Have pytest itself try the file on the oracle, on each fault, and beside the suite. Then write it.

A run gave each input a process of its own. If the tests do not hold without that, or upset the project's
own, they are written again so that each starts a new Python.
"""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Generic, Protocol, TypeVar

from pfail.analyses.written_tests.origin import Origin
from pfail.analyses.written_tests.placing import WORKING_FOLDER, create, place_of
from pfail.analyses.written_tests.source_file import Place, TestText, source_file
from pfail.engine.bench import Workers
from pfail.engine.suite.workload import SuiteOptions, run_suite
from pfail.errors import InputError
from pfail.store.suite_records import SuiteRecord
from pfail.study.model import Suite
from pfail.study.pythons.choice import study_needs
from pfail.study.sources import locate_sources
from pfail.worker.drafting.cases import Setup
from pfail.worker.sandbox.mirror import Mirror
from pfail.worker.sandbox.scratch import Scratch

_PASSED = "Under pytest they pass on today's code, and fail with each fault."
_APART = "Each starts a new Python, because they would share state with each other or with your other tests."
_OUTSIDE = "The study's suite does not collect this file. To make it count, name it in pytest under [tests]."


class Written(Protocol):
    @property
    def name(self) -> str: ...
    @property
    def faults(self) -> Mapping[str, str]: ...


_Test = TypeVar("_Test", bound=Written)


@dataclass(frozen=True)
class Check(Generic[_Test]):
    """`tests` are those that were kept. `misses` gives the reason for each fault that lost its test."""

    tests: Sequence[_Test]
    misses: Mapping[str, str]
    notes: tuple[str, ...] = ()


class Checker:
    """`passing` is how many of the project's own tests passed in the run, if it tried them."""

    def __init__(
        self,
        file: Path,
        origin: Origin,
        passing: int | None,
        jobs: int | None,
        progress: Callable[[float, float], None],
    ) -> None:
        self._file = file
        self._origin = origin
        self._is_in_project = any(map(file.resolve().is_relative_to, origin.experiment.job.project))
        self._passing = passing
        self._options = SuiteOptions(Workers(jobs))
        self._progress = progress
        self._sources = locate_sources(origin.study, for_suite=True)
        self._notes = [_PASSED]

    def write(self, tests: Sequence[TestText], setup: Setup) -> Check[TestText]:
        """The check has the file in its private copy alone, so no ending can leave one that is unchecked."""
        if not tests:
            return Check((), {})
        place, apart = place_of(self._file, self._origin.study, self._origin.sources), False
        text = source_file(tests, setup, self.tried_at(place))
        if not (check := self.try_alone(tests, text)).notes:
            if apart := bool(check.misses or not self._fits_the_suite(tests, text)):
                check = self.try_alone(tests, source_file(tests, setup, self.tried_at(place), apart=True))
            check = replace(check, notes=(*self._notes, *([_APART] if apart else [])))
        if check.tests:
            create(self._file, source_file(check.tests, setup, place, apart=apart))
        return check

    def tried_at(self, place: Place) -> Place:
        """A file outside the project is tried from another folder, and so must not go by its own."""
        return place if self._is_in_project else replace(place, project=WORKING_FOLDER)

    def try_alone(self, tests: Sequence[_Test], text: str, *, each: int | None = None) -> Check[_Test]:
        """Keep the tests that pass on the oracle, each with those of its faults that the file catches.

        With `each`, only so many of a test's faults are tried, by plain pytest.
        """
        if "pytest" in study_needs(self._origin.study, python := self._sources.python, "pytest").lacking:
            return Check(tests, {}, (f"{python.executable} has no pytest, so only pfail has tried them.",))
        ids = [fault for test in tests for fault in list(test.faults)[:each]]
        self._options = replace(self._options, exhaustive=bool(each))
        try:
            with closing(Scratch()) as scratch:
                path = os.path.relpath(self._file.resolve(), self._origin.study.file.parent)
                if not self._is_in_project:
                    create(Path(path := os.path.join(scratch.path, self._file.name)), text)
                record = self._run(Suite((path,)), ids, text, may_connect=False)
        except InputError as error:
            ids = [fault for test in tests for fault in test.faults]
            return Check((), dict.fromkeys(ids, f"pytest could not use its test. {str(error).rstrip('.')}"))
        set_aside = {test.rpartition("::")[2]: reason for test, reason in record.set_aside.items()}
        kept, misses = [], {}
        for test in tests:
            reason = "pfail saw its test catch it, but under pytest that test passes"
            caught = {
                id: line
                for id, line in test.faults.items()
                if id not in ids or record.verdicts[id].status == "caught"
            }
            if test.name in set_aside:
                caught, reason = {}, f"its test was left out. {set_aside[test.name].rstrip('.')}"
            misses.update(dict.fromkeys(test.faults.keys() - caught, reason))
            if caught:
                kept.append(replace(test, faults=caught))  # type: ignore[type-var]
        return Check(kept, misses)

    def _fits_the_suite(self, tests: Sequence[TestText], text: str) -> bool:
        """If the suite takes the file in, do its tests pass there, and no fewer of the others?"""
        if self._passing is None:
            return True
        try:
            record = self._run(self._origin.study.tests, list(tests[0].faults)[:1], text)
        except InputError:
            return False
        ours = {test for test in record.tests if Path(test.partition("::")[0]).name == self._file.name}
        others = set(record.tests) - ours - record.set_aside.keys()
        if not ours:
            self._notes.append(_OUTSIDE)
        return not ours or (ours.isdisjoint(record.set_aside) and len(others) >= self._passing)

    def _run(
        self, suite: Suite | None, ids: Sequence[str], text: str, *, may_connect: bool = True
    ) -> SuiteRecord:
        def add_file(mirror: Mirror) -> None:
            if self._is_in_project:
                create(Path(mirror.make_real(f"{mirror.prefix}{self._file.resolve()}")), text)

        study = replace(self._origin.study, tests=suite)
        faults = [fault for fault in self._origin.faults if fault.id in ids]
        return run_suite(
            study,
            self._sources,
            faults,
            replace(self._options, alter=add_file, may_connect=may_connect),
            self._progress,
        )
