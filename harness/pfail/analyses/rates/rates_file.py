"""A table of failure rates as people keep it: a row for each fault, or for each class of faults."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from pfail.analyses.rates.classes import NARROWEST_GROUP
from pfail.analyses.rates.intensities import FailureCounts, FaultSample, GroupedSample, intensities_of
from pfail.arguments import LARGEST, SMALLEST
from pfail.arrays import FloatArray
from pfail.errors import InputError
from pfail.stats.intervals import failure_rates
from pfail.tables.cells import plain_name, unit_in
from pfail.tables.rows import Row
from pfail.tables.table import Sheet

_FAILURES = ("failures", "failure count", "number of failures", "failed", "fails")
_INPUTS = ("inputs", "tests", "trials", "runs", "demands", "n")
_RATE = (
    "rate",
    "failure rate",
    "rates",
    "failure rates",
    "lambda",
    "λ",
    "probability",
    "failure probability",
)
_INTENSITY = ("intensity", "failure intensity", "intensities", "b")
_MODULE = ("module", "file", "component")
_COUNT = ("count", "counts")
_AMOUNT = ("faults", "number of faults", "defects", *_COUNT)
NAMES = (
    *_FAILURES,
    *_INPUTS,
    *_RATE,
    *_INTENSITY,
    *_MODULE,
    *_AMOUNT,
    "mttf",
    "mttf months",
    "fault",
    "profile",
)

_MTTF = re.compile(r"mttf|mtbf|mean.*(to|between)failure")
_SHARE = re.compile(r"pct|per ?cent|share|%", re.IGNORECASE)
_MOST_INPUTS = 2 * 10**9

Samples = tuple[Sequence[FaultSample | GroupedSample], list[str]]


def read_samples(table: Sheet, *, inputs: int | None, faults: int | None) -> Samples:
    """The samples in a table, and phrases that say which column was taken for what."""
    table = _without_per_cent_signs(table)
    mttf = next((at for at, title in enumerate(table.header) if _MTTF.match(plain_name(title))), None)
    value = next((at for at in (table.find(*_RATE), table.find(*_INTENSITY), mttf) if at is not None), None)
    failures = table.find(*_FAILURES)
    by_fault = failures is not None or table.find(*_INPUTS, *_MODULE, "fault", "id") is not None
    if value is not None and not by_fault:
        others = [at for at, title in enumerate(table.header) if title and at != value]
        amounts = [at for at in others if at == table.find(*_AMOUNT) or _SHARE.search(table.header[at])]
        if not amounts and value == mttf == 0:
            amounts = others
        if amounts:
            if inputs is not None:
                raise InputError(
                    f"{table.place} holds classes of faults, which have no inputs. Leave out --inputs."
                )
            return _read_groups(table, value, value == mttf, amounts, faults)
    if faults is not None:
        raise InputError(
            f"{table.place} has a row for each fault. --faults is for classes in per cent; leave it out."
        )
    if failures is None and value is None:
        failures = table.find(*_COUNT)
    if failures is None and value is None:
        if table.width > 1 or table.header:
            raise InputError(
                f'{table.place}: no column holds failure rates. Name one "rate", "intensity" or "mttf", or '
                'name two "failures" and "inputs".'
            )
        counted = all(number.is_integer() for number in table.numbers(0))
        table = replace(table, header=("failures" if counted else "rate",))
        failures, value = (0, None) if counted else (None, 0)
    return _read_faults(table, failures, value, value is not None and value == mttf, inputs)


def _without_per_cent_signs(table: Sheet) -> Sheet:
    """A spreadsheet writes "0.7%". Where a whole column is so, the sign moves to its name."""
    signed = {at for at in range(len(table.header)) if all(row.cell(at).endswith("%") for row in table.rows)}
    header = tuple(f"{title} (%)" if at in signed else title for at, title in enumerate(table.header))
    rows = tuple(
        replace(
            row, cells=tuple(cell[:-1].strip() if at in signed else cell for at, cell in enumerate(row.cells))
        )
        for row in table.rows
    )
    return replace(table, header=header, rows=rows)


def _in_per_cent(table: Sheet, column: int) -> bool:
    return bool(_SHARE.search(unit_in(table.header[column]) or "")) or "%" in table.header[column]


def _read_faults(
    table: Sheet, failures: int | None, value: int | None, mttf: bool, inputs: int | None
) -> Samples:
    tried, module, profile = table.find(*_INPUTS), table.find(*_MODULE), table.find("profile")
    if tried is not None and inputs is not None:
        raise InputError(f"{table.place}: {table.label(tried)} already gives the inputs. Leave out --inputs.")
    if failures is not None and tried is None and inputs is None:
        raise InputError(
            f'{table.place}: failures need their number of inputs. Give --inputs N, or a column "inputs".'
        )
    columns = {"failures": failures, "inputs": tried, "modules": module, "profiles": profile}
    columns["rates"] = value if failures is None else None
    phrases = [f"{what} from {table.label(column)}" for what, column in columns.items() if column is not None]

    if failures is None and value is not None and _in_per_cent(table, value):
        phrases.append("rates in per cent, so 1 is 0.01")

    parts: dict[str, list[Row]] = {}
    untried = 0
    for row in table.rows:
        if (
            tried is not None
            and table.number(row, tried) == 0
            and (failures is None or table.number(row, failures) == 0)
        ):
            untried += 1
        else:
            parts.setdefault("all" if profile is None else row.cell(profile), []).append(row)
    if untried:
        phrases.append(f"rows with no inputs left out: {untried}")

    samples = []
    for name, rows in parts.items():
        part = replace(table, rows=tuple(rows))
        n = (
            _whole(part, tried, 1)
            if tried is not None
            else None
            if inputs is None
            else np.full(len(rows), inputs)
        )
        counts = None
        if failures is not None and n is not None:
            counts = FailureCounts(_whole(part, failures, 0), n)
            _refuse(
                part,
                counts.failures > n,
                f"{part.label(failures)} is more than the inputs. Correct one of them.",
            )
            b = intensities_of(failure_rates(counts.failures, n).value)
        elif value is not None:
            b = _intensities(part, value, mttf)
            counts = None if n is None else _counts_of(part, b, n)
        modules = None if module is None else [row.cell(module) for row in rows]
        if module is not None and modules is not None:
            _refuse(part, np.array(modules) == "", f"{part.label(module)} is empty. Name the fault's module.")
        samples.append(FaultSample(name, b, modules, counts))
    return samples, ["a row for each fault", *phrases]


def _read_groups(table: Sheet, value: int, mttf: bool, amounts: list[int], faults: int | None) -> Samples:
    b = _intensities(table, value, mttf)
    _refuse(
        table,
        (b == 0) | np.isinf(b),
        f"{table.label(value)} gives no finite, positive intensity. Delete the row.",
    )
    order = np.argsort(b, kind="stable")
    close = np.isin(np.arange(len(b)), order[1:][np.diff(np.log(b[order])) < NARROWEST_GROUP])
    _refuse(
        table,
        close,
        f"{table.label(value)} is within 15% of another class. Merge them, or give a row for each fault.",
    )
    if len(b) < 2:
        raise InputError(f"{table.place} has one class of faults, which says nothing of their distribution.")
    samples = []
    for column in amounts:
        values = _bounded(table, column, 1e9)
        shares = bool(_SHARE.search(table.header[column])) or not (values == np.round(values)).all()
        if not values.any():
            raise InputError(
                f"{table.place}: {table.label(column)} holds no faults. Fill it in, or delete it."
            )
        if not shares and faults is not None:
            raise InputError(f"{table.place}: {table.label(column)} counts its faults. Leave out --faults.")
        total = faults if shares else int(values.sum())
        samples.append(GroupedSample(table.header[column], b[order], values[order], total))
    return samples, [f"{len(b)} classes of faults, by {table.label(value)}"]


def _intensities(table: Sheet, column: int, mttf: bool) -> FloatArray:
    values = _bounded(table, column, LARGEST)
    label = table.label(column)
    if mttf:
        _refuse(table, values == 0, f"{label} is 0, but a mean time must be positive. Correct it.")
        return 1 / values
    if column != table.find(*_RATE):
        return values
    if _in_per_cent(table, column):
        values = values / 100
    remedy = 'If it is in failures per unit of time, name the column "intensity".'
    _refuse(
        table, values > 1, f"{label} is above 1, but a rate is a chance of failure for each input. {remedy}"
    )
    return intensities_of(values)


def _counts_of(table: Sheet, b: FloatArray, inputs: NDArray[np.int64]) -> FailureCounts:
    """Rates may have been rounded to three digits, but must come from whole numbers of failures."""
    failures = -np.expm1(-b) * inputs
    wrong = np.abs(failures - np.round(failures)) > 0.006 * failures
    _refuse(
        table,
        wrong,
        "the rate times the inputs is no whole number of failures. Check both, or give failures.",
    )
    return FailureCounts(np.round(failures).astype(np.int64), inputs)


def _bounded(table: Sheet, column: int, most: float) -> FloatArray:
    values = np.array(table.numbers(column))
    label = table.label(column)
    _refuse(table, values < 0, f"{label} is negative. Correct it, or delete the row.")
    outside = (values > most) | ((values > 0) & (values < SMALLEST))
    _refuse(table, outside, f"{label} is out of range. Give 0, or a number from {SMALLEST:g} to {most:g}.")
    return values


def _whole(table: Sheet, column: int, least: int) -> NDArray[np.int64]:
    values = _bounded(table, column, _MOST_INPUTS)
    wrong = (values != np.round(values)) | (values < least)
    _refuse(table, wrong, f"{table.label(column)} must be a whole number, {least} or more. Correct it.")
    return values.astype(np.int64)


def _refuse(table: Sheet, wrong: NDArray[np.bool_], message: str) -> None:
    if wrong.any():
        raise table.error(table.rows[int(wrong.argmax())], message)
