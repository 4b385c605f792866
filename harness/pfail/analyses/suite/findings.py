"""Findings: the faults of one statement that get through, told as one thing, and the likeliest gap first."""

import math
from collections import Counter
from collections.abc import Collection, Sequence

from pfail.analyses.suite.records import Finding, TriedFault, Why

REASONS: dict[Why, str] = {
    "unreached": "no test runs it",
    "inert": "the tests' values never make it matter",
    "unasserted": "it changes a value that nothing asserts",
}
_TELLING = ("drop", "neg", "bool", "swap", "arith", "cmp", "var", "const")
"""A test that lets the first through checks nothing of the statement. The last often changes nothing."""


def find_findings(faults: Sequence[TriedFault], accepted: Collection[str] = ()) -> tuple[Finding, ...]:
    """`accepted` has the keys of the faults that are known to get through."""
    groups: dict[tuple[str, int], list[TriedFault]] = {}
    for fault in faults:
        if fault.gets_through and fault.key not in accepted:
            groups.setdefault((fault.path, fault.statement), []).append(fault)
    sizes = Counter((fault.path, fault.statement) for fault in faults)
    ranked = []
    for place, own in groups.items():
        lead = min(own, key=lambda fault: (bool(fault.kind), _rank(fault)))
        assert lead.why
        ids = tuple(fault.id for fault in own)
        finding = Finding(
            lead.id, lead.path, lead.line, lead.summary, lead.why, lead.kind, ids, lead.reaching_tests
        )
        weight = (
            len(own) / sizes[place]
            - _rank(lead) / len(_TELLING)
            + min(math.log1p(lead.reaching_tests), 3) / 6
        )
        ranked.append(
            ((bool(lead.kind), lead.why == "unreached", not lead.reaching_tests, -weight, place), finding)
        )
    return tuple(finding for _, finding in sorted(ranked, key=lambda pair: pair[0]))


def in_words(finding: Finding) -> str:
    others = len(finding.faults) - 1
    more = (
        f" {others:,} more {'faults' if others > 1 else 'fault'} of this statement got through too."
        if others
        else ""
    )
    return f"{finding.summary}: {REASONS[finding.why]}.{more}"


def _rank(fault: TriedFault) -> int:
    operator = fault.id.partition("-")[0]
    return _TELLING.index(operator) if operator in _TELLING else 0
