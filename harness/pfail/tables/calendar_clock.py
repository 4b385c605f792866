"""The test time at each row of a failure log that holds dates. Time is in days."""

import calendar
import re
from datetime import datetime, time, timedelta

import numpy as np

from pfail.arrays import FloatArray
from pfail.errors import InputError
from pfail.tables.cells import looks_like_month, plain_name, readings
from pfail.tables.clock import Clock, Moment
from pfail.tables.dates import CLOCK, DateOrder, date_texts, parse_date, read_dates
from pfail.tables.roles import TIMES_OF_DAY, WEEK_STARTS
from pfail.tables.table import Sheet

_DAY = timedelta(days=1)


def calendar_clock(
    table: Sheet,
    column: int,
    counted: bool,
    start: Moment | None,
    end: Moment | None,
    order: DateOrder | None,
) -> Clock:
    """A date without a time of day stands for the end of that day, and a month for its last day."""
    texts, notes = date_texts(table, column)
    dates, order = read_dates(table, texts, order)
    name = plain_name(table.header[column]) if column < len(table.header) else ""
    months = all(map(looks_like_month, texts)) or (
        "month" in name and all(date.day == 1 and date.time() == time.min for date in dates)
    )
    also_used: tuple[int, ...] = ()
    if months:
        dates = [_month_end(date) for date in dates]
        notes.append("each date stands for a whole month")
    elif counted and name in WEEK_STARTS:
        dates = [date + 6 * _DAY for date in dates]
        notes.append("each date begins a week, so its period ends six days later")
    elif all(date.time() == time.min for date in dates) and (hours := _hours_column(table, name)) is not None:
        dates = _with_times_of_day(table, dates, hours)
        notes.append(f"{table.label(hours)} is the time of day")
        also_used = (hours,)
    whole_days = all(date.time() == time.min for date in dates)
    first = min(dates)
    days = np.array([(date - first) / _DAY for date in dates]) + whole_days
    if start is not None:
        origin = (_date("start", start, order) - first) / _DAY
    elif months:
        origin = 1.0 - first.day
    elif counted and days.max() > days.min():
        origin = days.min() - float(np.sort(steps := np.diff(np.unique(days)))[(steps.size - 1) // 2])
    else:
        origin = (datetime.combine(first, time.min) - first) / _DAY
    stop = None
    if end is not None:
        stop = (_date("end", end, order) - first) / _DAY + (not CLOCK.search(str(end))) - origin
    begins = (first + origin * _DAY).isoformat(" ", "minutes").removesuffix(" 00:00")
    notes.append(f"time is in calendar days from the start of {begins} (--start changes that)")
    periods = None
    if whole_days and not counted:
        last = max(stop or 0, days.max() - origin)
        periods = _month_ends(first + origin * _DAY, last) if months else np.arange(1.0, np.ceil(last) + 1)
        notes.insert(
            0, f"dates have no time of day, so the failures are counted by {'month' if months else 'day'}"
        )
    return Clock(days - origin, stop, tuple(notes), periods=periods, unit="days", also_used=also_used)


def days_between(start: Moment, end: Moment) -> float:
    """An `end` without a time of day stands for the end of that day."""
    return (_date("end", end, "ymd") - _date("start", start, "ymd")) / _DAY + (not CLOCK.search(str(end)))


def _month_end(date: datetime) -> datetime:
    return datetime(date.year, date.month, calendar.monthrange(date.year, date.month)[1])


def _month_ends(begins: datetime, last: float) -> FloatArray:
    """The days from `begins` to the end of each month, as far as the day `last`."""
    ends = [_month_end(begins) + _DAY]
    while (ends[-1] - begins) / _DAY < last:
        ends.append(_month_end(ends[-1]) + _DAY)
    return np.minimum([(each - begins) / _DAY for each in ends], last)


def _hours_column(table: Sheet, date_name: str) -> int | None:
    """The time of day has a plain name, or the date's own: "Time found" beside "Date found"."""
    names = [plain_name(title) for title in table.header]
    for name in date_name.replace("date", "time"), f"{date_name}time", *TIMES_OF_DAY:
        cells = [row.cell(names.index(name)) for row in table.rows] if name in names else []
        if any(map(CLOCK.match, cells)) and not any(map(readings, cells)):
            return names.index(name)
    return None


def _with_times_of_day(table: Sheet, dates: list[datetime], column: int) -> list[datetime]:
    moments = []
    for date, row in zip(dates, table.rows, strict=True):
        cell = row.cell(column)
        moment = parse_date(f"{date:%Y-%m-%d} {cell}", "ymd") if CLOCK.match(cell) else None
        if moment is None:
            cause = f'holds "{cell}", which is not a time of day' if cell else "is empty"
            raise table.error(
                row,
                f"{table.label(column)} {cause}. Write it as 14:30, or delete the column to count by day.",
            )
        moments.append(moment)
    return moments


def _date(name: str, moment: Moment, order: DateOrder) -> datetime:
    date = parse_date(str(moment), order) if re.match(r"\d{4}", str(moment)) else None
    if date is None:
        raise InputError(f"{name}={moment!r} must be a date such as 2024-03-31, since the log holds dates.")
    return date.replace(day=1) if name == "start" and looks_like_month(str(moment)) else date
