"""The result of `pfail suite`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from pfail.faults.editing import diff
from pfail.faults.model import Fault
from pfail.store.suite_records import Status, SuiteRecord
from pfail.study.model import Sources
from pfail.worker.suite.messages import How


@dataclass(frozen=True)
class TriedFault:
    """`file` is relative to its import root. The last four fields are those of `Verdict`."""

    id: str
    summary: str
    file: str
    line: int
    diff: str
    status: Status
    caught_by: tuple[str, ...]
    how: How | None
    reaching_tests: int


@dataclass(frozen=True)
class SuiteResult:
    """`score` is the share of all faults that are caught, or None if there is no fault.

    `set_aside` gives the reason for each test that decides nothing.
    """

    name: str
    folder: Path
    tests: int
    caught: int
    missed: int
    unreached: int
    score: float | None
    set_aside: Mapping[str, str]
    notes: tuple[str, ...]
    faults: tuple[TriedFault, ...]


def make_result(
    name: str,
    folder: Path,
    sources: Sources,
    faults: Sequence[Fault],
    record: SuiteRecord,
    notes: Sequence[str],
) -> SuiteResult:
    tried = tuple(
        TriedFault(
            f.id, f.summary, f.file, f.line, diff(sources, f), v.status, v.caught_by, v.how, v.reaching_tests
        )
        for f in faults
        for v in [record.verdicts[f.id]]
    )
    statuses = [fault.status for fault in tried]
    return SuiteResult(
        name=name,
        folder=folder,
        tests=len(record.tests),
        caught=statuses.count("caught"),
        missed=statuses.count("missed"),
        unreached=statuses.count("unreached"),
        score=statuses.count("caught") / len(tried) if tried else None,
        set_aside=record.set_aside,
        notes=(*record.notes, *notes),
        faults=tried,
    )


def by_file(result: SuiteResult) -> dict[str, list[TriedFault]]:
    files: dict[str, list[TriedFault]] = {}
    for fault in sorted(result.faults, key=lambda fault: (fault.file, fault.line)):
        files.setdefault(fault.file, []).append(fault)
    return files
