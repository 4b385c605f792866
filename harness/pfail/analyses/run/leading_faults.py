"""A run's main finding: how many faults failed, and which of them fail most."""

import re
import statistics
from collections.abc import Callable, Iterator, Sequence
from operator import attrgetter

from pfail.analyses.run.fault_rows import FaultFigures, FaultRow
from pfail.render.numbers import count, interval, number, plural
from pfail.render.passages import Headline, Link, Passage, Table
from pfail.store.records import Run

_MOST_SHOWN = 8
_FEWEST_SHOWN = 4
_ROWS = 12
_EDIT_WIDTH = 34


def ranked(run: Run, rows: Sequence[FaultRow]) -> list[FaultRow]:
    """The faults that failed: by their highest rate under any profile, then by their mean rate.

    With `--stop-after 1` there are no rates, so those that were found soonest come first.
    """

    def key(row: FaultRow) -> tuple[float, float]:
        shares = [
            (1 / cell.result.inputs if run.stop_after == 1 else cell.rate) if cell.result.failures else 0.0
            for cell in row.figures
        ]
        return -max(shares), -statistics.fmean(shares)

    return sorted((row for row in rows if row.fault.set_apart is None and row.failed), key=key)


def findings(rows: Sequence[FaultRow]) -> list[FaultRow]:
    """The first of each statement's automatic faults tells of them all. Noise comes last."""
    firsts: dict[object, FaultRow] = {}
    for row in sorted(rows, key=lambda row: bool(row.fault.kind)):
        fault = row.fault
        if not fault.is_ignored:
            place = fault.file, fault.statement or fault.line
            firsts.setdefault(place if fault.origin == "mutation" else fault.id, row)
    return list(firsts.values())


def describe_leading_faults(run: Run, rows: Sequence[FaultRow], *, narrow: bool) -> Iterator[Passage]:
    """`narrow` fits the table to a terminal."""
    faults = [row for row in rows if row.fault.set_apart is None]
    failed = ranked(run, faults)
    if not faults:
        yield Headline(f"The run has no faults, so it only counted blocks, {inputs_used(run)}.")
        return
    yield Headline(f"{len(failed):,} of {plural(len(faults), 'fault')} failed, {inputs_used(run)}.")

    if failed := findings(failed):
        lead = (
            "These were found soonest. With --stop-after 1 there are no rates."
            if run.stop_after == 1
            else "These fail most. A rate is the share of inputs that fail."
        )
        most = min(_MOST_SHOWN, max(_FEWEST_SHOWN, _ROWS // len(run.profiles)))
        # Hundreds of automatic faults can fail on every input, and would fill the table with one fact.
        always = sum(all(map(_always, row.figures)) for row in failed)
        if most < len(failed) and most // 2 < always < len(failed):
            when = "at the first input" if run.stop_after == 1 else "on every input that they were tried on"
            lead += f" Of the {always:,} findings that failed {when}, only one is listed."
            failed = [failed[0], *(row for row in failed[1:] if not all(map(_always, row.figures)))]
        yield lead
        yield rate_table(run, failed[:most], narrow)
    if silent := [row for row in faults if not row.failed]:
        yield _never_failed(run, silent)


def _always(cell: FaultFigures) -> bool:
    return 0 < cell.result.failures == cell.result.inputs


def inputs_used(run: Run) -> str:
    """Excluded inputs are in no rate, so they are not counted here either."""
    profiles = run.profiles.values()
    least, most = (pick(profile.included for profile in profiles) for pick in (min, max))
    start = "up to " if run.stop_after and run.faults else (f"{least:,} to " if least < most else "")
    text = f"on {start}{plural(most, 'input')}"
    if len(profiles) > 1:
        text += f" under each of {len(profiles)} profiles"
    if excluded := sum(profile.excluded for profile in profiles):
        text += f" ({excluded:,} more excluded: the oracle crashed or hung)"
    return text


def rate_table(
    run: Run, rows: Sequence[FaultRow], narrow: bool, anchor: Callable[[FaultRow], str] = attrgetter("anchor")
) -> Table:
    several = len(run.profiles) > 1
    about = ["Fault", "Place", "Edit" if narrow else "Summary"][: 1 if narrow and several else 3]
    lines = []
    for row in rows:
        fault, file = row.fault, short_name(run, row.fault.file) if narrow else row.fault.file
        known = [
            Link(fault.id, anchor(row)),
            f"{file}:{fault.line}",
            _edit(fault.summary) if narrow else fault.summary,
        ]
        for position, (name, cell) in enumerate(zip(run.profiles, row.figures, strict=True)):
            start = [""] * len(about) if position else known[: len(about)]
            if narrow and position == 1:  # Beside a profile's name there is no room for the place.
                start = [f"  {known[1]}"]
            lines.append([*start, *([name] if several else []), *_figures(run, cell)])
    figures = ["Found after"] if run.stop_after == 1 else ["Rate", "95% interval"]
    return Table([*about, *(["Profile"] if several else []), *figures], lines, left=len(about) + several)


def _edit(summary: str) -> str:
    words = summary.rpartition(" in ")[0] if re.search(r"(`|dropped) in [\w.]+$", summary) else summary
    return words if len(words) <= _EDIT_WIDTH else f"{words[: _EDIT_WIDTH - 3]}..."


def _figures(run: Run, cell: FaultFigures) -> list[str]:
    if run.stop_after == 1:
        return [plural(cell.result.inputs, "input") if cell.result.failures else "not found"]
    return [number(cell.rate), interval(cell.low, cell.high)]


def short_name(run: Run, file: str) -> str:
    """The shortest end of a file's path that no other source file shares."""
    parts = file.split("/")
    ends = ("/".join(parts[start:]) for start in reversed(range(len(parts))))
    others = [f"/{name}" for name in run.sources if name != file]
    return next((end for end in ends if not any(name.endswith(f"/{end}") for name in others)), file)


def _never_failed(run: Run, silent: Sequence[FaultRow]) -> str:
    one = len(silent) == 1
    text = f"{count(len(silent))} never failed"
    limits = [cell.high for row in silent for cell in row.figures]
    if all(limit > 0 for limit in limits):  # A limit that is unknown is NaN.
        text += f": {'its' if one else 'each'} rate is below {number(max(limits))} (95% interval)"
    if unreached := sum(not any(cell.block_rate > 0 for cell in row.figures) for row in silent):
        text += f". No input reached {'it' if one else f'{unreached:,} of them'}"
    return f"{text}."
