"""A failure log in any of the usual layouts, read into failure data, with an account of how it was read."""

import itertools
import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from pfail.arguments import SMALLEST
from pfail.arrays import FloatArray
from pfail.errors import InputError, InputWarning
from pfail.tables.calendar_clock import calendar_clock, days_between
from pfail.tables.cells import DecimalMark, looks_like_date, readings
from pfail.tables.clock import Clock, Moment, amounts, moment_as_number, numeric_clock
from pfail.tables.dates import ORDERS, DateOrder
from pfail.tables.failures import Failures
from pfail.tables.roles import MOST_MODULES, NAMES, find_layout
from pfail.tables.table import BlankTableError, Sheet, read_table
from pfail.tables.units import doubts_about_totals, doubts_about_units, restart_cause

_MOST_FAILURES = 10_000_000
_MOST_LISTED = 12
_MEANINGS = {
    "time": ("the time of each failure", "the end of each period"),
    "gap": ("the gap before each failure", "the length of each period"),
    "date": ("the date of each failure", "the last day of each period"),
    "count": ("the failures inside a period, before its end", "the failures in each period"),
    "cumulative": ("the failures so far",) * 2,
    "event": ("1 where a row ends in a failure",) * 2,
    "module": ("the module",) * 2,
    "number": ("the failure's number", "the period's number"),
}


@dataclass(frozen=True)
class FailureLog:
    place: str
    failures: Failures
    unit: str | None
    notes: tuple[str, ...]


def read_failure_log(
    path: str | os.PathLike[str],
    *,
    columns: Mapping[str, str | int] | None = None,
    start: Moment | None = None,
    end: Moment | None = None,
    dates: DateOrder | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
) -> FailureLog:
    if dates not in (None, *ORDERS):
        raise InputError(f"dates={dates!r} must be one of {', '.join(ORDERS)}.")
    names = [*itertools.chain(*NAMES.values()), *(str(name) for name in (columns or {}).values())]
    try:
        table = read_table(path, names=names, sheet=sheet, encoding=encoding, decimal=decimal)
    except BlankTableError as error:
        if end is None:
            raise InputError(
                f"{error} If nothing failed, give --end, the time when testing stopped."
            ) from None
        return quiet_log(os.fspath(path), start, end)
    layout = find_layout(table, columns or {})
    roles, notes = layout.columns, [", ".join(table.notes), *layout.notes]
    counted = ("count" in roles or "cumulative" in roles) and "event" not in roles
    quiet = _ends_quietly(table, roles)
    if quiet:
        table = _without_last_sign(table, roles["gap"])
    if "date" in roles:
        clock = calendar_clock(table, roles["date"], counted, start, end, dates)
    else:
        clock = numeric_clock(table, roles, counted, start, end)
    notes.append(_describe(table, roles, counted, clock.also_used))
    times = clock.times
    if "date" in roles and times[0] > times[-1] and (np.diff(times) <= 0).all():
        table, times = replace(table, rows=table.rows[::-1]), times[::-1]
        notes.append("the newest row comes first")
    if not (counted or "event" in roles or "count" in (columns or {}) or layout.reports):
        _refuse_unread_counts(table, roles, times)
    modules = _modules(table, roles)
    _check_order(table, roles, times, modules, counted)
    counts, timed = _counts(table, roles, modules), _timed(table, roles, counted)
    if quiet:
        timed[-1] = 0
        notes.append(f"the negative gap in row {table.rows[-1].number} is a last stretch without a failure")
    if clock.periods is not None:
        counts, timed = counts + timed, np.zeros_like(timed)
    doubts = [*layout.doubts, *clock.doubts]
    if "count" in roles and "cumulative" not in roles and "count" not in (columns or {}):
        doubts += doubts_about_totals(table, roles["count"])
    if "date" not in roles or "cumulative" in roles:
        doubts += doubts_about_units(table, [*roles.values()])
    for at in np.flatnonzero((times < 0) | ((times == 0) & (counts > 0)))[:1]:
        raise table.error(
            table.rows[at], "this row's period ends before any testing. Give an earlier --start."
        )
    failures = _assemble(table, replace(clock, times=times), counts, timed, modules, counted)
    if failures.timed[failures.ends == 0].any():
        notes.append(f"a failure at time 0 is fitted at {failures.moments[0]:g}, half the shortest gap")
    for doubt in doubts:
        warnings.warn(f"{table.place}: {doubt}.", InputWarning, stacklevel=2)
    return FailureLog(table.place, failures, clock.unit or layout.unit, (*notes, *clock.notes, *doubts))


def quiet_log(place: str, start: Moment | None, end: Moment) -> FailureLog:
    """Testing in which nothing failed."""
    if readings(str(end)) or not looks_like_date(str(end)):
        length = moment_as_number("end", end) - (0 if start is None else moment_as_number("start", start))
        unit = None
    elif start is None:
        raise InputError(f"end={end!r} is a date, and no failure shows when testing began. Give --start too.")
    else:
        length, unit = days_between(start, end), "days"
    if length < SMALLEST:
        raise InputError(f"end={end!r} leaves no time for testing. Give a time after its start.")
    return FailureLog(place, Failures.from_times([], end=length), unit, ("no failure is listed",))


def _ends_quietly(table: Sheet, roles: dict[str, int]) -> bool:
    """Musa's data and Rsrat write the time from the last failure to the end of testing as a negative gap."""
    if set(roles) - {"number", "module"} != {"gap"} or len(table.rows) < 3:
        return False
    return any(value < 0 for value in readings(table.rows[-1].cell(roles["gap"])).values())


def _without_last_sign(table: Sheet, column: int) -> Sheet:
    *rows, last = table.rows
    cells = tuple(cell.removeprefix("-") if at == column else cell for at, cell in enumerate(last.cells))
    return replace(table, rows=(*rows, replace(last, cells=cells)))


def _describe(table: Sheet, roles: dict[str, int], counted: bool, also_used: tuple[int, ...]) -> str:
    parts = [
        f"{table.label(roles[role])} is {text[counted]}" for role, text in _MEANINGS.items() if role in roles
    ]
    used = {*roles.values(), *also_used}
    if unread := [*dict.fromkeys(title for at, title in enumerate(table.header) if title and at not in used)]:
        more = f" and {len(unread) - _MOST_LISTED} more" if len(unread) > _MOST_LISTED else ""
        parts.append(f"not used: {', '.join(unread[:_MOST_LISTED])}{more}")
    return "; ".join(parts)


def _refuse_unread_counts(table: Sheet, roles: dict[str, int], times: FloatArray) -> None:
    """Rows at regular times beside a column of figures are periods and counts, whatever their name."""
    steps = np.diff(times)
    if steps.size < 3 or not steps.all() or np.isclose(steps, np.median(steps), rtol=0.11).mean() < 0.7:
        return
    numbering = list(range(1, times.size + 1))
    for column in range(table.width):
        figures = [readings(row.cell(column)).get("point") for row in table.rows]
        if column not in roles.values() and None not in figures and figures != numbering:
            raise InputError(
                f"{table.place}: the rows come at regular times, like periods, but no column has a known "
                f"name for counts. If {table.label(column)} holds them, give --column count={column + 1} or "
                f"--column cumulative={column + 1}. If each row is one failure, give --column count=none."
            )


def _modules(table: Sheet, roles: dict[str, int]) -> np.ndarray:
    """Each row's module. Names that differ only in case are one, spelt as at first."""
    names = [row.cell(roles["module"]) if "module" in roles else "" for row in table.rows]
    spelling = {name.casefold(): name for name in reversed(names)}
    return np.array([spelling[name.casefold()] for name in names])


def _previous(values: FloatArray, modules: np.ndarray, first: float) -> FloatArray:
    """Each row's value in the row before it of the same module."""
    before = np.empty_like(values)
    for module in np.unique(modules):
        before[modules == module] = np.append(first, values[modules == module][:-1])
    return before


def _check_order(
    table: Sheet, roles: dict[str, int], times: FloatArray, modules: np.ndarray, counted: bool
) -> None:
    column = roles.get("date", roles.get("time"))
    if column is None or ("date" in roles and not counted):
        return  # Gaps cannot be out of order, and a tracker lists its reports in any order.
    steps = times - _previous(times, modules, -np.inf)
    for at in np.flatnonzero(steps <= 0 if counted and "module" not in roles else steps < 0)[:1]:
        hint = "" if "date" in roles else f", or give --column gap={column + 1} if it holds gaps or lengths"
        remedy = restart_cause(table, column, times.tolist()) or f"Correct or sort the rows{hint}."
        raise table.error(
            table.rows[at],
            f"{table.label(column)} {'falls' if steps[at] else 'stays'} at {table.rows[at].cell(column)}, "
            f"but time must move forward. {remedy}",
        )


def _whole_numbers(table: Sheet, column: int) -> FloatArray:
    values = amounts(table, column)
    for at in np.flatnonzero((np.abs(values - values.round()) > 1e-6) | (values > _MOST_FAILURES))[:1]:
        raise table.error(
            table.rows[at],
            f"{table.label(column)} is {values[at]:g}, but a count is a whole number up to "
            f"{_MOST_FAILURES:,}. Correct it, or choose another column with --column.",
        )
    return values.round()


def _counts(table: Sheet, roles: dict[str, int], modules: np.ndarray) -> FloatArray:
    counts = _whole_numbers(table, roles["count"]) if "count" in roles else np.zeros(len(table.rows))
    if "cumulative" not in roles:
        return counts
    totals, label = _whole_numbers(table, roles["cumulative"]), table.label(roles["cumulative"])
    overall = np.diff(totals, prepend=0.0)
    if "count" in roles and (overall == counts).all():
        return counts
    rises = totals - _previous(totals, modules, 0.0)
    for at in np.flatnonzero(rises < 0)[:1]:
        remedy = restart_cause(table, roles["cumulative"], totals.tolist()) or (
            f"Correct it, or give --column count={roles['cumulative'] + 1} if it counts each period alone."
        )
        raise table.error(
            table.rows[at],
            f"{label} falls from {totals[at] - rises[at]:.0f} to {totals[at]:.0f}, and a cumulative count "
            f"cannot fall. {remedy}",
        )
    for at in np.flatnonzero(rises != counts)[:1] if "count" in roles else ():
        raise table.error(
            table.rows[at],
            f"the columns contradict each other: {table.label(roles['count'])} is {counts[at]:.0f}, but "
            f"{label} rises by {rises[at]:.0f}. Correct the row, or trust one column with "
            f"--column count={roles['count'] + 1} or --column cumulative={roles['cumulative'] + 1}.",
        )
    return rises


def _timed(table: Sheet, roles: dict[str, int], counted: bool) -> FloatArray:
    if "event" not in roles:
        return np.full(len(table.rows), 0.0 if counted else 1.0)
    words = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0, "1": 1.0, "0": 0.0, "1.0": 1.0, "0.0": 0.0}
    events = [words.get(row.cell(roles["event"]).lower().replace(",", ".")) for row in table.rows]
    if None in events:
        row = table.rows[events.index(None)]
        raise table.error(
            row,
            f'{table.label(roles["event"])} is "{row.cell(roles["event"])}", not 1 (a failure) or 0. '
            "Correct it, or give --column event=none if the column means something else.",
        )
    return np.array(events)


def _assemble(
    table: Sheet, clock: Clock, counts: FloatArray, timed: FloatArray, modules: np.ndarray, counted: bool
) -> Failures:
    """Rows that end together become one period, and a closing stretch is added."""
    ends = np.unique(clock.times[(clock.times > 0) | (timed > 0)])
    if not ends.size or ends[-1] <= 0:
        raise InputError(f"{table.place}: no time passes in this log. Check its column of times.")
    if clock.end is not None and clock.end < ends[-1] * (1 - 1e-12):
        raise InputError(
            f"{table.place}: --end comes before the log's last row. Give the time when testing stopped."
        )
    last = max(clock.end or 0, ends[-1])
    if clock.periods is not None:
        ends = clock.periods
    elif last > ends[-1] * (1 + 1e-12):
        ends = np.append(ends, last)
    period = np.searchsorted(ends, clock.times)

    def gather(rows: np.ndarray) -> Failures:
        counted, closing = (
            np.bincount(period, each * rows, ends.size).astype(float) for each in (counts, timed)
        )
        return Failures(ends, counted, closing)

    failed = counts + timed > 0
    names = list(dict.fromkeys(modules[failed].tolist()))
    if len(names) < 2:
        return gather(failed)
    if "" in names:
        row = table.rows[int(np.argmax(failed & (modules == "")))]
        raise table.error(row, "the failure has no module. Name one, or give --column module=none.")
    if len(names) > MOST_MODULES:
        raise InputError(
            f"{table.place}: {len(names)} modules are too many to give each a class of faults. "
            f"Merge them into {MOST_MODULES} or fewer, or give --column module=none."
        )
    return replace(gather(failed), modules={name: gather(modules == name) for name in names})
