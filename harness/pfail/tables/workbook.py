"""One sheet of an xlsx workbook, with each cell spelt as text that can be read only one way.

A workbook stores dates, months and durations all as numbers of days. Only the cell's format tells them apart.
"""

import datetime
import io
import re
import warnings
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from pfail.errors import InputError
from pfail.tables.cells import is_value, readings
from pfail.tables.rows import Row, make_row

# As dates these would fall before 1928, so a cell that holds fewer days is a length of time.
_FEWEST_DAYS_OF_A_DATE = 10_000
_LITERALS = re.compile(r'"[^"]*"|\\.|[_*].|\[(?![hms]+\])[^\]]*\]|am/pm|general')
_UNCOMPUTED = re.compile(rb"(</f>|<f [^>]*/>)\s*(<v\s*/>|<v></v>)?\s*</c>")
_HIDDEN_ROW = re.compile(rb'<row [^>]*hidden="(?:1|true)"')


@dataclass(frozen=True)
class Sheet:
    """`epoch` is day 0 of the workbook's serial dates."""

    name: str
    rows: list[Row]
    hidden_rows: int
    epoch: datetime.datetime


class _Cell(NamedTuple):
    value: object
    format: str


def read_sheet(path: Path, content: bytes, wanted: str | None) -> Sheet:
    """The sheet that is `wanted`, or else the only one that holds figures."""
    try:
        with warnings.catch_warnings(action="ignore"):  # openpyxl warns of every style that it drops.
            names, epoch, loaded = _load(path, content, wanted)
    except (InputError, MemoryError, ImportError):
        raise
    except Exception as error:  # Damage surfaces as any error of zipfile, zlib, an XML parser or openpyxl.
        raise _damaged(path, str(error).partition("\n")[0] or type(error).__name__) from None
    sheets = [Sheet(name, _rows(cells, epoch), hidden, epoch) for name, (cells, hidden) in loaded.items()]
    if len(sheets) > 1:
        sheets = [each for each in sheets if sum(any(map(is_value, row.cells)) for row in each.rows[:50]) > 1]
    if len(sheets) != 1:
        cause = "several sheets hold figures" if sheets else "no sheet holds figures"
        cause = cause if wanted is None else f'there is no sheet "{wanted}"'
        raise InputError(f"{path}: {cause}. Choose one with --sheet: {', '.join(names)}.")
    return sheets[0]


def _damaged(path: Path, cause: str) -> InputError:
    return InputError(
        f"{path}: not a readable .xlsx workbook; it may be damaged or cut short ({cause}). "
        "Get a fresh copy, or open it in a spreadsheet and save it as .xlsx or CSV."
    )


def _load(
    path: Path, content: bytes, wanted: str | None
) -> tuple[list[str], datetime.datetime, dict[str, tuple[list[list[_Cell]], int]]]:
    """All sheets' names, the epoch, and each candidate sheet's cells and number of hidden rows."""
    import openpyxl

    archive = zipfile.ZipFile(io.BytesIO(content))
    index = _index(path, archive)
    book: Any = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    if len(re.findall(rb"<(?:\w+:)?sheet\s", index)) > len(book.sheetnames):
        raise _damaged(path, "a sheet is missing")
    book._date_formats = set()  # Or openpyxl makes a date in 1900 of a duration such as 36:00.
    names = [page.title for page in book.worksheets]
    loaded = {}
    for name in names if wanted is None else _sheets_named(wanted, names):
        page = book[name]
        source = archive.read(page._worksheet_path)
        page.reset_dimensions()  # Some writers record a wrong size.
        rows = list(page.iter_rows())
        if _UNCOMPUTED.search(source):
            formulas = openpyxl.load_workbook(io.BytesIO(content), read_only=True)[name]
            formulas.reset_dimensions()
            # A formula that was never computed stands as its text, lest its row pass for empty.
            rows = [
                [
                    new if old.value is None and old.data_type == "n" else old
                    for old, new in zip(*both, strict=True)
                ]
                for both in zip(rows, formulas.iter_rows(), strict=True)
            ]
        cells = [[_Cell(cell.value, cell.number_format or "") for cell in row] for row in rows]
        loaded[name] = cells, len(_HIDDEN_ROW.findall(source))
    return names, book.epoch, loaded


def _index(path: Path, archive: zipfile.ZipFile) -> bytes:
    """The part that lists the sheets. Other kinds of spreadsheet are zip files too."""
    parts = archive.namelist()
    index = archive.read("xl/workbook.xml") if "xl/workbook.xml" in parts else b""
    if b"purl.oclc.org/ooxml/spreadsheetml" in index:
        kind = "a Strict Open XML workbook"
    elif "xl/workbook.bin" in parts:
        kind = "a binary (.xlsb) workbook"
    elif "content.xml" in parts:
        kind = "an OpenDocument file"
    else:
        return index
    raise InputError(
        f"{path}: this is {kind}, which pfail cannot read. "
        "Save it as an ordinary Excel Workbook (.xlsx) or as CSV."
    )


def _sheets_named(sheet: str, names: list[str]) -> list[str]:
    if sheet in names:
        return [sheet]
    return [name for name in names if name.strip().casefold() == sheet.strip().casefold()][:1]


def _rows(cells: list[list[_Cell]], epoch: datetime.datetime) -> list[Row]:
    values = [[_meaning(cell, epoch) for cell in row] for row in cells]
    # A format that hides the day marks months only if the column has no day to hide.
    with_days = {
        column
        for row, meanings in zip(cells, values, strict=True)
        for column, (cell, value) in enumerate(zip(row, meanings, strict=True))
        if isinstance(value, datetime.date) and (value.day != 1 or "d" in _codes(cell.format))
    }
    rows = (
        make_row(number, (_spell(value, months=column not in with_days) for column, value in enumerate(row)))
        for number, row in enumerate(values, 1)
    )
    return [row for row in rows if row.cells]


def _codes(number_format: str) -> str:
    return _LITERALS.sub("", number_format.lower()).partition(";")[0]


def _meaning(cell: _Cell, epoch: datetime.datetime) -> object:
    """The date or the duration that a number stands for under its format."""
    days = cell.value
    if isinstance(days, bool) or not isinstance(days, int | float):
        return days
    codes = _codes(cell.format)
    if not re.search("[dmhys]", codes) or re.search(r"(?<![.0])0|#", codes) or not 0 <= days < 2_900_000:
        return days
    length = datetime.timedelta(milliseconds=round(days * 86_400_000))
    if "[" not in codes and days >= _FEWEST_DAYS_OF_A_DATE:
        return epoch + length
    return length if re.search(r"[hs\[]", codes) else days


def _spell(value: object, *, months: bool) -> str:
    if isinstance(value, datetime.date):
        return f"{value:%Y-%m}" if months else value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, datetime.timedelta):
        minutes, rest = divmod(value, datetime.timedelta(minutes=1))
        return f"{minutes // 60}:{minutes % 60:02}:{rest.total_seconds():06.3f}".removesuffix(".000")
    if isinstance(value, float):
        # With an exponent, 1.234 cannot be taken for a thousand and more.
        return f"{value!r}e0" if len(set(readings(repr(value)).values())) > 1 else repr(value)
    return "" if value is None else str(value)
