"""The front for PostgreSQL. It holds one transaction, which is never committed, and builds work inside it.

To get to a call, it rolls back to a savepoint and redoes the oracle's changes from there. Rows then lie in
the order of the oracle's history, which a query without ORDER BY can show.
"""

import re
import select
import socket
from collections.abc import Sequence
from typing import Any

from pfail.worker.databases.changes import ADD_TRIGGERS, MARK, Log
from pfail.worker.databases.clients import Client
from pfail.worker.databases.records import SOCKET, Ended, History, quoted
from pfail.worker.databases.transactions import Transactions
from pfail.worker.databases.wire import Backend
from pfail.worker.processes.channel import Channel

_CALLS_TO_A_SAVEPOINT = 32
_LEAST_DEAD_ROWS, _DEAD_TO_A_LIVE_ROW = 1000, 4
_PARENTS = "SELECT conrelid, confrelid FROM pg_constraint WHERE contype = 'f'"


class PostgresFront:
    def __init__(self, home: str, folder: str, backend: Backend) -> None:
        self._backend, self._history = backend, History(f"{home}/history")
        self._log = Log(backend)
        self._transactions = Transactions(backend, self._log)
        self._listener = socket.create_server(f"{folder}/{SOCKET}", family=socket.AF_UNIX)
        self._clients: list[Client] = []
        self._queries: set[str] = set()
        self._written: set[str] = set()
        self._dead_rows = self._mark = 0
        self._first_sequences = self._sequences = self._log.sequences()
        self._open()

    def begin(self, index: int | None, instant: float) -> None:
        self._transactions.reset()
        steps = []
        if index is not None:
            self._seek(index)
            self._queries.clear()
            steps.append(self._sequences)
        steps.append(f"SELECT setval('pfail.clock', {round(instant * 1e6)}), setval('pfail.draws', 1)")
        self._mark = int(self._backend.query(";".join([*steps, MARK]))[-1][0])

    def end(self, keep_as: int | None) -> Ended:
        self._transactions.reset()
        changes = self._log.since(self._mark)
        self._dead_rows += len(changes)
        self._written.update(change.table for change in changes)
        if keep_as is not None:
            exact = [change._replace(old_json=None, new_json=None) for change in changes]
            self._history.add(keep_as, (exact, self._log.sequences()))
        return Ended(self._log.net(changes), not any(client.session.savepoints for client in self._clients))

    def found(self) -> None:
        self._transactions.reset()
        self._backend.query(f"COMMIT; {ADD_TRIGGERS}; TRUNCATE pfail.log")
        self._backend.query("VACUUM ANALYZE")
        self._log.survey()
        self._transactions.survey()
        self._first_sequences = self._log.sequences()
        self._open()

    def ask(self, query: str) -> list[list[Any]]:
        self._transactions.reset()
        return self._backend.query(query)

    def contents(self, most_rows: int) -> tuple[dict[str, Any], str]:
        found = {}
        for table in self._log.tables.values():
            columns = ", ".join(map(quoted, table.columns))
            found[table.name] = (
                table.columns,
                self.ask(f"SELECT {columns} FROM ONLY {table.sql} LIMIT {most_rows}"),
            )
        return found, self._log.sequences()

    def tables_used(self) -> list[str]:
        """Those that a query names, and those that their rows refer to."""
        words = set(re.findall(r"\w+", " ".join(self._queries).lower()))
        tables, parents = self._log.tables, self.ask(_PARENTS)
        used = {oid for oid, table in tables.items() if table.name.rpartition(".")[2].lower() in words}
        while more := {parent for child, parent in parents if child in used and parent in tables} - used:
            used |= more
        return sorted(tables[oid].name for oid in used)

    def serve(self, controls: Sequence[Channel]) -> list[Channel]:
        """Clients come first, so that one which has gone is rolled back before the next call begins."""
        while True:
            watched: list[Any] = [*self._clients, self._listener, *controls]
            ready = select.select(watched, [], [])[0]
            if isinstance(ready[0], Channel):
                return ready
            if ready[0] is self._listener:
                end = self._listener.accept()[0]
                self._clients.append(Client(end, self._backend, self._transactions, self._queries.add))
            elif (clones := ready[0].receive()) is None:
                self._clients.remove(ready[0])
                ready[0].close()
            else:
                self._clients += clones

    def close(self) -> None:
        """Leave the database as it was found, for the next front."""
        self._backend.query(f"ROLLBACK; {self._first_sequences}")
        self._vacuum()
        self._backend.close()

    def _open(self) -> None:
        self._backend.query("BEGIN; SAVEPOINT at_0; SAVEPOINT call")
        self._places = [(0, 0, self._first_sequences)]
        """For each savepoint: the index of its call, how many changes lie before it, and the sequences."""
        self._present = self._places[0]

    def _seek(self, index: int) -> None:
        if index >= self._present[0]:
            self._backend.query("ROLLBACK TO call")
        else:
            self._rewind(index)
        while (start := self._present[0]) < index:
            stop = min(index, self._places[-1][0] + _CALLS_TO_A_SAVEPOINT)
            calls = self._history.of(range(start, stop))
            changes = [change for own, _ in calls for change in own]
            self._written.update(change.table for change in changes)
            self._present = stop, self._present[1] + len(changes), calls[-1][1] if calls else self._present[2]
            is_a_place = stop == self._places[-1][0] + _CALLS_TO_A_SAVEPOINT
            if changes or is_a_place:
                self._log.redo(changes, is_quiet=True)
                self._backend.query(
                    f"RELEASE call; {f'SAVEPOINT at_{stop};' if is_a_place else ''} SAVEPOINT call"
                )
            if is_a_place:
                self._places.append(self._present)
        self._sequences = self._present[2]

    def _rewind(self, index: int) -> None:
        """What is rolled back stays on disk, and slows every query, until the transaction has ended."""
        self._places = [place for place in self._places if place[0] <= index]
        self._dead_rows += self._present[1] - self._places[-1][1]
        self._present = self._places[-1]
        if self._dead_rows < _LEAST_DEAD_ROWS + _DEAD_TO_A_LIVE_ROW * self._present[1]:
            self._backend.query(f"ROLLBACK TO at_{self._present[0]}; SAVEPOINT call")
            return
        self._backend.query("ROLLBACK")
        self._vacuum()
        self._open()

    def _vacuum(self) -> None:
        tables = (table.sql for oid, table in self._log.tables.items() if oid in self._written)
        self._backend.query(f"VACUUM {', '.join(['pfail.log', *tables])}")
        self._dead_rows, self._written = 0, set()
