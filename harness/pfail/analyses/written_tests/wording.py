"""A name for each test, and a line on each of its faults."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence

from pfail.analyses.run.fault_rows import FaultRow
from pfail.analyses.written_tests.assertions import choose_assertions
from pfail.analyses.written_tests.selection import Chosen
from pfail.analyses.written_tests.source_file import TestText
from pfail.render.numbers import percent
from pfail.store.records import FaultRecord, Run

_DEFINITION = re.compile(r" *(?:async +)?(?:def|class) +(\w+)|(\w+) *(?::.*)?= ")
_OF_A_RESPONSE = ("response.status", "response.json", "response.headers['location']")


def worded(run: Run, chosen: Sequence[Chosen], rows: Mapping[int, FaultRow]) -> Iterator[TestText]:
    for at, name, lines in named(run, [each.faults for each in chosen], rows):
        each = chosen[at]
        subjects = _OF_A_RESPONSE if each.case.result == "response" else each.case.watched
        yield TestText(
            name, lines, each.case, choose_assertions(each.findings.facts, each.findings.broken, subjects)
        )


def named(
    run: Run, tests: Sequence[Collection[int]], rows: Mapping[int, FaultRow]
) -> Iterator[tuple[int, str, dict[str, str]]]:
    """For tests with these faults: each one's position, its name, and by id a line on each fault.

    `rows` are by position, the fault that fails most first. The tests come in that order too.
    """
    ranks = {position: rank for rank, position in enumerate(rows)}
    used: Counter[str] = Counter()
    for at, own in sorted(enumerate(tests), key=lambda pair: min(map(ranks.__getitem__, pair[1]))):
        faults = [rows[position] for position in sorted(own, key=ranks.__getitem__)]
        homes = Counter(_home(run, row.fault) for row in faults)
        name = f"test_{homes.most_common(1)[0][0]}"
        while used[unique := name + (f"_{used[name] + 1}" if used[name] else "")]:
            used[name] += 1
        used[unique] += 1
        yield at, unique, {row.fault.id: _line(run, row) for row in faults}


def _line(run: Run, row: FaultRow) -> str:
    fault = row.fault
    rate = f" ({percent(max(cell.rate for cell in row.figures))} of use)" if run.stop_after != 1 else ""
    return f"Catches {fault.file}:{fault.line}{rate}: {fault.summary or fault.id}"


def _home(run: Run, fault: FaultRecord) -> str:
    """The function, class or global variable that holds a fault, or else its module."""
    name = fault.file.removesuffix(".py").removesuffix("/__init__").rpartition("/")[2]
    indent = None
    for line in reversed(run.sources[fault.file].split("\n")[: fault.line]):
        depth = len(line) - len(code := line.lstrip())
        if code and not code.startswith(("#", ")")) and (indent is None or depth < indent):
            indent = depth
            if (found := _DEFINITION.match(line)) and not (own := found[1] or found[2]).startswith("__"):
                name = own
                break
    return re.sub(r"[^a-z0-9]+", "_", name.lower()).strip("_") or "subject"
