"""`pfail write-tests`."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from pfail.analyses.measures.runs import as_run
from pfail.analyses.run.fault_rows import FaultRow, fault_rows
from pfail.analyses.run.suite_text import let_through
from pfail.analyses.written_tests.checking import Check, Checker
from pfail.analyses.written_tests.origin import Origin, origin_of
from pfail.analyses.written_tests.placing import check_new
from pfail.analyses.written_tests.records import WrittenTest, WrittenTests
from pfail.analyses.written_tests.search import find_cases
from pfail.analyses.written_tests.services.writing import UNSEEN, write_scenarios
from pfail.analyses.written_tests.source_file import TestText
from pfail.analyses.written_tests.wording import worded
from pfail.arguments import whole
from pfail.engine.bench import Progress
from pfail.errors import InputError
from pfail.store.records import Run
from pfail.text import listed
from pfail.worker.drafting.cases import Setup, imported

_UNSEEN = (
    "no lasting assertion tells its outcome from the oracle's. The difference may be in what changes from "
    "run to run, such as a time, or in a part that a test cannot read"
)


def write_tests(
    run: str | os.PathLike[str],
    *,
    out: str | os.PathLike[str],
    jobs: int | None = None,
    progress: Callable[[float, float], None] | None = None,
) -> WrittenTests:
    """Write a new pytest file, `out`, that catches the faults which fail in use and get through the suite.

    The expected values are the oracle's. If the study has no [tests], every fault that failed is taken.
    """
    file, jobs = Path(os.path.abspath(out)), None if jobs is None else whole("jobs", jobs)
    check_new(file)
    stored, report = as_run(run), progress or (lambda done, total: None)
    rows = {row.position: row for row in let_through(stored, list(fault_rows(stored)))}
    if not rows:
        return WrittenTests(None, (), (), {}, ())
    origin = origin_of(stored)
    if origin.study.tests and not stored.suite:
        raise InputError(
            f"The suite has not been tried on the faults in {stored.folder}. Run the study again."
        )
    check: Check[Any]
    if is_ordered := any(profile.ordered for profile in stored.profiles.values()):
        check = write_scenarios(stored, origin, rows, file, jobs, report)
    else:
        check = _write_cases(stored, origin, rows, file, jobs, report)
    ids = [row.fault.id for row in rows.values()]
    caught = {each for test in check.tests for each in test.faults}
    return WrittenTests(
        file=file if check.tests else None,
        tests=tuple(WrittenTest(test.name, tuple(test.faults)) for test in check.tests),
        caught=tuple(each for each in ids if each in caught),
        uncaught={
            each: check.misses.get(each, UNSEEN if is_ordered else _UNSEEN)
            for each in ids
            if each not in caught
        },
        notes=check.notes if check.tests else (),
    )


def _write_cases(
    run: Run, origin: Origin, rows: Mapping[int, FaultRow], file: Path, jobs: int | None, report: Progress
) -> Check[TestText]:
    failing = {
        at: {(name, index) for name in run.profiles for index in run.failing_inputs(name, at).tolist()}
        for at in rows
    }
    setup, chosen = find_cases(origin, failing, jobs, lambda done, total: report(done / total, 2))
    passing = run.suite.tests if run.suite else None
    checker = Checker(file, origin, passing, jobs, lambda done, total: report(1 + done / total, 2))
    check = checker.write(list(worded(run, chosen, rows)), setup)
    return replace(check, notes=(*check.notes, *_cautions(origin, setup, check.tests)))


def _cautions(origin: Origin, setup: Setup, tests: Sequence[TestText]) -> list[str]:
    study, rights = origin.study, origin.experiment.job.rights
    sources = [argument.source for test in tests for argument in test.case.arguments]
    outside = sorted({*rights.granted, *rights.touched} - {*setup.databases, *setup.files})
    cautions = {
        "The study has no [tests], so every fault that failed was taken.": not study.tests,
        f"The file holds the rows that it needs of {listed(setup.databases or [''])}, and its tests use a "
        "scratch copy of those.": setup.databases,
        "Some arguments have no plainer form than a pickle, which runs code when it is loaded.": any(
            imported("pickle") in source for source in sources
        ),
        f"Unlike a run, the tests are not confined, and may touch {listed(outside[:5] or [''])}.": outside,
        f"Install {listed(study.subject.requires or [''])} to run them.": study.subject.requires,
    }
    return [sentence for sentence, applies in cautions.items() if applies]
