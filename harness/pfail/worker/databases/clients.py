"""A build's connection to a front, which passes for a PostgreSQL server."""

import re
import shlex
import socket
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import count

from pfail.worker.databases.transactions import SAVEPOINT, Session, Transactions
from pfail.worker.databases.wire import (
    VERSION,
    Backend,
    Message,
    SqlError,
    literal,
    packed,
    pinned,
    statements,
    string,
    take_messages,
    text_of,
)

CLONE = packed(b"\xff")
"""Comes with a socket, which is to be a copy of the connection. A fork of the build goes on with that."""
_OWN_WORK = re.compile(
    r"(?P<BEGIN>begin|start\s+transaction)\b|(?P<COMMIT>commit|end)\b(?!\s+prepared)"
    r"|(?P<ROLLBACK>rollback|abort)\b(?!(?:\s+\w+)?\s+(?:to|prepared)\b)"
    r"|(?P<SET>set\s+(?:\w+\s+)?(?:transaction|characteristics|default_transaction_\w+)\b|deallocate|discard)",
    re.IGNORECASE,
)
_NUMBERS = count()


class Client:
    """Statements get names of their own on the one backend. Those of `_OWN_WORK` never reach it.

    `on_query` is given each statement's text.
    """

    def __init__(
        self,
        end: socket.socket,
        backend: Backend,
        transactions: Transactions,
        on_query: Callable[[str], None],
    ) -> None:
        self.socket, self.session = end, Session()
        self._backend, self._transactions, self._on_query = backend, transactions, on_query
        self._buffer, self._waiting, self._replies = bytearray(), bytearray(), bytearray()
        self._statements: dict[bytes, tuple[bytes, str]] = {}
        self._portals: dict[bytes, str] = {}
        self._own_names: set[bytes] = set()
        self._has_started = self._is_skipping = False

    def fileno(self) -> int:
        return self.socket.fileno()

    def receive(self) -> list["Client"] | None:
        """Answer what has come. Give its clones, or None if it has ended."""
        try:
            data, descriptors, *_ = socket.recv_fds(self.socket, 1 << 16, 1)
        except OSError:
            return None
        self._buffer += data
        if not self._has_started:
            self._start()
        for kind, body in take_messages(self._buffer) if self._has_started else ():
            if kind == b"X":
                data = b""
            elif kind == b"S":
                self._ready()
            elif not self._is_skipping:
                self._handle(kind, body)
        self._reply()
        return [self._clone(socket.socket(fileno=each)) for each in descriptors] if data else None

    def close(self) -> None:
        self._transactions.finish(self.session, commits=False)
        for name in self._own_names:
            self._forget(name)
        self.socket.close()

    def _clone(self, end: socket.socket) -> "Client":
        self._transactions.park()
        clone = Client(end, self._backend, self._transactions, self._on_query)
        clone.session = replace(self.session, savepoints=[*self.session.savepoints])
        clone._statements, clone._has_started = dict(self._statements), True
        return clone

    def _start(self) -> None:
        buffer = self._buffer
        if len(buffer) < max(8, size := int.from_bytes(buffer[:4])):
            return
        version, words = int.from_bytes(buffer[4:8]), text_of(bytes(buffer[8:size])).split("\0")
        del buffer[:size]
        if version != VERSION:  # It asks for encryption.
            self._replies += b"N"
            return
        given = dict(zip(words[:-2:2], words[1::2], strict=False))
        options = (word.removeprefix("-c").lstrip("-") for word in shlex.split(given.pop("options", "")))
        given |= (option.partition("=")[::2] for option in options if option)
        given = {name.lower(): value for name, value in given.items()}
        self.session.settings = [
            f"SELECT set_config({literal(name)}, {literal(value)}, false)"
            for name, value in given.items()
            if name not in ("user", "database", "application_name", "client_encoding")
        ]
        self._replies += packed(b"R", bytes(4))
        for name, value in self._backend.parameters.items():
            own = given.get("timezone") if name == b"TimeZone" else None
            self._replies += packed(b"S", name + b"\0" + (string(own) if own else value + b"\0"))
        self._replies += packed(b"K", bytes(8)) + packed(b"Z", b"I")
        self._has_started = True

    def _handle(self, kind: bytes, body: bytes) -> None:
        name, _, rest = body[kind in b"DC" :].partition(b"\0")
        if kind == b"Q":
            self._simple(statements(text_of(name)))
        elif kind == b"H":
            self._drain()
        elif kind == b"P":
            self._parse(name, *rest.split(b"\0", 1))
        elif kind == b"B":
            statement, _, rest = rest.partition(b"\0")
            ours, self._portals[name] = self._statements.get(statement, (b"unknown", ""))
            self._pass(self._portals[name], packed(b"B", b"\0".join([name, ours, rest])), packed(b"2"))
        elif kind == b"E":
            self._execute(self._portals.get(name, ""), packed(kind, body))
        elif kind in b"DC" and body[:1] == b"P":
            self._pass(
                self._portals.get(name, ""), packed(kind, body), packed(b"n" if kind == b"D" else b"3")
            )
        elif kind == b"D":
            ours, sql = self._statements.get(name, (b"unknown", ""))
            self._pass(sql, packed(kind, b"S" + ours + b"\0"), packed(b"t", bytes(2)) + packed(b"n"))
        elif kind == b"C":
            self._drain()
            self._replies += packed(b"3")

    def _simple(self, parts: list[str]) -> None:
        self._drain()
        if not parts:
            self._replies += packed(b"I")
        for sql in parts:
            if not self._is_skipping:
                self._execute(sql, packed(b"Q", string(pinned(sql))))
                self._drain(is_simple=True)
        self._ready()

    def _parse(self, name: bytes, text: bytes, types: bytes) -> None:
        if name in self._statements:
            self._drain()
            self._forget(self._statements[name][0])
        parts, ours = statements(text_of(text)), b"pfail_%d" % next(_NUMBERS)
        self._statements[name] = ours, sql = ours, parts[0] if len(parts) == 1 else text_of(text)
        self._own_names.add(ours)
        self._pass(sql, packed(b"P", ours + b"\0" + string(pinned(sql)) + types), packed(b"1"))

    def _forget(self, name: bytes) -> None:
        if name in self._own_names:
            self._own_names = self._own_names - {name}
            self._backend.send(packed(b"C", b"S" + name + b"\0") + packed(b"S"))
            list(self._backend.replies())

    def _pass(self, sql: str, message: bytes, own_reply: bytes) -> None:
        if not _OWN_WORK.match(sql):
            self._waiting += message
        elif self._drain():
            self._replies += own_reply

    def _execute(self, sql: str, message: bytes) -> None:
        session, own = self.session, _OWN_WORK.match(sql)
        if (own and own["BEGIN"] and session.has_failed) or (
            SAVEPOINT.match(sql) and not session.is_explicit
        ):
            self._drain()
            self._refuse(
                b"SERROR\0C25P0%d\0Mthis transaction is in no state for that\0\0" % (2 if own else 1)
            )
        elif not own:
            self._on_query(sql)
            self._waiting += message
            if self._transactions.is_noted(sql) and self._drain(is_simple=message[:1] == b"Q"):
                self._transactions.note(session, sql)
        elif self._drain():
            tag = "ROLLBACK" if own["COMMIT"] and session.has_failed else own.lastgroup or ""
            if own["BEGIN"]:
                self._transactions.enter(session)
                session.is_explicit = True
            if own["BEGIN"] or own["SET"] or self._finish(commits=bool(own["COMMIT"])):
                self._replies += packed(b"C", string(tag))

    def _finish(self, *, commits: bool) -> bool:
        try:
            self._transactions.finish(self.session, commits=commits)
        except SqlError as error:
            self._refuse(error.args[1])
        return not self._is_skipping

    def _refuse(self, error: bytes) -> None:
        self._replies += packed(b"E", error)
        self._is_skipping = True

    def _drain(self, *, is_simple: bool = False) -> bool:
        """Have the backend answer all that waits. False after an error."""
        if self._waiting:
            self._transactions.enter(self.session)
            sync = b"" if is_simple else packed(b"S")
            self._backend.send(self._waiting + sync)
            self._waiting.clear()
            for kind, body in self._backend.replies():
                self._replies += packed(kind, body)
                if kind == b"E":
                    self._is_skipping = self.session.has_failed = True
                elif kind == b"G":
                    self._backend.send(b"".join(packed(*each) for each in self._copied()) + sync)
        return not self._is_skipping

    def _copied(self) -> Iterator[Message]:
        self._reply()
        with suppress(OSError):
            while True:
                for kind, body in take_messages(self._buffer):
                    if kind in b"dcf":
                        yield kind, body
                    if kind in b"cf":
                        return
                if not (data := self.socket.recv(1 << 16)):
                    break
                self._buffer += data
        yield b"f", b"\0"

    def _ready(self) -> None:
        self._drain()
        if not self.session.is_explicit:
            self._finish(commits=True)
        self._is_skipping = False
        self._replies += packed(b"Z", self.session.status)

    def _reply(self) -> None:
        with suppress(OSError):
            self.socket.sendall(self._replies)
        self._replies.clear()
