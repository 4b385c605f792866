"""A column of calendar dates, read in the one order of day, month and year that fits all of them."""

import calendar
import itertools
import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Literal

from pfail.tables.cells import looks_like_month, readings
from pfail.tables.table import Sheet

DateOrder = Literal["dmy", "mdy", "ymd"]
ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")

CLOCK = re.compile(r"(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]m)?", re.IGNORECASE)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]([01]\d|2[0-3]):[0-5]\d:[0-5]\d(\.\d{1,6})?Z?)?", re.ASCII)
_OWN_ORDER = re.compile(rf"^\d{{4}}\D|(?<![a-z])({'|'.join(_MONTHS)})", re.IGNORECASE)
_COMPACT = re.compile(r"(?:19|20)\d\d(?:0[1-9]|1[0-2])([0-3]\d)?")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ")
_ZONES = {
    "z": 0,
    "utc": 0,
    "gmt": 0,
    "bst": 1,
    "cet": 1,
    "cest": 2,
    "eet": 2,
    "eest": 3,
    "jst": 9,
    "est": -5,
    "edt": -4,
    "cst": -6,
    "cdt": -5,
    "mst": -7,
    "mdt": -6,
    "pst": -8,
    "pdt": -7,
}
_OFFSET = re.compile(r"(?:utc|gmt)?([-+])(\d\d?):?(\d\d)?(?: [a-z]+)?")
_SERIAL_DATES = (18_000, 80_000)
_UNIX_SECONDS = (5e8, 4e9)


def parse_date(text: str, order: DateOrder) -> datetime | None:
    """A leading four-digit year, or a month's name, settles the order. A time with a zone becomes UTC."""
    try:
        if _ISO.fullmatch(text):  # Many times faster, for a tracker's long export.
            return datetime.fromisoformat(text.removesuffix("Z"))
        text, time = _WEEKDAY.sub("", text.lower()).removesuffix(" utc"), timedelta()
        if clock := CLOCK.search(text):
            hour = int(clock[1]) % 12 + 12 * (clock[4] == "pm") if clock[4] else int(clock[1])
            if hour > 23 or int(clock[2]) > 59:
                return None
            time = timedelta(
                hours=hour - _hours_east(text[clock.end() :].strip()),
                minutes=int(clock[2]),
                seconds=float((clock[3] or "0").replace(",", ".")),
            )
            text = re.sub(r"(?<=\d)(t| at )$", "", text[: clock.start()])
        parts = re.findall(r"\d+|[^\W\d]+", re.sub(r"(?<=\d)(st|nd|rd|th)", "", text))
        return (_month_end(parts) if looks_like_month(text.strip()) else _day(parts, order)) + time
    except (ValueError, OverflowError):
        return None


def _hours_east(zone: str) -> float:
    if offset := _OFFSET.fullmatch(zone):
        return int(f"{offset[1]}1") * (int(offset[2]) + int(offset[3] or 0) / 60)
    if zone and zone not in _ZONES:
        raise ValueError(zone)
    return _ZONES.get(zone, 0)


def _month_end(parts: list[str]) -> datetime:
    month, year = parts[::-1] if len(parts[0]) == 4 and parts[0].isdecimal() else parts
    if len(year) != 4 and not month.isalpha():
        raise ValueError(parts)
    first = _day([month, "1", year], "mdy")
    return first.replace(day=calendar.monthrange(first.year, first.month)[1])


def _day(parts: list[str], order: str) -> datetime:
    for at, part in enumerate(parts):
        if part[:3] in _MONTHS:
            parts[at], order = str(_MONTHS.index(part[:3]) + 1), "dmy" if at else "mdy"
    fields = dict(zip("ymd" if parts and len(parts[0]) == 4 else order, parts, strict=True))
    if len(fields["y"]) not in (2, 4) or len(fields["d"]) > 2:
        raise ValueError(parts)
    year = int(fields["y"])
    if len(fields["y"]) == 2:
        year += 1900 if year >= 69 else 2000  # As POSIX has it.
    return datetime(year, int(fields["m"]), int(fields["d"]))


def is_compact(cell: str, *, month: bool = False) -> bool:
    """Whether the cell is a day written as 20240331, or a month as 202403."""
    match = _COMPACT.fullmatch(cell)
    return match is not None and month == (match[1] is None)


def date_texts(table: Sheet, column: int) -> tuple[list[str], list[str]]:
    """A column's dates, with those that are bare numbers written out, and notes on what was assumed."""
    texts, notes = [], {}
    for row in table.rows:
        text = row.cell(column)
        if _COMPACT.fullmatch(text):
            text = f"{text[:4]}-{text[4:6]}-{text[6:]}".rstrip("-")
        elif readings(text):
            number = table.number(row, column)
            seconds = number / 1000 if number > _UNIX_SECONDS[1] else number
            if _SERIAL_DATES[0] <= number <= _SERIAL_DATES[1]:
                text = (table.epoch + timedelta(seconds=round(number * 86_400))).isoformat()
                notes["serial"] = (
                    f"numbers are a spreadsheet's serial dates, with day 0 on {table.epoch:%Y-%m-%d}"
                )
            elif _UNIX_SECONDS[0] <= seconds <= _UNIX_SECONDS[1]:
                text = (datetime(1970, 1, 1) + timedelta(seconds=seconds)).isoformat()
                notes["unix"] = "numbers are Unix times"
        texts.append(text)
    _refuse_days_as_years(table, texts)
    _refuse_half_converted(table, texts)
    return texts, list(notes.values())


def _refuse_days_as_years(table: Sheet, texts: Sequence[str]) -> None:
    """Excel writes March 2024 as Mar-24, but Mar-17 beside Mar-24 is more likely a day."""
    for row, (before, text) in zip(table.rows[1:], itertools.pairwise(texts), strict=True):
        short = text[:1].isalpha() and all(re.fullmatch(r"[A-Za-z]+-\d\d", each) for each in (before, text))
        if (
            short
            and before != text
            and (before[:3] == text[:3] or abs(int(text[-2:]) - int(before[-2:])) not in (0, 1, 99))
        ):
            raise table.error(
                row,
                f'"{text}" after "{before}" could be a day or a month. Write it as 2024-03-31 or 2024-03.',
            )


def _refuse_half_converted(table: Sheet, texts: Sequence[str]) -> None:
    """A spreadsheet in another locale takes 02/03/2024 for the wrong day, and leaves 13/03/2024 as text."""
    converted = [int(match[1]) for match in map(re.compile(r"\d{4}-\d\d-(\d\d)").match, texts) if match]
    if not converted or max(converted) > 12:
        return
    left = [
        (row, match)
        for row, text in zip(table.rows, texts, strict=True)
        if (match := re.match(r"(\d\d?)[-/.](\d\d?)[-/.]\d{2,4}", text))
    ]
    if left and all(max(map(int, each.groups())) > 12 for _, each in left):
        row, match = left[0]
        raise table.error(
            row,
            f'"{match[0]}" is text, while dates up to the 12th of a month were converted, so a spreadsheet '
            "has probably swapped their day and month. Use the file as it was before, "
            "or write all as 2024-03-31.",
        )


def read_dates(
    table: Sheet, texts: Sequence[str], order: DateOrder | None
) -> tuple[list[datetime], DateOrder]:
    """One date for each row of the table, and the order in which they were read."""
    tried = [order] if order else ORDERS[:1] if all(map(_OWN_ORDER.search, texts)) else ORDERS
    orders = {each: [parse_date(text, each) for text in texts] for each in tried}
    whole = {each: list(filter(None, dates)) for each, dates in orders.items() if all(dates)}
    if not whole:
        at = max(dates.index(None) for dates in orders.values())
        like = "like those above it" if at else f"in the order {order}" if order else "that pfail can read"
        raise table.error(table.rows[at], f'"{texts[at]}" is not a date {like}. Write it as 2024-03-31.')
    (first, dates), *others = whole.items()
    for other, alternative in others:
        for row, text, one, two in zip(table.rows, texts, dates, alternative, strict=True):
            if one != two:
                raise table.error(
                    row,
                    f'the date "{text}" is ambiguous: it could be {one.day} {one:%B %Y} or '
                    f"{two.day} {two:%B %Y}, and no row settles it. Give --dates {first} or --dates {other}.",
                )
    return dates, first
