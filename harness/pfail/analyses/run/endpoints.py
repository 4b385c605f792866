"""An ordered recording in a run's output: how well it reproduces, and the faults by endpoint."""

from collections import Counter
from collections.abc import Iterator, Sequence

from pfail.analyses.measures.ordered import by_endpoint, on_dependence
from pfail.analyses.run.fault_rows import FaultRow
from pfail.render.numbers import count, percent
from pfail.render.passages import Aside, Passage, Table
from pfail.store.records import Run

_ROWS_IN_A_TERMINAL = 10


def describe_reproduction(run: Run) -> Iterator[Passage]:
    """If some calls do not reproduce, that is an alert."""
    for ordered in (profile.ordered for profile in run.profiles.values() if profile.ordered):
        if not ordered.differing:
            yield ordered.sentence()
        yield Aside(" ".join([*ordered.notes, on_dependence(ordered)]))


def describe_endpoints(run: Run, rows: Sequence[FaultRow], *, narrow: bool) -> Iterator[Passage]:
    for name, profile in run.profiles.items():
        if (
            not profile.ordered
            or len(endpoints := by_endpoint(profile.ordered.endpoints[: profile.inputs], ())) < 2
        ):
            continue
        failing, through = Counter[str](), Counter[str]()
        for row in (row for row in rows if row.failed and row.fault.set_apart is None):
            hit = {profile.ordered.endpoints[index] for index in run.failing_inputs(name, row.position)}
            failing.update(hit)
            through.update(hit if row.suite in ("missed", "unreached") else ())
        table = [
            {
                "Endpoint": each.endpoint,
                "Calls": count(each.calls),
                "Share": percent(each.calls / profile.inputs),
                "Faults that fail": count(failing[each.endpoint]),
                **({"Let through": count(through[each.endpoint])} if run.suite else {}),
            }
            for each in endpoints
        ]
        yield Table.of(table[:_ROWS_IN_A_TERMINAL] if narrow else table)
        if narrow and len(table) > _ROWS_IN_A_TERMINAL:
            yield Aside(f"The report has all {len(table):,} endpoints.")
