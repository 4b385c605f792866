"""Write the file, and have pytest itself try it on the oracle and on each fault."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from pfail.analyses.written_tests.origin import Origin
from pfail.analyses.written_tests.placing import create, place_of
from pfail.analyses.written_tests.source_file import TestText, source_file
from pfail.engine.suite.suite_run import SuiteOptions, run_suite
from pfail.render.files import write_atomically
from pfail.store.suite_records import SuiteRecord
from pfail.study.model import Sources, Suite
from pfail.study.pythons.choice import study_needs
from pfail.study.sources import locate_sources
from pfail.worker.drafting.cases import Setup


@dataclass(frozen=True)
class Check:
    """`tests` are those that were kept. `misses` gives the reason for each fault that lost its test."""

    tests: Sequence[TestText]
    misses: Mapping[str, str]
    note: str


def write_checked(
    file: Path,
    tests: Sequence[TestText],
    setup: Setup,
    origin: Origin,
    jobs: int | None,
    progress: Callable[[float, float], None],
) -> Check:
    """No file is left unless it has tests, and has been through the check."""
    if not tests:
        return Check((), {}, "")
    place, misses = place_of(file, origin.study, origin.sources), dict[str, str]()
    sources = locate_sources(origin.study, for_suite=True)
    create(file, source_file(tests, setup, place))
    if "pytest" in study_needs(origin.study, sources.python, "pytest").lacking:
        return Check(
            tests, misses, f"{sources.python.executable} has no pytest, so only pfail has tried them."
        )
    try:
        while tests:
            record = _try_faults(file, tests, origin, sources, jobs, progress)
            kept = _sound(tests, record, misses)
            write_atomically(file, source_file(kept, setup, place))
            is_settled, tests = len(kept) == len(tests), kept  # Without a test, the others may act otherwise.
            if is_settled:
                return Check(
                    tests, misses, "Under pytest they pass on today's code, and fail with each fault."
                )
    except BaseException:
        file.unlink()
        raise
    file.unlink()
    return Check((), misses, "")


def _try_faults(
    file: Path,
    tests: Sequence[TestText],
    origin: Origin,
    sources: Sources,
    jobs: int | None,
    progress: Callable[[float, float], None],
) -> SuiteRecord:
    folder, ids = origin.study.file.parent, {fault for test in tests for fault in test.faults}
    path = file.resolve()
    study = replace(
        origin.study,
        tests=Suite((os.path.relpath(path, folder) if path.is_relative_to(folder) else str(path),)),
    )
    faults = [fault for fault in origin.faults if fault.id in ids]
    return run_suite(study, sources, faults, SuiteOptions(jobs=jobs), progress)


def _sound(tests: Sequence[TestText], record: SuiteRecord, misses: dict[str, str]) -> list[TestText]:
    """The tests that pass on the oracle, each with those of its faults that the file catches."""
    set_aside = {test.rpartition("::")[2]: reason for test, reason in record.set_aside.items()}
    kept = []
    for test in tests:
        if test.name in set_aside:
            reason = f"its test was left out. {set_aside[test.name].rstrip('.')}"
            misses.update(dict.fromkeys(test.faults, reason))
            continue
        caught = {
            fault: line for fault, line in test.faults.items() if record.verdicts[fault].status == "caught"
        }
        reason = "its test catches it in a process of its own, but not under pytest"
        misses.update(dict.fromkeys(test.faults.keys() - caught, reason))
        kept += [replace(test, faults=caught)] * bool(caught)
    return kept
