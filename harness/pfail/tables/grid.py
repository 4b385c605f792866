"""A text file or a sheet of a workbook as numbered rows of cells, before any row is taken as the header."""

import csv
import re
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import islice
from pathlib import Path

from pfail.errors import InputError, InputWarning
from pfail.tables.cells import is_value, looks_like_time, readings, tidy
from pfail.tables.rows import Row, make_row
from pfail.tables.workbook import read_sheet
from pfail.text import decode, read_bytes

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_ROWS_SAMPLED = 200
_FENCE = re.compile(r"```+ ?\w*\s*")
_RULE = re.compile(r"[-=:+ ]*(---|===)[-=:+ ]*")
_MARKUP = re.compile(r'\s*(<(!doctype|html|table|\?xml)|\[?\s*\{\s*")', re.IGNORECASE)


@dataclass(frozen=True)
class Grid:
    """`place` names the file and sheet; `form` is "workbook", "one column", or what separates the cells.

    `epoch` is day 0 of a spreadsheet's serial dates.
    """

    place: str
    form: str
    rows: list[Row]
    notes: tuple[str, ...] = ()
    epoch: datetime = datetime(1899, 12, 30)


def read_grid(path: Path, *, sheet: str | None, encoding: str | None, decimal_comma: bool) -> Grid:
    """Tell a workbook from text by its first bytes, since files are often misnamed."""
    content = read_bytes(path, what="table")
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{path}: an old or password-protected Excel file. Save it as plain .xlsx or as CSV."
        )
    if content.startswith(b"PK\x03\x04"):
        found = read_sheet(path, content, sheet)
        hidden = (f"hidden rows are read too ({found.hidden_rows})",) if found.hidden_rows else ()
        return Grid(f"{path}, sheet {found.name}", "workbook", found.rows, hidden, found.epoch)
    text, notes = _decode(path, content, encoding)
    if _MARKUP.match(text):
        raise InputError(f"{path}: this is HTML, XML or JSON, and not a table. Export it as CSV or .xlsx.")
    if sheet is not None:
        raise InputError(f"{path}: a text file has no sheets. Leave out --sheet.")
    # A tracker's description may hold a whole stack trace.
    csv.field_size_limit(max(csv.field_size_limit(), len(text) + 1))
    try:
        return replace(_split_text(str(path), text, decimal_comma), notes=notes)
    except csv.Error as error:
        raise InputError(f"{path}: not a table ({error}). Look for a quote that is never closed.") from None


def _decode(path: Path, content: bytes, encoding: str | None) -> tuple[str, tuple[str, ...]]:
    if encoding is None:
        remedy = "Or name its encoding with --encoding."
        try:
            text, guess = decode(content, path, "table")
        except InputError as error:
            raise InputError(f"{error} {remedy}") from None
        if guess:
            warnings.warn(f"{guess} {remedy}", InputWarning, stacklevel=2)
        return text, (("text taken as Windows-1252",) if guess else ())
    try:
        return content.decode(encoding).lstrip("\ufeff"), ()
    except LookupError:
        raise InputError(
            f"encoding={encoding!r} is unknown. Give a name such as utf-8 or shift_jis."
        ) from None
    except UnicodeError:
        raise InputError(f"{path}: this is not {encoding} text. Give another --encoding, or none.") from None


def _split_text(place: str, text: str, decimal_comma: bool) -> Grid:
    lines = re.split(r"\r\n|\r|\n", text)
    separators = list(_SEPARATORS)
    if re.fullmatch(r'"?sep=[\t;|,]"?[\t;|,]*', lines[0]):
        separators, lines[0] = [lines[0].lstrip('"')[4]], ""
    # Text in quotes can look like a table of its own under another separator.
    separators = [each for each in separators if _quotes_line_breaks(lines, each)] or separators
    sample = [line for line in lines[:_ROWS_SAMPLED] if not _FENCE.fullmatch(line)]
    with_digits = [tidy(line).strip('"') for line in sample if re.search(r"\d", line)]
    for separator in separators:
        if separator == "," and decimal_comma and all(map(readings, with_digits[1:])):
            continue
        # Rows are counted and not lines, since a quoted cell may run over many.
        rows = [row for row, _ in islice(_records(lines, separator), _ROWS_SAMPLED)]
        half = sum(bool(re.search(r"\d", "".join(row.cells))) for row in rows) / 2
        if sum(len(row.cells) > 1 and any(map(is_value, row.cells)) for row in rows) > half:
            return Grid(place, _SEPARATORS[separator], _split_at(lines, separator))
        if sum(any(map(is_value, row.cells)) for row in rows) > half and all(
            separator in line for line in sample if line.strip()
        ):
            return Grid(place, _SEPARATORS[separator], _split_at(lines, separator))
    if 2 * sum(" " in line and not looks_like_time(line) for line in with_digits) > len(with_digits):
        return Grid(place, "spaces", _split_at_spaces(lines))
    return Grid(place, "one column", _split_at(lines, "\t"))


def _quotes_line_breaks(lines: list[str], separator: str) -> bool:
    """Whether the separator gives rows of one width, some with a quoted cell of several lines."""
    reader = csv.reader(lines, delimiter=separator, strict=True)
    try:
        widths = [len(cells) for cells in islice(reader, _ROWS_SAMPLED)]
    except csv.Error:
        return False
    return reader.line_num > len(widths) and len(set(widths) - {0}) == 1 and max(widths) > 1


def _records(lines: list[str], separator: str) -> Iterator[tuple[Row, list[str]]]:
    """Each row that holds something, with its lines."""
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    done = 0
    for cells in reader:
        if not _is_empty(row := make_row(done + 1, cells)):
            yield row, lines[done : reader.line_num]
        done = reader.line_num


def _split_at(lines: list[str], separator: str) -> list[Row]:
    rows = []
    for row, own in _records(lines, separator):
        if len(own) > 1:
            # A stray quote would swallow the rows as far as the next quote, or to the end of the file.
            try:
                list(csv.reader(own, delimiter=separator, skipinitialspace=True, strict=True))
            except csv.Error:
                raise csv.Error(f"row {row.number} runs on to line {row.number + len(own) - 1}") from None
        rows.append(row)
    return rows


def _is_empty(row: Row) -> bool:
    """A rule under the header, as Markdown and SQL shells draw it, holds nothing. Nor does a code fence."""
    text = "".join(row.cells)
    if text[:1].isalnum():
        return False
    return not text or bool(_FENCE.fullmatch(text) or _RULE.fullmatch(text))


def _split_at_spaces(lines: list[str]) -> list[Row]:
    rows = [
        make_row(number, [word.strip('"') for word in line.split()]) for number, line in enumerate(lines, 1)
    ]
    rows = [row for row in rows if not _is_empty(row)]
    width = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    for index, row in enumerate(rows):
        if len(row.cells) > width:
            # The names of aligned columns may hold single spaces, and their line may start as a comment.
            line = lines[row.number - 1].strip().lstrip("# ")
            for cells in (line.split(), re.split(r"\s{2,}|\t", line)):
                if len(cells) == width and not all(map(is_value, cells)):
                    rows[index] = make_row(row.number, cells)
    return rows
