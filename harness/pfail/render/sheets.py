"""CSV files that a spreadsheet can open safely. Numbers keep every digit; a missing value is empty."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from pathlib import Path

from pfail.render.files import write_atomically

_FORMULA_STARTS = ("=", "+", "-", "@")


def write_csv(path: Path, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([_cell(value) for value in row] for row in rows)
    write_atomically(path, text.getvalue())


def _cell(value: object) -> object:
    if isinstance(value, str):
        text = value.replace("\r", "\\r").replace("\0", "\\x00")  # The csv module may leave these unquoted.
        return f"'{text}" if value.lstrip().startswith(_FORMULA_STARTS) else text
    return None if isinstance(value, float) and math.isnan(value) else value
