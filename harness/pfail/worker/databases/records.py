"""What a front is told, and what it tells."""

import pickle
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any, Literal, NamedTuple, Protocol

from pfail.worker.processes.channel import Channel

KEEPER, CONTROL, SOCKET, FILE = "keeper", "control", ".s.PGSQL.5432", "database.sqlite"
"""Names in the keeper's folder, and then in a front's."""
Row = dict[str, Any]


class Snapshot(NamedTuple):
    """The `file` holds the database `name`. For SQLite that is its path."""

    kind: Literal["postgresql", "sqlite"]
    name: str
    file: str


class Ended(NamedTuple):
    """What a call did to each table's `rows`. It `is_tidy` unless it left a transaction open."""

    rows: dict[str, list[tuple[str, Row]]]
    is_tidy: bool = True


class Front(Protocol):
    def begin(self, index: int | None, instant: float) -> None:
        """Put the database as the oracle's calls before `index` left it. With None, go on as it is."""

    def end(self, keep_as: int | None) -> Ended:
        """With an index, the changes are the oracle's on that call."""

    def found(self) -> None:
        """Make all that was done so far part of the snapshot."""

    def ask(self, query: str) -> list[list[Any]]:
        """The rows of a query, on the database as it is."""

    def contents(self, most_rows: int) -> tuple[dict[str, Any], str]:
        """Each table's columns, and so many of its rows; and PostgreSQL's sequences or SQLite's schema."""

    def tables_used(self) -> list[str]:
        """Those that the calls since the last rewind may depend on."""

    def serve(self, controls: Sequence[Channel]) -> list[Channel]:
        """Serve the builds until some of `controls` have a message, and give those."""

    def close(self) -> None: ...


class History:
    """The oracle's changes by call. The first replay appends them to a file, which other fronts read."""

    def __init__(self, path: str) -> None:
        self._path = path
        self._read_bytes = 0
        self._changes: dict[int, Any] = {}

    def add(self, index: int, changes: Any) -> None:
        with open(self._path, "ab") as file:
            pickle.dump((index, changes), file)

    def of(self, indexes: range) -> list[Any]:
        """A call that hung has none."""
        with suppress(FileNotFoundError, EOFError), open(self._path, "rb") as file:
            file.seek(self._read_bytes)
            while True:
                index, self._changes[index] = pickle.load(file)
                self._read_bytes = file.tell()
        return [self._changes[index] for index in indexes if index in self._changes]


def net_changes(
    changes: Iterable[tuple[str, Row | None, Row | None]], keys: Mapping[str, Sequence[str]]
) -> Any:
    """For `Ended.rows`, from each table, old row and new row in turn.

    An update shows only what it changed.
    """
    found: dict[tuple[str, str], list[list[Row]]] = {}
    for table, *pair in changes:
        for side, row in enumerate(pair):
            if row is not None:
                key = ascii([row[column] for column in keys[table] or row])
                sides = found.setdefault((table, key), [[], []])
                if row in sides[1 - side]:
                    sides[1 - side].remove(row)
                else:
                    sides[side].append(row)
    rows: dict[str, list[tuple[str, Row]]] = {}
    for (table, _), (lost, gained) in sorted(found.items(), key=lambda item: (len(item[0][1]), item[0])):
        if lost and gained:
            old, new = lost[0], gained[0]
            own = [("update", {key: new[key] for key in new if key in keys[table] or new[key] != old[key]})]
        else:
            own = [*(("delete", row) for row in lost), *(("insert", row) for row in gained)]
        if own:
            rows.setdefault(table, []).extend(own)
    return dict(sorted(rows.items()))


def quoted(name: str) -> str:
    return '"{}"'.format(name.replace('"', '""'))
