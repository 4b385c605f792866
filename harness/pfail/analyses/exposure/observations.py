"""A table of the K that was observed at each time."""

import numpy as np

from pfail.analyses.exposure.fit import FEWEST_POINTS
from pfail.arguments import LARGEST, SMALLEST
from pfail.arrays import FloatArray
from pfail.errors import InputError
from pfail.tables.table import Sheet

_TIME = ("time", "t", "tests", "test", "executions", "inputs", "hours", "days", "day")
_RATIO = ("k", "exposure ratio", "fault exposure ratio", "exposure", "observed k", "observed")
COLUMNS = _TIME + _RATIO


def read_observations(table: Sheet) -> tuple[FloatArray, FloatArray, str]:
    time, ratio = table.find(*_TIME), table.find(*_RATIO)
    if table.width == 2:
        time = time if time is not None else 1 if ratio == 0 else 0
        ratio = 1 - time
    if time is None or ratio is None:
        raise InputError(
            f'{table.place}: the columns of time and of K are not clear. Name them "time" and "k".'
        )
    for row in table.rows:
        for column in (time, ratio):
            value = table.number(row, column)
            if value < 0 or value > LARGEST or (column == time and 0 < value < SMALLEST):
                cause = "negative" if value < 0 else "out of range"
                raise table.error(row, f"{table.label(column)} is {cause}. Correct it, or delete the row.")
    times, observed = np.array(table.numbers(time)), np.array(table.numbers(ratio))
    if (distinct := len(np.unique(times))) < FEWEST_POINTS:
        raise InputError(
            f"{table.place}: five parameters need K at {FEWEST_POINTS} times or more, and it has {distinct}."
        )
    if observed.max() < SMALLEST:
        raise InputError(f"{table.place}: K is 0 throughout, so there is no curve to fit.")
    return (
        times,
        observed,
        f"Read as: time from {table.label(time)}; K from {table.label(ratio)}; {'; '.join(table.notes)}.",
    )
