"""The lead of a run that has a suite: the faults that it lets through, by how often they would fail."""

from collections.abc import Iterator, Sequence

from pfail.analyses.run.fault_rows import FaultRow
from pfail.analyses.run.leading_faults import findings, inputs_used, ranked, rate_table, short_name
from pfail.analyses.run.suite_gaps import SuiteSummary
from pfail.render.numbers import count, number, percent, plural
from pfail.render.passages import (
    Aside,
    Diff,
    Example,
    Folded,
    Headline,
    Link,
    Passage,
    Section,
    Table,
    line_id,
)
from pfail.store.records import Run

_ROWS_IN_A_TERMINAL = 10
_ROWS_IN_THE_LEAD = 10
_SPELT_OUT = 3
_BLOCKS_IN_A_TERMINAL = 5
_LINES_OF_INPUT = 6


def let_through(run: Run, rows: Sequence[FaultRow]) -> list[FaultRow]:
    """The faults that failed and that the suite does not catch, the most frequent first."""
    return ranked(run, [row for row in rows if row.suite != "caught" and not row.fault.is_ignored])


def describe_suite(
    run: Run, rows: Sequence[FaultRow], suite: SuiteSummary, *, narrow: bool
) -> Iterator[Passage]:
    """`narrow` is for the terminal, which spells out the first few faults. A page has `suite_section` too."""
    failing, through = let_through(run, rows), suite.missed + suite.unreached
    faults = plural(suite.caught + through, "fault")
    if not through:
        yield Headline(f"The suite catches {'all ' if suite.caught > 1 else ''}{faults}.")
    else:
        verb = "fails" if len(failing) <= 1 else "fail"
        yield Headline(
            f"The suite lets through {through:,} of {faults}, and {len(failing) or 'none'} of those {verb} "
            "in use."
        )
    failing = findings(failing)
    if failing:
        most = max(4, (_ROWS_IN_A_TERMINAL if narrow else _ROWS_IN_THE_LEAD) // len(run.profiles))
        which = "These" if len(failing) <= most else f"These {most}"
        meaning = (
            "were found soonest"
            if run.stop_after == 1
            else "fail most. A rate is the share of inputs that fail"
        )
        if len(failing) == 1 and run.stop_after != 1:
            which, meaning = "Its rate", "is the share of inputs that fail"
        yield f"{which} {meaning}, {inputs_used(run)}."
        yield rate_table(run, failing[:most], narrow, anchor=_anchor)
    if silent := [
        row
        for row in rows
        if row.suite in ("missed", "unreached") and not (row.failed or row.fault.set_apart)
    ]:
        limits = [cell.high for row in silent for cell in row.figures]
        bound = (
            f": each rate is below {number(max(limits))} (95% interval)"
            if (all(each > 0 for each in limits))
            else ""
        )
        yield f"{len(silent):,} that it lets through never failed{bound}."
    if narrow:
        for row in failing[:_SPELT_OUT]:
            yield f"{row.fault.id}, {row.suite}: {row.fault.summary}"
            yield from _evidence(row, narrow=True)
    yield from _scores(suite)
    if narrow and suite.thin_blocks:
        yield "Use leans on these blocks, and the suite hardly enters them."
        yield _thin_blocks(run, suite, _BLOCKS_IN_A_TERMINAL)


def suite_section(run: Run, rows: Sequence[FaultRow], suite: SuiteSummary) -> Section:
    passages: list[Passage] = [
        Aside(
            "A fault is missed if tests run its code and all of them pass, and unreached if no test runs it. "
            "`pfail write-tests` writes tests for those that fail in use."
        )
    ]
    for place, row in enumerate(findings(let_through(run, rows))):
        rates = [
            number(cell.rate) + (f" under {name}" if len(run.profiles) > 1 else "")
            for name, cell in zip(run.profiles, row.figures, strict=True)
        ]
        title = f"{row.fault.id}, {row.suite}" + (f", rate {', '.join(rates)}" if run.stop_after != 1 else "")
        shown = Section if place < _SPELT_OUT else Folded
        passages.append(
            shown(f"{title}: {row.fault.summary}", list(_evidence(row, narrow=False)), _anchor(row))
        )
    if suite.thin_blocks:
        rule = "At least 1% of inputs reach each of these, and at most two tests enter it."
        title = "Blocks that use leans on and the suite hardly enters"
        passages.append(Section(title, [rule, _thin_blocks(run, suite, None)]))
    return Section("What the suite lets through", passages, "suite", "Suite")


def _anchor(row: FaultRow) -> str:
    return f"through-{row.position}"


def _evidence(row: FaultRow, *, narrow: bool) -> Iterator[Passage]:
    assert row.shortest
    example, diff = row.shortest[1], row.fault.diff
    given = example.input
    if narrow:  # `pfail show` has the rest.
        diff = "".join(line for line in diff.splitlines(True)[2:] if line.startswith(("-", "+")))
        given = "\n".join(given.split("\n")[:_LINES_OF_INPUT])[: 80 * _LINES_OF_INPUT]
        if given != example.input:
            given += " ..."
    yield Diff(diff)
    yield Example("Failing input", given, {"Oracle": example.expected, "With the fault": example.actual})


def _scores(suite: SuiteSummary) -> Iterator[Passage]:
    several = len(suite.profiles) > 1
    rows = [["Plain: the share of faults that the suite catches", percent(suite.score)]]
    for name, each in suite.profiles.items():
        rows.append(
            [
                "Weighted by failure rate" + (f", under {name}" if several else ""),
                percent(each.weighted_score),
            ]
        )
    yield Table([f"Mutation score of {plural(suite.tests, 'test')}", "Score"], rows)


def _thin_blocks(run: Run, suite: SuiteSummary, most: int | None) -> Table:
    files, several = list(run.sources), len(run.profiles) > 1
    rows = []
    for block in suite.thin_blocks[:most]:
        place = f"{short_name(run, block.file)}:{block.first_line}"
        line = run.sources[block.file].split("\n")[block.first_line - 1].strip()
        line = f"{line[:33]}..." if most and len(line) > 36 else line
        link = Link(place, line_id(files.index(block.file), block.first_line))
        rows.append(
            [link, line, *([block.profile] if several else []), percent(block.reach), count(block.tests)]
        )
    return Table(
        ["Block", "First line", *(["Profile"] if several else []), "Reach", "Tests"],
        rows,
        left=3 if several else 2,
    )
