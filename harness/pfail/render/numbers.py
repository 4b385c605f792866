"""Figures as people read them. A value that is missing (None or NaN) is a dash, never a number."""

import math

MISSING = "–"


def number(value: float | None, digits: int = 3) -> str:
    """`digits` significant digits, as in 0.0123, 2.50, 12,345 or 1.23e-05."""
    if value is None or math.isnan(value):
        return MISSING
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if value == 0:
        return "0"
    scientific = f"{value:.{digits - 1}e}"
    exponent = int(scientific.partition("e")[2])
    if not -4 <= exponent < 7:
        return scientific
    return f"{value:,.{max(0, digits - 1 - exponent)}f}"


def fixed(value: float | None, places: int = 2) -> str:
    """`places` decimal places, for σ, a correlation or a K-S distance."""
    if value is None or not math.isfinite(value):
        return number(value)
    return f"{value:z,.{places}f}"


def count(value: int | None) -> str:
    return MISSING if value is None else f"{value:,}"


def percent(share: float | None) -> str:
    """A share as a percentage that is never rounded to none or to all."""
    if share is None or math.isnan(share):
        return MISSING
    if share == 0:
        return "0%"
    if 0.995 <= share < 1:
        return ">99%"
    return f"{number(100 * share, 2)}%"


def p_value(value: float | None) -> str:
    """Two significant digits, and no more precision than a test can bear: 0.42, 0.013, <0.001."""
    if value is not None and value < 0.001:
        return "<0.001"
    text = number(value, 2)
    return number(value) if text == "0.050" else text  # The reader must see on which side of 5% it lies.


def p_equals(value: float | None) -> str:
    """A p-value in a sentence: "p = 0.42" or "p < 0.001"."""
    text = p_value(value)
    return f"p < {text[1:]}" if text.startswith("<") else f"p = {text}"


def interval(low: float | None, high: float | None, digits: int = 3) -> str:
    ends = number(low, digits), number(high, digits)
    return MISSING if MISSING in ends else " to ".join(ends)


def plural(amount: int, noun: str) -> str:
    """An amount with its regular noun: "1 fault", "1,200 faults"."""
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"
