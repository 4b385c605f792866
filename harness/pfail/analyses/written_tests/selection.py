"""Choose a few inputs that between them catch every fault: a greedy set cover."""

import time
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from pfail.analyses.written_tests.examiner import Draft, Examination, Examiner
from pfail.errors import InputError
from pfail.text import MIB
from pfail.worker.drafting.cases import Case
from pfail.worker.drafting.first_draft import EntryPoint
from pfail.worker.messages import Inputs

Cell = tuple[str, int]
"""A profile, and an input's index."""

_TRIES = 4
"""A fault is given up once tests of so many of its failing inputs have missed it."""
_COMPARED = 200


@dataclass(frozen=True)
class Chosen:
    """A case, and the faults that it is there for."""

    case: Case
    faults: tuple[int, ...]
    findings: Examination


class _NeedsMore(Exception):
    """The tests need the setup in `args[0]`."""


class Selection:
    """`failing` has each fault's failing inputs."""

    def __init__(self, examiner: Examiner, entry: EntryPoint, failing: Mapping[int, set[Cell]]) -> None:
        self._desk = examiner.desk
        self._examiner = examiner
        self._entry = entry
        self._failing = failing
        self._drawn: dict[Cell, Inputs] = {}
        self._drafts: dict[Cell, Draft | None] = {}

    def choose(self) -> list[Chosen] | None:
        """None if the setup had to grow. Then all must be chosen again, under the new one."""
        try:
            return self._cover()
        except _NeedsMore as needs:
            self._examiner.setup = needs.args[0]
            return None

    def _cover(self) -> list[Chosen]:
        left = {fault: set(cells) for fault, cells in self._failing.items()}
        misses: Counter[int] = Counter()
        chosen = []
        while left := {fault: cells for fault, cells in left.items() if cells and misses[fault] < _TRIES}:
            cell, twins = self._best(left)
            hoped = [fault for fault, cells in left.items() if cell in cells]
            draft = self._draft(cell)
            findings = draft and self._examine(draft.case, hoped)
            if draft and findings and findings.broken:
                chosen.append(Chosen(draft.case, tuple(findings.broken), findings))
            for fault in hoped:
                misses[fault] += 1
                left[fault] = set() if findings and fault in findings.broken else left[fault] - twins
        return chosen

    def _best(self, left: Mapping[int, set[Cell]]) -> tuple[Cell, set[Cell]]:
        """The shortest of the inputs that fail most faults, and those that are known to be the same input."""
        counts = Counter(cell for cells in left.values() for cell in cells)
        most = max(counts.values())
        tied = sorted(cell for cell, count in counts.items() if count == most)[:_COMPARED]
        for profile, index in set(tied) - self._drawn.keys():
            self._drawn[profile, index] = self._desk.draw(profile, index)
        best = min(tied, key=lambda cell: len(self._drawn[cell].texts[0]))
        return best, {cell for cell in tied if self._drawn[cell][:2] == self._drawn[best][:2]}

    def _draft(self, cell: Cell) -> Draft | None:
        if cell not in self._drafts:
            self._drafts[cell] = self._examiner.draft(self._entry, self._drawn[cell])
        draft, setup = self._drafts[cell], self._examiner.setup
        if draft and not (
            setup.databases.keys() >= set(draft.databases) and set(setup.files) >= set(draft.files)
        ):
            databases = {path: self._dump(path) for path in sorted({*setup.databases, *draft.databases})}
            raise _NeedsMore(
                setup._replace(databases=databases, files=tuple(sorted({*setup.files, *draft.files})))
            )
        return draft

    def _dump(self, path: str) -> str:
        sql = "".join(f"{statement}\n" for statement in self._examiner.dump(path))
        if len(sql) > 4 * MIB:
            raise InputError(
                f"The calls use the database {path}, which is too large for a test file to hold. "
                "Record and run with a database of a few hundred rows."
            )
        return sql

    def _examine(self, case: Case, faults: Sequence[int]) -> Examination | None:
        """Time is frozen only if that lets a test catch more, or rely on more."""
        examiner, setup = self._examiner, self._examiner.setup
        findings = examiner.examine(case, faults)
        if setup.modules and not setup.now and _worth(findings) < (len(faults), 0):
            now = datetime.fromtimestamp(self._desk.job.clock or time.time(), UTC)
            examiner.setup = setup._replace(now=now.isoformat(timespec="seconds"))
            if _worth(examiner.examine(case, faults)) > _worth(findings):
                raise _NeedsMore(examiner.setup)
            examiner.setup = setup
        return findings


def _worth(findings: Examination | None) -> tuple[int, int]:
    return (len(findings.broken), -findings.fleeting) if findings else (-1, 0)
