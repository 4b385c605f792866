"""A user's table: its header found, its title and empty rows set aside, and each row's number kept."""

import functools
import os
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from pfail.errors import InputError
from pfail.tables.cells import DecimalMark, is_plain_number, is_value, looks_like_date, plain_name, readings
from pfail.tables.grid import Grid, read_grid
from pfail.tables.rows import Row

_NO_VALUE = re.compile(r"n/?a|nan|null|none|-?inf(inity)?|#.*|\?", re.IGNORECASE)
_COMMENT = re.compile(r"#+( |$)")
_HEADER_WITHIN = 50


class BlankTableError(InputError):
    """The file holds nothing, or nothing but a header with a known name."""


@dataclass(frozen=True)
class Sheet:
    """`header` is empty if the file has none. `titles` are the other rows above the data.

    `notes` say how the file was read. `decimal` is None if nothing in the file settles the decimal mark.
    `epoch` is day 0 of a spreadsheet's serial dates.
    """

    place: str
    header: tuple[str, ...]
    rows: tuple[Row, ...]
    titles: tuple[Row, ...]
    notes: tuple[str, ...]
    decimal: DecimalMark | None
    epoch: datetime

    @functools.cached_property
    def width(self) -> int:
        return max(len(self.header), *(len(row.cells) for row in self.rows))

    def column(self, at: int) -> list[str]:
        return [row.cells[at] if at < len(row.cells) else "" for row in self.rows]

    def find(self, *names: str) -> int | None:
        """The column with the first of these names that the header has, in any case and spacing."""
        for name in names:
            columns = [at for at, title in enumerate(self.header) if plain_name(title) == plain_name(name)]
            if len(columns) > 1:
                raise InputError(
                    f'{self.place}: {len(columns)} columns are named "{name}". Rename all but one.'
                )
            if columns:
                return columns[0]
        return None

    def label(self, column: int) -> str:
        """The column as a message names it."""
        named = column < len(self.header) and self.header[column]
        return f'column "{self.header[column]}"' if named else f"column {column + 1}"

    def error(self, row: Row, message: str) -> InputError:
        return InputError(f"{self.place}, row {row.number}: {message}")

    def number(self, row: Row, column: int) -> float:
        """The finite number in a cell, or an error that names the row, the column and the cause."""
        cell = row.cell(column)
        found = readings(cell)
        if self.decimal in found:
            return found[self.decimal]
        if len(set(found.values())) == 1:
            return next(iter(found.values()))
        if found:
            raise self.error(
                row,
                f'"{cell}" in {self.label(column)} could be {found["point"]:g} or {found["comma"]:g}. '
                "Give --decimal point or --decimal comma.",
            )
        cause = f'holds "{cell}", which is not a number' if cell else "is empty"
        raise self.error(row, f"{self.label(column)} {cause}. Put a number there, or delete the row.")

    def numbers(self, column: int) -> list[float]:
        cells = self.column(column)
        if all(map(is_plain_number, cells)):
            return list(map(float, cells))
        return [self.number(row, column) for row in self.rows]


def read_table(
    path: str | os.PathLike[str],
    *,
    names: Collection[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
) -> Sheet:
    """Read CSV, TSV, text in columns, or xlsx. The column `names` that the caller knows mark the header."""
    if decimal not in (None, "point", "comma"):
        raise InputError(f'decimal={decimal!r} must be "point" or "comma".')
    grid = read_grid(Path(path), sheet=sheet, encoding=encoding, decimal_comma=decimal == "comma")
    known = {plain_name(name) for name in names}
    at = _header_position(grid.rows, known)
    start = _data_start(grid.rows, at)
    header = () if at is None else grid.rows[at].cells
    titles = [row for index, row in enumerate(grid.rows[:start]) if index != at]
    comments = {row.number for row in grid.rows[start:] if row.cells[0][:1] == "#" and _is_comment(row)}
    rows = [row for row in grid.rows[start:] if row.number not in comments]
    notes = [grid.form if grid.form in ("workbook", "one column") else f"separated by {grid.form}"]
    notes.append("no header" if at is None else f"header in row {grid.rows[at].number}")
    notes += grid.notes
    if skipped := sorted({*(row.number for row in titles), *comments}):
        notes.append(f"not data: row {', '.join(map(str, skipped))}")
    if rows and _is_total(rows[-1]):
        notes.append(f"the total in row {rows.pop().number} is left out")
    if not rows:
        error = BlankTableError if _is_blank(grid.rows, known) else InputError
        raise error(f"{grid.place}: there are no rows of figures. Check that the export is complete.")
    decimal = decimal or _decimal_mark(grid, rows)
    if decimal == "comma":
        notes.append("decimal commas")
    table = Sheet(grid.place, header, tuple(rows), tuple(titles), tuple(notes), decimal, grid.epoch)
    if header and grid.form in ("commas", "spaces"):
        _refuse_split_numbers(table)
    return table


def _is_blank(rows: Sequence[Row], names: set[str]) -> bool:
    """With no figures to go by, a header may not have been split into its cells."""
    words = [word for row in rows for cell in row.cells for word in re.split(r"[,;|]", cell)]
    return not rows or (len(rows) == 1 and any(plain_name(word) in names for word in words))


def _is_comment(row: Row) -> bool:
    """A report's title may begin "# of", so words with a date in a later cell are data."""
    if not _COMMENT.match(row.cells[0]):
        return False
    return (
        is_value(row.cells[0].lstrip("# "))
        or row.cells[0] == "#"
        or not any(map(looks_like_date, row.cells[1:]))
    )


def _is_total(row: Row) -> bool:
    named = plain_name(next(filter(None, row.cells))) in ("total", "totals", "sum", "grandtotal")
    return named and not any(map(looks_like_date, row.cells))


def _header_position(rows: Sequence[Row], names: set[str]) -> int | None:
    """The row of text with the most known names, or else the last one above the data that is as wide."""
    top = rows[:_HEADER_WITHIN]
    start = _data_start(rows, None)
    if start == len(rows):
        return None
    known = {
        at: sum(plain_name(cell) in names for cell in row.cells)
        for at, row in enumerate(top)
        if not any(map(is_value, row.cells))
    }
    figures = sum(map(is_value, rows[start].cells))
    # R and pandas leave the first column, of row numbers, without a name.
    wide = [at for at in known if at < start and 1 + sum(map(bool, top[at].cells[1:])) >= figures]
    if named := [at for at in known if known[at] > 1 or (known[at] and at in wide)]:
        return max(named, key=lambda at: (known[at], -at))
    return wide[-1] if wide else None


def _data_start(rows: Sequence[Row], header: int | None) -> int:
    """Past the titles, or past the header and a row of units. A damaged row of data is never passed over."""
    if header is None:
        middle = rows[len(rows) // 2].cells if rows else ()
        usual = [is_value(cell) for cell in middle]
        for at, row in enumerate(rows):
            values = [is_value(cell) for cell in row.cells]
            if values[0] or sum(values) > 1 or (any(values) and (values == usual or not any(usual))):
                return at
        return len(rows)
    below = rows[header + 1].cells if header + 1 < len(rows) else ()
    units = below and not any(re.search(r"\d", cell) or _NO_VALUE.fullmatch(cell) for cell in below)
    return header + (2 if units else 1)


def _decimal_mark(grid: Grid, rows: Sequence[Row]) -> DecimalMark | None:
    cells = {cell for row in rows for cell in row.cells if "," in cell or "." in cell}
    if cells and all(map(is_plain_number, cells)):
        return "point"
    marks = {next(iter(found)) for found in map(readings, cells) if len(found) == 1}
    if len(marks) == 1:
        return marks.pop()
    commas = any("," in cell and readings(cell) for cell in cells)
    if grid.form == "semicolons":
        return "comma" if commas and not marks else None
    return None if commas else "point"


def _refuse_split_numbers(table: Sheet) -> None:
    for row in table.rows:
        if any(map(readings, row.cells[len(table.header) :])):
            raise table.error(
                row,
                f"it has {len(row.cells)} cells, but the header names {len(table.header)}. "
                "Name every column, and put quotes around a cell that holds the separator.",
            )
