"""Fill a throwaway PostgreSQL server from what pg_dump wrote."""

import re
import subprocess
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from itertools import groupby

from pfail.errors import InputError
from pfail.worker.databases.changes import ADD_TRIGGERS, OWN_SCHEMA
from pfail.worker.databases.records import SOCKET
from pfail.worker.databases.wire import Backend, SqlError, literal, pinned
from pfail.worker.standalone.postgres import postgres_program

ORIGIN = "origin"
SETTINGS = (
    # Plans must not depend on how many dead rows a table has gathered, since they decide the order of rows.
    *("enable_seqscan = off", "enable_bitmapscan = off", "jit = off", "autovacuum = off"),
    *("max_parallel_workers_per_gather = 0", "wal_level = minimal", "max_wal_senders = 0"),
    *("full_page_writes = off", "log_min_messages = fatal", "max_connections = 300"),
)
_OF_THE_LIVE_SERVER = re.compile(r'unrecognized configuration parameter|role ".*" does not exist')


def restore(folder: str, dump: str) -> None:
    """Into the database `ORIGIN` of the server in `folder`."""
    with open(dump, encoding="utf-8", errors="surrogateescape", newline="\n") as lines:
        head = "".join(iter(lambda: _before_connecting(lines), None))
        with closing(Backend(f"{folder}/{SOCKET}", "postgres")) as backend:
            _create(backend, head)
        with open(script := f"{folder}/restore.sql", "w", encoding="utf-8", errors="surrogateescape") as file:
            file.write(f"{OWN_SCHEMA}\n")
            file.writelines(_pinned(lines))
            file.write(f"{ADD_TRIGGERS};")
    command = [
        postgres_program("psql") or "psql",
        "-Xq",
        f"--file={script}",
        f"--host={folder}",
        "--port=5432",
    ]
    ended = subprocess.run(
        [*command, "--username=postgres", ORIGIN],
        env={"LC_ALL": "C"},
        capture_output=True,
        text=True,
        errors="replace",
    )
    errors = [
        line for line in re.findall(r"ERROR: +(.*)", ended.stderr) if not _OF_THE_LIVE_SERVER.search(line)
    ]
    if errors or ended.returncode:
        raise InputError(
            f"{dump} cannot be restored on this machine's PostgreSQL: "
            f"{errors[0] if errors else ended.stderr}. Install the live server's version and extensions "
            "here, with its initdb first on the PATH."
        )


def schema_of(dump: str) -> str:
    """The statements that make the tables, without any rows."""
    with open(dump, encoding="utf-8", errors="surrogateescape", newline="\n") as lines:
        while _before_connecting(lines) is not None:
            pass
        kept = (line for is_data, line in _marked(lines) if not is_data)
        return "".join(line for line in kept if line.strip() and not re.match(r"--|SET |SELECT pg_cat", line))


def _before_connecting(lines: Iterator[str]) -> str | None:
    line = next(lines, None)
    return None if line is None or line.startswith("\\connect") else line


def _create(backend: Backend, head: str) -> None:
    """With the live database's collation, if this machine has it."""
    create = f"CREATE DATABASE {ORIGIN} TEMPLATE template0"
    if locale := re.search(r"(?m)^CREATE DATABASE .* (?:LOCALE|LC_COLLATE) = '([^']*)'", head):
        for way in (
            f"LOCALE {literal(locale[1])}",
            f"LOCALE_PROVIDER icu ICU_LOCALE {literal(locale[1][:5])}",
        ):
            with suppress(SqlError):
                backend.query(f"{create} {way}")
                return
    backend.query(create)


def _marked(lines: Iterable[str]) -> Iterator[tuple[bool, str]]:
    """Whether each line is part of a COPY. Commands of psql's, and those about the database, are left out."""
    is_data = False
    for line in lines:
        is_data = is_data or (line.startswith("COPY ") and line.endswith("FROM stdin;\n"))
        if is_data or not line.startswith(("\\", "ALTER DATABASE ", "COMMENT ON DATABASE ")):
            yield is_data, line
        is_data = is_data and line != "\\.\n"


def _pinned(lines: Iterable[str]) -> Iterator[str]:
    for is_data, group in groupby(_marked(lines), key=lambda pair: pair[0]):
        own = (line for _, line in group)
        yield from own if is_data else [pinned("".join(own), is_schema=True)]
