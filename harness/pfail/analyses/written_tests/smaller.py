"""Make chosen cases, and the databases that they need, as small as will still catch the same faults."""

import sqlite3
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import TypeVar

from pfail.analyses.written_tests.examiner import Examiner
from pfail.analyses.written_tests.selection import Chosen
from pfail.analyses.written_tests.shrinking import OutOfTime, fewer, shrink
from pfail.worker.drafting.cases import Case, Setup

_Step = TypeVar("_Step")
_Result = TypeVar("_Result")
_MOST_CANDIDATES = 400
_SECONDS_FOR_A_CASE = 20
_SECONDS_FOR_DATABASES = 60


def smaller_case(examiner: Examiner, chosen: Chosen) -> Chosen:
    faults, steps = list(chosen.faults), list[Case]()
    shrink(
        chosen.case,
        _noting(steps, lambda case: examiner.catches_all(case, chosen.findings, faults), _SECONDS_FOR_A_CASE),
    )
    return _last_sound(steps, lambda case: _confirmed(examiner, case, chosen)) or chosen


def smaller_databases(examiner: Examiner, chosen: Sequence[Chosen]) -> tuple[Setup, Sequence[Chosen]]:
    """Leave out the rows that no test needs."""
    setup, steps = examiner.setup, list[Setup]()
    order = [(each, list(each.faults)) for each in chosen]
    statements = [(path, each) for path, sql in setup.databases.items() for each in _statements(sql)]
    rows = [at for at, (_, statement) in enumerate(statements) if statement.startswith("INSERT")]

    def keeping(kept: Sequence[int]) -> Setup:
        dropped, databases = set(rows).difference(kept), dict.fromkeys(setup.databases, "")
        for at, (path, statement) in enumerate(statements):
            databases[path] += statement * (at not in dropped)
        return setup._replace(databases=databases)

    def catch_all(candidate: Setup) -> bool:
        examiner.setup = candidate
        for at, (each, faults) in enumerate(order):
            if not examiner.catches_all(each.case, each.findings, faults):
                order.insert(0, order.pop(at))  # It is the likeliest to refuse the next one too.
                return False
        return True

    def confirm(candidate: Setup) -> tuple[Setup, Sequence[Chosen]] | None:
        examiner.setup = candidate
        confirmed = [found for each in chosen if (found := _confirmed(examiner, each.case, each))]
        return (candidate, confirmed) if len(confirmed) == len(chosen) else None

    accepts = _noting(steps, catch_all, _SECONDS_FOR_DATABASES)
    with suppress(OutOfTime):
        fewer(rows, lambda kept: accepts(keeping(kept)))
    return _last_sound(steps, confirm) or (setup, chosen)


def _noting(steps: list[_Step], test: Callable[[_Step], bool], seconds: float) -> Callable[[_Step], bool]:
    """The test, with limits on its use. Each candidate that passes is added to `steps`."""
    deadline, left = time.monotonic() + seconds, iter(range(_MOST_CANDIDATES))

    def accepts(candidate: _Step) -> bool:
        if next(left, None) is None or time.monotonic() > deadline:
            raise OutOfTime
        if passed := test(candidate):
            steps.append(candidate)
        return passed

    return accepts


def _last_sound(steps: list[_Step], confirm: Callable[[_Step], _Result | None]) -> _Result | None:
    """The quick test may have relied on a fact that does not last. If so, go back half way."""
    while steps:
        if result := confirm(steps[-1]):
            return result
        del steps[len(steps) // 2 :]
    return None


def _confirmed(examiner: Examiner, case: Case, chosen: Chosen) -> Chosen | None:
    findings = examiner.examine(case, chosen.faults)
    is_whole = findings and len(findings.broken) == len(chosen.faults)
    return Chosen(case, chosen.faults, findings) if findings and is_whole else None


def _statements(sql: str) -> Iterator[str]:
    statement = ""
    for line in sql.splitlines(keepends=True):
        if sqlite3.complete_statement(statement := statement + line):
            yield statement
            statement = ""
