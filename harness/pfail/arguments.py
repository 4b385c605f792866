"""Early checks of the numbers that the public functions take."""

import math
import numbers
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


def each(values: float | Iterable[float]) -> list[float]:
    """One number stands for a list of one."""
    return list(values) if isinstance(values, Iterable) else [values]


def times_of(values: float | Iterable[float]) -> list[float]:
    return [within("time", time, 0, LARGEST) for time in each(values)]
