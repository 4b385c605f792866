"""The test time at each row of a failure log: from times, from gaps, from both, or from dates."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from pfail.arrays import FloatArray
from pfail.errors import InputError
from pfail.tables.cells import plain_name, readings
from pfail.tables.dates import CLOCK, DateOrder, parse_date, read_dates
from pfail.tables.roles import PERIOD_NAMES
from pfail.tables.table import Table

Moment = float | str
_DAY = timedelta(days=1)


@dataclass(frozen=True)
class Clock:
    """`times` and `end` count from the start of testing. `whole_days`: no date has a time of day."""

    times: FloatArray
    end: float | None
    notes: tuple[str, ...] = ()
    whole_days: bool = False


def amounts(table: Table, column: int) -> FloatArray:
    """A column of times or counts, none of which can be negative."""
    values = np.array(table.numbers(column))
    for at in np.flatnonzero((values < 0) | (values > 1e50))[:1]:
        cause = "negative" if values[at] < 0 else "too large"
        raise table.error(table.rows[at], f"{table.label(column)} is {cause} ({values[at]:g}). Correct it.")
    return values


def numeric_clock(
    table: Table, columns: dict[str, int], counted: bool, start: Moment | None, end: Moment | None
) -> Clock:
    notes = []
    if "time" in columns:
        times = amounts(table, columns["time"])
    elif "gap" in columns:
        gaps = amounts(table, columns["gap"])
        if counted and "number" in columns:
            gaps = _once_a_period(table, columns, gaps)
        times = np.cumsum(gaps)
    else:
        times = np.arange(1.0, len(table.rows) + 1)
        notes.append("no column gives the time, so each row is a period of length 1")
    origin = 0.0 if start is None else _number("start", start)
    if "time" in columns and "gap" in columns:
        _check_gaps(table, columns, times - origin)
    elif start is None and counted and "time" in columns and (origin := _origin(table, columns, times)):
        notes.append(
            f"the periods are labels, so testing is taken to start at {origin:g} (--start changes that)"
        )
    return Clock(times - origin, None if end is None else _number("end", end) - origin, tuple(notes))


def calendar_clock(
    table: Table,
    column: int,
    counted: bool,
    start: Moment | None,
    end: Moment | None,
    order: DateOrder | None,
) -> Clock:
    """Time is in days. A date without a time of day stands for the end of that day."""
    texts = [row.cell(column) for row in table.rows]
    hours = table.find("time")
    if hours is not None and CLOCK.fullmatch(table.rows[0].cell(hours)):
        texts = [f"{text} {row.cell(hours)}" for text, row in zip(texts, table.rows, strict=True)]
    dates, order = read_dates(table, texts, order)
    whole_days = all(date.time() == datetime.min.time() for date in dates)
    first = min(dates)
    days = np.array([(date - first) / _DAY for date in dates]) + whole_days
    if start is not None:
        origin = (_date("start", start, order) - first) / _DAY
    elif counted and days.max() > days.min():
        origin = days.min() - float(np.sort(steps := np.diff(np.unique(days)))[(steps.size - 1) // 2])
    else:
        origin = (datetime.combine(first, datetime.min.time()) - first) / _DAY
    stop = None
    if end is not None:
        stop = (_date("end", end, order) - first) / _DAY + (not CLOCK.search(str(end))) - origin
    begins = (first + origin * _DAY).isoformat(" ", "minutes").removesuffix(" 00:00")
    note = f"time is in calendar days from the start of {begins} (--start changes that)"
    return Clock(days - origin, stop, (note,), whole_days)


def _origin(table: Table, columns: dict[str, int], times: FloatArray) -> float:
    """Weeks 23, 24, 25 do not begin with a period of 23 weeks, nor do failures on day 0 take no time."""
    if not (table.header and plain_name(table.header[columns["time"]]) in PERIOD_NAMES):
        return 0.0
    failures = amounts(table, columns["count" if "count" in columns else "cumulative"])
    if times.min() == 0 and not failures[times == 0].any():
        return 0.0
    steps = np.diff(np.unique(times))
    return float(times.min() - steps[0]) if steps.size and (steps == steps[0]).all() else 0.0


def _once_a_period(table: Table, columns: dict[str, int], lengths: FloatArray) -> FloatArray:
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


def _check_gaps(table: Table, columns: dict[str, int], times: FloatArray) -> None:
    gaps, steps = amounts(table, columns["gap"]), np.diff(times, prepend=0.0)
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


def _number(name: str, moment: Moment) -> float:
    value = readings(str(moment)).get("point")
    if value is None or abs(value) > 1e50:
        raise InputError(f"{name}={moment!r} must be a number, since the log's times are numbers.")
    return value


def _date(name: str, moment: Moment, order: DateOrder) -> datetime:
    date = parse_date(str(moment), order) if str(moment)[:4].isdecimal() else None
    if date is None:
        raise InputError(f"{name}={moment!r} must be a date such as 2024-03-31, since the log holds dates.")
    return date
