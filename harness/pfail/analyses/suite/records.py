"""The result of `pfail suite`."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from pfail.faults.editing import diff
from pfail.faults.model import Fault
from pfail.faults.patches import path_in
from pfail.stats.finite_samples import count_interval
from pfail.store.suite_records import Status, SuiteRecord, Verdict
from pfail.study.model import Sources
from pfail.worker.suite.messages import How

Why = Literal["unreached", "inert", "unasserted"]
"""No test runs a fault; the tests' values never make it matter; or nothing asserts what it changes."""


@dataclass(frozen=True)
class TriedFault:
    """`file` is relative to its import root, and `path` to the repository.

    `status` is empty if it has not been tried yet. The three fields after it are those of `Verdict`, and
    `kind`, `statement` and `key` those of `Fault`.
    """

    id: str
    summary: str
    file: str
    line: int
    diff: str
    status: Status | Literal["ignored", ""]
    caught_by: tuple[str, ...]
    how: How | None
    reaching_tests: int
    kind: str = ""
    path: str = ""
    statement: int = 0
    key: str = ""
    why: Why | None = None

    @property
    def gets_through(self) -> bool:
        return self.status in ("missed", "unreached")


@dataclass(frozen=True)
class Finding:
    """The `faults` of one statement that get through, told by the one with this `id`."""

    id: str
    path: str
    line: int
    summary: str
    why: Why
    kind: str
    faults: tuple[str, ...]
    reaching_tests: int


@dataclass(frozen=True)
class SuiteResult:
    """`score` is the share of the faults that are caught, the ignored ones aside, or None if there is none.

    While some are `untried` it is an estimate, with the 95% interval from `score_low` to `score_high`.
    `set_aside` gives the reason for each test that decides nothing. With a baseline, `findings` are only
    those that it does not list, and `stale` has its entries that no longer apply. `newly_caught` and
    `newly_missed` have the ids of the faults whose verdict is not that of the folder's last run.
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
    score_low: float | None = None
    score_high: float | None = None
    ignored: int = 0
    untried: int = 0
    kept: int = 0
    audited: int = 0
    findings: tuple[Finding, ...] = ()
    baseline: Path | None = None
    stale: tuple[str, ...] = ()
    newly_caught: tuple[str, ...] = ()
    newly_missed: tuple[str, ...] = ()

    @property
    def fails_baseline(self) -> bool:
        return bool(self.baseline) and any(not finding.kind for finding in self.findings)


def make_result(
    name: str,
    folder: Path,
    repository: Path,
    sources: Sources,
    faults: Sequence[Fault],
    record: SuiteRecord,
    notes: Sequence[str],
) -> SuiteResult:
    tried = tuple(_tried(fault, record.verdicts.get(fault.id), sources, repository) for fault in faults)
    statuses = Counter[str](fault.status for fault in tried)
    score, low, high = _score(record, statuses)
    return SuiteResult(
        name=name,
        folder=folder,
        tests=len(record.tests),
        caught=statuses["caught"],
        missed=statuses["missed"],
        unreached=statuses["unreached"],
        score=score,
        set_aside=record.set_aside,
        notes=(*record.notes, *notes),
        faults=tried,
        score_low=low,
        score_high=high,
        ignored=statuses["ignored"],
        untried=statuses[""],
        kept=record.kept,
        audited=record.audited,
    )


def by_file(result: SuiteResult) -> dict[str, list[TriedFault]]:
    files: dict[str, list[TriedFault]] = {}
    for fault in sorted(result.faults, key=lambda fault: (fault.file, fault.line)):
        if fault.gets_through or fault.status == "caught":
            files.setdefault(fault.file, []).append(fault)
    return files


def _tried(fault: Fault, verdict: Verdict | None, sources: Sources, repository: Path) -> TriedFault:
    why: Why | None = None
    if verdict and verdict.status != "caught":
        why = "unreached" if verdict.status == "unreached" else "inert" if verdict.inert else "unasserted"
    return TriedFault(
        fault.id,
        fault.summary,
        fault.file,
        fault.line,
        diff(sources, fault),
        verdict.status if verdict else "ignored" if fault.is_ignored else "",
        verdict.caught_by if verdict else (),
        verdict.how if verdict else None,
        verdict.reaching_tests if verdict else 0,
        fault.kind,
        path_in(repository, sources.files[fault.file].path, fault.file),
        fault.statement or fault.line,
        fault.key or fault.id,
        why,
    )


def _score(record: SuiteRecord, statuses: Counter[str]) -> tuple[float | None, float | None, float | None]:
    """Faults that needed no trial count in full.

    Of the rest, only the fair sample may stand for the untried.
    """
    size, caught = statuses.total() - statuses["ignored"], statuses["caught"]
    if not size:
        return None, None, None
    if not record.sample:
        return caught / size, caught / size, caught / size
    population, drawn = record.sample
    is_caught = {fault for fault, verdict in record.verdicts.items() if verdict.status == "caught"}
    known, found = len(is_caught.difference(population)), len(is_caught.intersection(drawn))
    low, high = (
        min(max(known + count, caught), caught + statuses[""]) / size
        for count in count_interval(found, len(drawn), len(population))
    )
    estimate = (known + len(population) * found / len(drawn)) / size if drawn else None
    return (None if estimate is None else min(max(estimate, low), high)), low, high
