"""The test time at each row of a failure log: from times, from gaps, or from both."""

import re
from dataclasses import dataclass

import numpy as np

from pfail.arrays import FloatArray
from pfail.errors import InputError
from pfail.tables.cells import hours_in, looks_like_date, plain_name, readings
from pfail.tables.roles import PERIOD_NAMES
from pfail.tables.table import Sheet

Moment = float | str


@dataclass(frozen=True)
class Clock:
    """`times` and `end` count from the start of testing.

    `periods` are the ends of the days or months in which to count failures that have no finer time.
    `doubts` are guesses that the user must see. `also_used` are columns read besides those with a role.
    """

    times: FloatArray
    end: float | None
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    periods: FloatArray | None = None
    unit: str | None = None
    also_used: tuple[int, ...] = ()


def amounts(table: Sheet, column: int) -> FloatArray:
    """A column of times or counts, none of which can be negative."""
    values = np.array(table.numbers(column))
    for at in np.flatnonzero((values < 0) | (values > 1e50))[:1]:
        cause = "negative" if values[at] < 0 else "too large"
        raise table.error(table.rows[at], f"{table.label(column)} is {cause} ({values[at]:g}). Correct it.")
    return values


def _holds_durations(table: Sheet, column: int) -> bool:
    return any(hours_in(cell) is not None for cell in table.column(column) if ":" in cell)


def _lengths(table: Sheet, column: int) -> FloatArray:
    """A column of numbers, or of durations in hours."""
    if not _holds_durations(table, column):
        return amounts(table, column)
    title = table.header[column] if column < len(table.header) else ""
    in_minutes = re.search(r"(?<![:a-z])(m+:s|min)", title, re.IGNORECASE)
    values = []
    for row in table.rows:
        cell = row.cell(column)
        if (hours := 0.0 if cell == "0" else hours_in(cell)) is None:
            raise table.error(
                row,
                f'{table.label(column)} holds "{cell}" among durations. Write it as hours:minutes:seconds.',
            )
        values.append(hours / 60 if in_minutes and cell.count(":") == 1 else hours)
    return np.array(values)


def numeric_clock(
    table: Sheet, columns: dict[str, int], counted: bool, start: Moment | None, end: Moment | None
) -> Clock:
    notes, doubts = [], []
    durations = [_holds_durations(table, columns[role]) for role in ("time", "gap") if role in columns]
    in_hours = bool(durations) and durations[0]
    if in_hours:
        notes.append("durations are hours:minutes:seconds, and time is in hours")
    if "time" in columns:
        times = _lengths(table, columns["time"])
    elif "gap" in columns:
        gaps = _lengths(table, columns["gap"])
        if counted and "number" in columns:
            gaps = _once_a_period(table, columns, gaps)
        times = np.cumsum(gaps)
    else:
        times = np.arange(1.0, len(table.rows) + 1)
        notes.append("no column gives the time, so each row is a period of length 1")
        doubts += _unread_clocks(table, columns)
    origin = 0.0 if start is None else moment_as_number("start", start, in_hours)
    if "time" in columns and "gap" in columns:
        _check_gaps(table, columns, times - origin)
    elif start is None and counted and "time" in columns and (origin := _origin(table, columns, times)):
        notes.append(
            f"the periods are labels, so testing is taken to start at {origin:g} (--start changes that)"
        )
    if start is None and "time" in columns and not origin and "gap" not in columns and times.size > 3:
        first, label = table.rows[0].cell(columns["time"]), table.label(columns["time"])
        if in_hours and times.max() < 24 and times[0] > 3 * np.ptp(times) / (times.size - 1):
            doubts.append(
                f"{label} is taken as time since the start; if {first} is a time of day, give --start"
            )
        elif times[0] > np.ptp(times):
            doubts.append(
                f"testing is taken to start at 0, so most of it passes before the first row, at {first}; "
                f"if it started later, give --start, or --column date={columns['time'] + 1} for serial dates"
            )
    stop = None if end is None else moment_as_number("end", end, in_hours) - origin
    return Clock(times - origin, stop, tuple(notes), tuple(doubts), unit="hours" if in_hours else None)


def _unread_clocks(table: Sheet, columns: dict[str, int]) -> list[str]:
    """A column that holds dates, or rises by uneven steps, may be the time under a name that is not known."""
    for column in sorted(set(range(table.width)) - set(columns.values())):
        cells = [row.cell(column) for row in table.rows]
        steps = np.diff([readings(cell).get("point", hours_in(cell) or np.nan) for cell in cells])
        dated = all(map(looks_like_date, cells))
        if steps.size > 2 and (dated or ((steps > 0).all() and not np.allclose(steps, steps[0]))):
            role = "date" if dated else "time"
            return [
                f"{table.label(column)} is not used; if it is the {role}, give --column {role}={column + 1}"
            ]
    return []


def _origin(table: Sheet, columns: dict[str, int], times: FloatArray) -> float:
    """Weeks 23, 24, 25 do not begin with a period of 23 weeks, nor do failures on day 0 take no time."""
    if not (table.header and plain_name(table.header[columns["time"]]) in PERIOD_NAMES):
        return 0.0
    failures = amounts(table, columns["count" if "count" in columns else "cumulative"])
    if times.min() == 0 and not failures[times == 0].any():
        return 0.0
    steps = np.diff(np.unique(times))
    return float(times.min() - steps[0]) if steps.size and (steps == steps[0]).all() else 0.0


def _once_a_period(table: Sheet, columns: dict[str, int], lengths: FloatArray) -> FloatArray:
    """CASRE repeats a period's number and length for each severity."""
    numbers = np.array([row.cell(columns["number"]) for row in table.rows])
    repeated = np.append(False, numbers[1:] == numbers[:-1])
    for at in np.flatnonzero(repeated & (lengths != np.roll(lengths, 1)))[:1]:
        raise table.error(
            table.rows[at],
            f"period {numbers[at]} has the length {lengths[at]:g} here and {lengths[at - 1]:g} in the row "
            "before. Correct one of them.",
        )
    return np.where(repeated, 0.0, lengths)


def _check_gaps(table: Sheet, columns: dict[str, int], times: FloatArray) -> None:
    gaps, steps = _lengths(table, columns["gap"]), np.diff(times, prepend=0.0)
    # Decimals may have been rounded for display. Whole numbers in both columns must agree exactly.
    places = [next((n for n in range(12) if np.allclose(x, x.round(n), 1e-13, 0)), 12) for x in (times, gaps)]
    rounding = 10.0 ** -places[0] + 10.0 ** -places[1] / 2 if any(places) else 0.0
    for at in np.flatnonzero(np.abs(steps - gaps) > rounding + 1e-9 * times)[:1]:
        time, gap = table.label(columns["time"]), table.label(columns["gap"])
        raise table.error(
            table.rows[at],
            f"the columns contradict each other: {gap} is {gaps[at]:.10g}, but {time} moves by "
            f"{steps[at]:.10g}. Correct the row, or trust one column with --column gap={columns['gap'] + 1} "
            f"or --column time={columns['time'] + 1}.",
        )


def moment_as_number(name: str, moment: Moment, in_hours: bool = False) -> float:
    value = readings(str(moment)).get("point", hours_in(str(moment)) if in_hours else None)
    if value is None or abs(value) > 1e50:
        raise InputError(f"{name}={moment!r} must be a number, since the log's times are numbers.")
    return value
