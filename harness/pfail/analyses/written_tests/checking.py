"""Write the file, and have pytest itself try it on the oracle, on each fault, and beside the suite.

A run gave each input a process of its own. If the tests do not hold without that, or upset the project's
own, they are written again so that each starts a new Python.
"""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from pfail.analyses.written_tests.origin import Origin
from pfail.analyses.written_tests.placing import create, place_of
from pfail.analyses.written_tests.source_file import TestText, source_file
from pfail.engine.suite.suite_run import SuiteOptions, run_suite
from pfail.errors import InputError
from pfail.render.files import write_atomically
from pfail.store.suite_records import SuiteRecord
from pfail.study.model import Suite
from pfail.study.pythons.choice import study_needs
from pfail.study.sources import locate_sources
from pfail.worker.drafting.cases import Setup

_PASSED = "Under pytest they pass on today's code, and fail with each fault."
_APART = "Each starts a new Python, because they would share state with each other or with your other tests."
_OUTSIDE = "The study's suite does not collect this file. To make it count, name it in pytest under [tests]."


@dataclass(frozen=True)
class Check:
    """`tests` are those that were kept. `misses` gives the reason for each fault that lost its test."""

    tests: Sequence[TestText]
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
        self._passing = passing
        self._options = SuiteOptions(jobs=jobs)
        self._progress = progress
        self._sources = locate_sources(origin.study, for_suite=True)
        self._notes = [_PASSED]

    def write(self, tests: Sequence[TestText], setup: Setup) -> Check:
        """No file is left unless it has tests, and has been through the check."""
        if not tests:
            return Check((), {})
        file, study, python = self._file, self._origin.study, self._sources.python
        place = place_of(file, study, self._origin.sources)
        create(file, source_file(tests, setup, place))
        if "pytest" in study_needs(study, python, "pytest").lacking:
            return Check(tests, {}, (f"{python.executable} has no pytest, so only pfail has tried them.",))
        check = Check((), {})
        try:
            if not self._alone(tests).misses and self._fits_the_suite(tests):
                check = Check(tests, {}, tuple(self._notes))
            else:
                write_atomically(file, source_file(tests, setup, place, apart=True))
                tried = self._alone(tests)
                write_atomically(file, source_file(tried.tests, setup, place, apart=True))
                check = replace(tried, notes=(*self._notes, _APART))
        finally:
            if not check.tests:
                file.unlink()
        return check

    def _alone(self, tests: Sequence[TestText]) -> Check:
        """Keep the tests that pass on the oracle, each with those of its faults that the file catches."""
        path, folder = self._file.resolve(), self._origin.study.file.parent
        is_copied = any(map(path.is_relative_to, self._origin.experiment.job.project))
        ids = [fault for test in tests for fault in test.faults]
        try:
            record = self._run(Suite((os.path.relpath(path, folder) if is_copied else str(path),)), ids)
        except InputError as error:
            return Check((), dict.fromkeys(ids, f"pytest could not use its test. {str(error).rstrip('.')}"))
        set_aside = {test.rpartition("::")[2]: reason for test, reason in record.set_aside.items()}
        kept, misses = [], {}
        for test in tests:
            reason = "pfail saw its test catch it, but under pytest that test passes"
            caught = {id: line for id, line in test.faults.items() if record.verdicts[id].status == "caught"}
            if test.name in set_aside:
                caught, reason = {}, f"its test was left out. {set_aside[test.name].rstrip('.')}"
            misses.update(dict.fromkeys(test.faults.keys() - caught, reason))
            kept += [replace(test, faults=caught)] * bool(caught)
        return Check(kept, misses)

    def _fits_the_suite(self, tests: Sequence[TestText]) -> bool:
        """If the suite takes the file in, do its tests pass there, and no fewer of the others?"""
        if self._passing is None:
            return True
        try:
            record = self._run(self._origin.study.tests, list(tests[0].faults)[:1])
        except InputError:
            return False
        ours = {test for test in record.tests if Path(test.partition("::")[0]).name == self._file.name}
        others = set(record.tests) - ours - record.set_aside.keys()
        self._notes += [_OUTSIDE] * (not ours)
        return not ours or (ours.isdisjoint(record.set_aside) and len(others) >= self._passing)

    def _run(self, suite: Suite | None, ids: Sequence[str]) -> SuiteRecord:
        study = replace(self._origin.study, tests=suite)
        faults = [fault for fault in self._origin.faults if fault.id in ids]
        return run_suite(study, self._sources, faults, self._options, self._progress)
