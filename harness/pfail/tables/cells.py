"""What the text of one cell can mean: a number under either decimal mark, a date, a duration, or a name."""

import math
import re
import unicodedata
from typing import Literal

DecimalMark = Literal["point", "comma"]


def _number_pattern(mark: str, grouping: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{grouping}' ’]\d{{3}})+(?:[{mark}]\d*)?"
    plain = rf"(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?"
    return re.compile(rf"[-+]?(?:{grouped}|{plain})")


_NUMBERS: dict[DecimalMark, re.Pattern[str]] = {
    "point": _number_pattern(".", ","),
    "comma": _number_pattern(",", "."),
}
# Most cells of a long log are one of these. 1.234 is not, since it may be a thousand and more.
_PLAIN = re.compile(r"(?![1-9]\d{0,2}\.\d{3}$)\d{1,99}(\.\d+)?")
_MONTH_NAME = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_MONTH = re.compile(
    rf"\d{{4}}[-/]\d\d|\d\d?/\d{{4}}|{_MONTH_NAME}(?:,? |[-/])\d{{4}}"
    rf"|{_MONTH_NAME}-\d\d|\d{{4}}[- ]{_MONTH_NAME}",
    re.IGNORECASE,
)
_DATE = re.compile(
    r"(?:[a-z]{3,9},? )?"
    r"(?:\d{1,4}([-/.])\d{1,2}\1\d{1,4}"
    r"|\d{1,4}(?:st|nd|rd|th|\.)?[-/ ][^\W\d]{3,9}\.?[-/ ]\d{2,4}"
    r"|[a-z]{3,9}\.? \d{1,2}(?:st|nd|rd|th)?,? \d{4})"
    r"(?:(?:T|,? | at )\d{1,2}:\d\d.*)?",
    re.IGNORECASE,
)
_DURATION = re.compile(r"(?:(\d{1,9}) ?(?:days?|d),? )?(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?")
_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]")


def tidy(cell: str) -> str:
    """Trim a cell, and turn full-width digits, fixed spaces and the minus sign into their plain forms."""
    if cell.isascii():
        return cell.strip()
    return unicodedata.normalize("NFKC", cell).replace("−", "-").strip().strip("\ufeff\u200b")


def is_plain_number(cell: str) -> bool:
    """Whether the cell is a number that can be read in one way only, as `float` reads it."""
    return _PLAIN.fullmatch(cell) is not None


def readings(cell: str) -> dict[DecimalMark, float]:
    """The number that the cell holds under each decimal mark that can read it: "1,234" has two."""
    if plain := _PLAIN.fullmatch(cell):
        return {"point": float(cell)} if plain[1] else dict.fromkeys(_NUMBERS, float(cell))
    found: dict[DecimalMark, float] = {}
    for mark, pattern in _NUMBERS.items():
        if pattern.fullmatch(cell):
            digits = re.sub("[,' ’]" if mark == "point" else "[.' ’]", "", cell)
            if math.isfinite(value := float(digits.replace(",", "."))):
                found[mark] = value
    return found


def hours_in(cell: str) -> float | None:
    """A duration such as 36:30, 36:30:00 or "1 day, 12:30:00", in hours."""
    if ":" not in cell or not (match := _DURATION.fullmatch(cell)):
        return None
    days, hours, minutes, seconds = (float(part.replace(",", ".")) for part in match.groups("0"))
    return 24 * days + hours + minutes / 60 + seconds / 3600


def looks_like_month(cell: str) -> bool:
    return _MONTH.fullmatch(cell) is not None


def looks_like_date(cell: str) -> bool:
    return not is_plain_number(cell) and (_DATE.fullmatch(cell) is not None or looks_like_month(cell))


def looks_like_time(cell: str) -> bool:
    """Whether the cell is a date or a duration."""
    return looks_like_date(cell) or hours_in(cell) is not None


def is_value(cell: str) -> bool:
    """Whether the cell is a number, a date or a duration, and so no column's name."""
    return bool(readings(cell)) or looks_like_time(cell)


def plain_name(title: str) -> str:
    """A name without case, spacing, punctuation or a unit in brackets: "Run_time (s)" is "runtime"."""
    return re.sub(r"[\W_]", "", _BRACKETS.sub("", title).casefold())


def unit_in(title: str) -> str | None:
    """The unit that a column's name gives in brackets."""
    match = _BRACKETS.search(title)
    return match[1].strip() or None if match else None
