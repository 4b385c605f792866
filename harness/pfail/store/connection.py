"""A connection that reads a run's database and changes nothing in its folder.

A writer that is killed leaves a journal, which SQLite must play back into the database before anyone can read
it. The folder may be read-only or someone else's, so that is done on a temporary copy.
"""

import os
import shutil
import sqlite3
import tempfile
from contextlib import closing
from functools import lru_cache
from pathlib import Path

from pfail.errors import PfailError

_SIDE_FILES = ("-journal", "-wal")
_JOURNAL_MAGIC = bytes.fromhex("d9d505f920a163d7")

_State = tuple[tuple[str, int, int], ...]


def connect_to_read(path: Path) -> sqlite3.Connection:
    """The database as of its last whole transaction."""
    path = path.resolve()
    if not _in_wal_mode(path):
        database = _read_only(path)
        try:
            database.execute("PRAGMA schema_version")
        except sqlite3.Error as error:
            database.close()
            if error.sqlite_errorcode not in (sqlite3.SQLITE_READONLY_ROLLBACK, sqlite3.SQLITE_CANTOPEN):
                raise
        else:
            return database
    return _read_only(Path(_recovered(path, _state(path)).name, path.name))


def _read_only(path: Path) -> sqlite3.Connection:
    return sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True)


def _in_wal_mode(path: Path) -> bool:
    """A database browser may leave it so, and then even a reader makes files beside it."""
    with path.open("rb") as file:
        return file.read(20)[18:] == b"\2\2"


def _state(path: Path) -> _State:
    files = (path.with_name(path.name + suffix) for suffix in ("", *_SIDE_FILES))
    return tuple(
        (file.name, file.stat().st_size, file.stat().st_mtime_ns) for file in files if file.is_file()
    )


@lru_cache(maxsize=4)
def _recovered(path: Path, state: _State) -> tempfile.TemporaryDirectory[str]:
    """Kept while the files stay as they are, since a run is opened again for each fault's inputs."""
    folder = tempfile.TemporaryDirectory(prefix="pfail-read-")
    copy = Path(folder.name, path.name)
    try:
        for name, *_ in state:
            shutil.copyfile(path.with_name(name), copy.with_name(name))
        if _state(path) != state:
            raise PfailError(f"{path} is being written by another process. Try again when that has ended.")
        _refuse_super_journal(copy.with_name(f"{copy.name}-journal"))
        with closing(sqlite3.connect(copy)) as database:
            database.execute("PRAGMA schema_version")
            database.execute("PRAGMA journal_mode = DELETE")
    except BaseException:
        folder.cleanup()
        raise
    return folder


def _refuse_super_journal(journal: Path) -> None:
    """A journal of several databases ends with another file's name, and playing it back deletes that file."""
    if journal.exists() and journal.stat().st_size >= len(_JOURNAL_MAGIC):
        with journal.open("rb") as file:
            file.seek(-len(_JOURNAL_MAGIC), os.SEEK_END)
            if file.read() == _JOURNAL_MAGIC:
                raise sqlite3.DatabaseError("another program left its journal, which names other files")
