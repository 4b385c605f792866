"""Signs that a log holds several units under test, or that its counts are running totals.

Such a log has the same shape as a plain one, and read as one it gives a wrong number of failures.
"""

import itertools
from collections.abc import Iterator, Sequence

from pfail.errors import InputError
from pfail.tables.cells import plain_name, readings
from pfail.tables.table import Sheet

_UNIT_NAMES = {
    name + ending
    for name in (
        "unit",
        "system",
        "lru",
        "serial",
        "machine",
        "device",
        "vehicle",
        "prototype",
        "rig",
        "asset",
    )
    for ending in ("", "id", "no", "number", "name")
}
_FEWEST_ROWS = 6
_FEWEST_TO_RISE = 8


def refuse_numbering(table: Sheet, column: int) -> None:
    """A column with a name for counts may number the failures: in the whole log, or for each unit anew."""
    values = _figures(table, column)
    if len(values) < _FEWEST_ROWS:
        return
    label, as_counts = table.label(column), f"--column count={column + 1}"
    if _steps_by_one(values):
        raise InputError(
            f"{table.place}: {label} runs {values[0]:g}, {values[1]:g}, {values[2]:g}, so it may number the "
            f"failures and not count them. Give --column count=none if it does, or else {as_counts}."
        )
    for other, groups in _groupings(table, column):
        parts = [[values[at] for at in group] for group in groups]
        if max(map(len, parts)) > 3 and all(min(part) == 1 and _steps_by_one(part) for part in parts):
            raise InputError(
                f"{table.place}: {label} is a running count, 1, 2, 3, for each of {len(parts)} units in "
                f"{table.label(other)}. {_remedy(other)} Add --column count=none if each row is one failure, "
                f"or give {as_counts} if these are counts for periods."
            )
    restarts = all(now in (before + 1, 1) for before, now in itertools.pairwise([0, *values]))
    if restarts and max(values) > 3 and 3 * values.count(1) <= len(values):
        raise InputError(
            f"{table.place}: {label} runs 1, 2, 3 and starts again, like a running count for each of several "
            f"units. Give each unit a file of its own, or give {as_counts} if these are counts for periods."
        )


def doubts_about_totals(table: Sheet, column: int) -> list[str]:
    """Counts that only rise, in the whole log or for each unit, may be totals so far."""
    values, remedy = _figures(table, column), f"--column cumulative={column + 1}"
    if len(values) < _FEWEST_TO_RISE:
        return []
    if _only_rises(values):
        return [f"the counts never fall; if they are totals so far, give {remedy}"]
    for other, groups in _groupings(table, column):
        if all(len(group) > 3 and _only_rises([values[at] for at in group]) for group in groups):
            return [
                f"the counts never fall within each value of {table.label(other)}; if they are totals "
                f"so far, give {remedy} --column module={other + 1}"
            ]
    return []


def doubts_about_units(table: Sheet, used: Sequence[int]) -> list[str]:
    return [
        f"{table.label(other)} names {len(groups)} units, and their rows are read as one history on one "
        "clock; if each has its own clock or running count, give each a file of its own"
        for other, groups in _groupings(table, *used)
        if table.header and other < len(table.header) and plain_name(table.header[other]) in _UNIT_NAMES
    ]


def restart_cause(table: Sheet, column: int, values: Sequence[float]) -> str | None:
    """Why a column of times or totals falls, if that is because it is kept for each unit apart."""
    for other, groups in _groupings(table, column):
        if all(_only_rises([values[at] for at in group]) for group in groups):
            return f"It rises for each of {len(groups)} units in {table.label(other)}. {_remedy(other)}"
    return None


def _remedy(column: int) -> str:
    return (
        "Give each unit a file of its own, or, if they were tested side by side from start to end, "
        f"pool them with --column module={column + 1}."
    )


def _groupings(table: Sheet, *besides: int) -> Iterator[tuple[int, list[list[int]]]]:
    """Each column that sorts the rows into a few groups, with the positions of each group's rows."""
    for column in sorted(set(range(table.width)) - set(besides)):
        groups: dict[str, list[int]] = {}
        for at, row in enumerate(table.rows):
            groups.setdefault(row.cell(column).casefold(), []).append(at)
        if 2 <= len(groups) <= len(table.rows) / 2:
            yield column, list(groups.values())


def _figures(table: Sheet, column: int) -> list[float]:
    """A column's numbers, or none if some cell is no number."""
    return table.numbers(column) if all(readings(row.cell(column)) for row in table.rows) else []


def _steps_by_one(values: Sequence[float]) -> bool:
    """Falling by one is as a log with the newest row first, but growth may look so too if it is short."""
    steps = {now - before for before, now in itertools.pairwise(values)}
    return steps <= {1} or (steps == {-1} and values[-1] == 1 and len(values) > 9)


def _only_rises(values: Sequence[float]) -> bool:
    return all(before <= now for before, now in itertools.pairwise(values)) and values[-1] > values[0]
