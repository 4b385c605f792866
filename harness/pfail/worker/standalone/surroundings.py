"""Keep a test from changing the project, and from depending on the day on which it runs."""

import atexit
import collections.abc
import contextlib
import datetime
import gc
import importlib
import os
import pathlib
import sqlite3
import sys
import tempfile
import time
import types
import typing
import unittest.mock


@contextlib.contextmanager
def scratch_database(file: pathlib.Path, sql: str) -> collections.abc.Iterator[None]:
    """Whoever opens the SQLite file gets a scratch database instead, which `sql` has filled.

    So does whoever opens one of that name outside the working folder, as an installed copy of the code would.
    """
    connect, real, home = sqlite3.connect, file.resolve(), pathlib.Path.cwd()

    def is_meant(name: str) -> bool:
        path = pathlib.Path(name.removeprefix("file:").partition("?")[0]).resolve()
        return path == real or (path.name == real.name and not path.is_relative_to(home))

    for held in (each for each in gc.get_objects() if issubclass(type(each), sqlite3.Connection)):
        with contextlib.suppress(sqlite3.Error):
            if is_meant(held.execute("PRAGMA database_list").fetchone()[2]):
                raise RuntimeError(f"{file} is open already. Run this file on its own.")
    scratch = os.path.join(tempfile.gettempdir(), f"test-{os.getpid()}-{abs(hash(real))}.sqlite")
    atexit.register(pathlib.Path(scratch).unlink, missing_ok=True)
    with contextlib.closing(connect(":memory:")) as rows, contextlib.closing(connect(scratch)) as database:
        rows.executescript(sql)
        rows.backup(database)

    def redirected(database: typing.Any, *args: typing.Any, **kwargs: typing.Any) -> typing.Any:
        return connect(scratch if is_meant(os.fsdecode(database)) else database, *args, **kwargs)

    patch = unittest.mock.patch
    with patch("sqlite3.connect", redirected), patch("sqlite3.dbapi2.connect", redirected):
        yield


def changed_rows(file: pathlib.Path, sql: str) -> dict[str, list[typing.Any]]:
    """The rows that each table has gained and lost, against those that `sql` makes."""
    changes = {}
    with (
        contextlib.closing(sqlite3.connect(":memory:")) as old,
        contextlib.closing(sqlite3.connect(file)) as new,
    ):
        old.executescript(sql)
        tables = "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT LIKE 'sqlite%'"
        for (table,) in new.execute(tables).fetchall():
            query = 'SELECT * FROM "{}"'.format(table.replace('"', '""'))
            before = old.execute(query).fetchall() if (table,) in old.execute(tables).fetchall() else []
            after = new.execute(query).fetchall()
            changes[f"{table} gained"] = [row for row in after if row not in before]
            changes[f"{table} lost"] = [row for row in before if row not in after]
    return {name: rows for name, rows in changes.items() if rows}


@contextlib.contextmanager
def put_back(file: pathlib.Path) -> collections.abc.Iterator[None]:
    """Afterwards the file is as it was, or gone if there was none."""
    content = file.read_bytes() if file.is_file() else None
    try:
        yield
    finally:
        if content is None:
            file.unlink(missing_ok=True)
        elif not file.is_file() or file.read_bytes() != content:
            file.write_bytes(content)


def text_of(file: pathlib.Path) -> str | None:
    return file.read_bytes().decode(errors="backslashreplace") if file.is_file() else None


@contextlib.contextmanager
def frozen_time(now: str, modules: list[str]) -> collections.abc.Iterator[None]:
    """Stop `time.time` for everyone, and `datetime` for the packages of these modules."""
    packages = {importlib.import_module(name).__name__.partition(".")[0] for name in modules}
    seconds = datetime.datetime.fromisoformat(now).timestamp()

    def frozen(real: typing.Any) -> typing.Any:
        class Kind(type):
            def __instancecheck__(cls, value: object) -> bool:
                return isinstance(value, real)

        members = {
            "__new__": lambda cls, *args, **kwargs: real(*args, **kwargs),
            "today": lambda: real.fromtimestamp(seconds),
            "now": lambda tz=None: real.fromtimestamp(seconds, tz),
            "utcnow": lambda: real.fromtimestamp(seconds, datetime.UTC).replace(tzinfo=None),
        }
        return Kind(real.__name__, (real,), members)

    classes = {"date": frozen(datetime.date), "datetime": frozen(datetime.datetime)}
    stand_ins = {id(getattr(datetime, name)): kind for name, kind in classes.items()}
    stand_ins[id(datetime)] = types.SimpleNamespace(**vars(datetime) | classes)
    stand_ins[id(time.time)] = lambda: seconds
    with contextlib.ExitStack() as patches:
        for name, module in list(sys.modules.items()):
            if name == "time" or (name.partition(".")[0] in packages and name != __name__):
                found = {
                    key: stand_ins[id(each)] for key, each in vars(module).items() if id(each) in stand_ins
                }
                for key, stand_in in found.items():
                    patches.enter_context(unittest.mock.patch.object(module, key, stand_in))
        yield
