"""One row of a table, as text."""

from collections.abc import Iterable
from dataclasses import dataclass

from pfail.tables.cells import tidy


@dataclass(frozen=True, slots=True)
class Row:
    """A row without its last empty cells. `number` is the one that an editor or a spreadsheet shows."""

    number: int
    cells: tuple[str, ...]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


def make_row(number: int, texts: Iterable[str]) -> Row:
    cells = list(map(tidy, texts))
    while cells and not cells[-1]:
        cells.pop()
    return Row(number, tuple(cells))
