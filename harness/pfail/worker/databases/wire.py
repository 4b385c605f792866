"""PostgreSQL's wire protocol, version 3, and as much of its SQL as a front must understand."""

import re
import socket
import struct
from collections.abc import Iterator
from typing import Any

Message = tuple[bytes, bytes]
"""A type, and what follows the length."""
VERSION = 196608

_STRING = r"(?<!\w)[eE]'(?:[^'\\]|\\.|'')*'|'[^']*'|\"[^\"]*\"|--[^\n]*|/\*.*?\*/"
_DOLLARS = r"(?<!\w)\$(?P<tag>(?:[A-Za-z_]\w*)?)\$.*?\$(?P=tag)\$"
TIMES = {
    **dict.fromkeys(
        ("now", "transaction_timestamp", "statement_timestamp", "clock_timestamp"), "timestamptz"
    ),
    "current_timestamp": "timestamptz",
    "localtimestamp": "timestamp",
    "current_date": "date",
}
IDS = ("gen_random_uuid", "uuid_generate_v4")
_CALLED = "|".join([*list(TIMES)[:4], *IDS])
_UNPINNED = (
    rf"(?<![\w.$])(?:\w+\.)?(?P<called>{_CALLED})\s*\(\s*\)"
    rf"|(?<![\w.$])(?P<keyword>{'|'.join(list(TIMES)[4:])})\b(?:\s*\(\s*\d*\s*\))?"
)
_SUSPECT = re.compile(r"now\s*\(|timestamp|current_date|uuid", re.IGNORECASE)
_IN_A_QUERY = re.compile(f"{_STRING}|{_DOLLARS}|{_UNPINNED}", re.IGNORECASE | re.DOTALL)
_IN_A_SCHEMA = re.compile(f"{_STRING}|{_UNPINNED}", re.IGNORECASE | re.DOTALL)
_SEMICOLON = re.compile(f"{_STRING}|{_DOLLARS}|(?P<end>;)", re.DOTALL)
_COMMENTS = re.compile(r"(?:\s+|--[^\n]*|/\*.*?\*/)*", re.DOTALL)


class SqlError(Exception):
    """`args[1]` is the server's message as it came."""


def pinned(sql: str, *, is_schema: bool = False) -> str:
    """With pfail's functions in place of the server's clock and its random ids. A schema's functions too."""

    def ours(found: re.Match[str]) -> str:
        name = found["called"] or found["keyword"]
        return f'pfail."{name.lower()}"()' if name else found[0]

    return (_IN_A_SCHEMA if is_schema else _IN_A_QUERY).sub(ours, sql) if _SUSPECT.search(sql) else sql


def statements(sql: str) -> list[str]:
    """Without the comments that lead them."""
    ends = [found.start() for found in _SEMICOLON.finditer(sql) if found["end"]] if ";" in sql else []
    parts = (sql[start + 1 : end] for start, end in zip([-1, *ends], [*ends, len(sql)], strict=True))
    return [text for part in parts if (text := _COMMENTS.sub("", part, count=1).rstrip())]


def literal(text: str) -> str:
    return "E'{}'".format(text.replace("\\", "\\\\").replace("'", "''"))


def packed(kind: bytes, body: bytes = b"") -> bytes:
    return kind + (len(body) + 4).to_bytes(4) + body


def text_of(data: bytes) -> str:
    return data.decode(errors="surrogateescape")


def string(text: str) -> bytes:
    return text.encode(errors="surrogateescape") + b"\0"


def take_messages(buffer: bytearray) -> Iterator[Message]:
    """Remove those that are whole."""
    while len(buffer) >= 5 and len(buffer) >= (end := 1 + int.from_bytes(buffer[1:5])):
        message = bytes(buffer[:1]), bytes(buffer[5:end])
        del buffer[:end]
        yield message


class Backend:
    """A connection to the throwaway server. `parameters` are what it reported at the start."""

    def __init__(self, path: str, database: str) -> None:
        self._socket = socket.socket(socket.AF_UNIX)
        self._socket.connect(path)
        self._buffer = bytearray()
        self.send(packed(b"", VERSION.to_bytes(4) + b"user\0postgres\0database\0" + string(database) + b"\0"))
        self.parameters = dict(body.split(b"\0")[:2] for kind, body in self._checked() if kind == b"S")

    def close(self) -> None:
        self._socket.close()

    def send(self, data: bytes | bytearray) -> None:
        self._socket.sendall(data)

    def replies(self) -> Iterator[Message]:
        """Until the server is ready again."""
        while True:
            for message in take_messages(self._buffer):
                if message[0] == b"Z":
                    return
                yield message
            if not (data := self._socket.recv(1 << 16)):
                raise ConnectionError("the scratch server has ended")
            self._buffer += data

    def query(self, sql: str) -> list[list[Any]]:
        """The rows of all its statements, as text."""
        self.send(packed(b"Q", string(sql)))
        return [_columns(body) for kind, body in self._checked() if kind == b"D"]

    def _checked(self) -> list[Message]:
        messages = []
        for kind, body in self.replies():
            if b"SFATAL\0" in body[:7] and kind == b"E":
                raise SqlError(words_of(body), body)
            messages.append((kind, body))
        if errors := [body for kind, body in messages if kind == b"E"]:
            raise SqlError(words_of(errors[0]), errors[0])
        return messages


def words_of(error: bytes) -> str:
    return next(text_of(field[1:]) for field in error.split(b"\0") if field[:1] == b"M")


def _columns(row: bytes) -> list[str | None]:
    columns: list[str | None] = []
    at = 2
    while at < len(row):
        (size,) = struct.unpack_from("!i", row, at)
        columns.append(None if size < 0 else text_of(row[at + 4 : at + 4 + size]))
        at += 4 + max(size, 0)
    return columns
