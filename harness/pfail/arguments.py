"""Early checks of the numbers that the public functions take."""

import math
import numbers
import re
import time
from collections.abc import Iterable

from pfail.errors import InputError

# Far past any real use, and far enough from a float's limits that products and squares stay finite.
SMALLEST, LARGEST = 1e-50, 1e50


def within(name: str, value: float, low: float, high: float) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or math.isnan(value):
        raise InputError(f"{name}={value!r} must be a number.")
    if not low <= value <= high:
        cause = "must be positive" if value <= 0 < low else "must not be negative" if value < 0 <= low else ""
        raise InputError(
            f"{name}={value:g} {cause or 'is out of range'}. Give a number from {low:g} to {high:g}."
        )
    return float(value)


def positive(name: str, value: float) -> float:
    return within(name, value, SMALLEST, LARGEST)


def whole(name: str, value: float, *, least: int = 1) -> int:
    """A count, which may be written as 1e6."""
    if not within(name, value, least, 1e15).is_integer():
        raise InputError(f"{name}={value:g} must be a whole number.")
    return int(value)


def deadline(name: str, value: str | float | None) -> float | None:
    """By `time.monotonic`, so long from now: seconds, or text such as "90s", "5m" or "1h30m"."""
    if value is None:
        return None
    if isinstance(value, str):
        parts = re.fullmatch(
            r"(?:(\d*\.?\d+)h)? ?(?:(\d*\.?\d+)m(?:in)?)? ?(?:(\d*\.?\d+)s?)?", value.strip().lower()
        )
        if not (parts and any(parts.groups())):
            raise InputError(f"{name}={value!r} is not a length of time. Give one such as 90s, 5m or 1h.")
        value = sum(float(part or 0) * unit for part, unit in zip(parts.groups(), (3600, 60, 1), strict=True))
    return time.monotonic() + within(name, value, 0.001, 1e8)


def each(values: float | Iterable[float]) -> list[float]:
    """One number stands for a list of one."""
    return list(values) if isinstance(values, Iterable) else [values]


def times_of(values: float | Iterable[float]) -> list[float]:
    return [within("time", one, 0, LARGEST) for one in each(values)]
