"""An answer together with the call's effects: a named part for each, which is an answer in its own right."""

import hashlib
import marshal
import os
import shutil
import stat
import sys
from contextlib import closing, suppress
from typing import Any

from pfail.worker.messages import Answer

_SHOWN_BYTES = 4 << 20
_DATABASE = b"SQLite format 3\0"
_DICT = marshal.dumps({})[0] & 0x7F


def combine(parts: dict[str, Answer]) -> Answer:
    digests = marshal.dumps([(name, part[1]) for name, part in parts.items()], 2)
    return b"", hashlib.blake2b(digests, digest_size=16).digest(), marshal.dumps(parts, 2)


def named_parts(answer: Answer) -> dict[str, Answer] | None:
    """None for an answer without effects."""
    return marshal.loads(answer[2]) if answer[2][0] == _DICT else None


def file_content(place: str | None, scratch: str) -> Any:
    """What is at a place, as its user would compare it: text, bytes, or a database's rows.

    None for nothing.
    """
    try:
        status = os.lstat(place or "")
    except OSError:
        return None
    assert place
    if stat.S_ISLNK(status.st_mode):
        return {"link to": os.readlink(place)}
    if not stat.S_ISREG(status.st_mode) or not os.access(place, os.R_OK):
        return {"kind": "folder" if stat.S_ISDIR(status.st_mode) else "unreadable"}
    with open(place, "rb") as file:
        data = file.read(_SHOWN_BYTES + 1)
        if data.startswith(_DATABASE) and (rows := _rows(place, scratch)) is not None:
            return rows
        if len(data) > _SHOWN_BYTES:
            file.seek(0)
            return {"bytes": status.st_size, "digest": hashlib.file_digest(file, "blake2b").hexdigest()[:32]}
    with suppress(UnicodeDecodeError):
        return data.decode()
    return data


def _rows(place: str, scratch: str) -> list[str] | None:
    """The statements that would rebuild what was committed. Equal rows can lie in a file in many ways."""
    sqlite3 = sys.modules.get("sqlite3")
    if sqlite3 is None:
        return None
    os.mkdir(folder := f"{scratch}/database-{os.getpid()}")
    try:
        for ending in ("", "-wal", "-journal"):  # A copy, since the subject may hold a lock.
            with suppress(FileNotFoundError):
                shutil.copyfile(place + ending, f"{folder}/copy{ending}")
        with suppress(sqlite3.Error), closing(sqlite3.connect(f"{folder}/copy")) as database:
            return list(database.iterdump())[1:-1]
        return None
    finally:
        shutil.rmtree(folder)
