"""Take the snapshot that an ordered recording begins with. The database is only read."""

import os
import re
import shutil
import sqlite3
import subprocess
import tempfile
from contextlib import closing
from pathlib import Path
from urllib.parse import parse_qsl, quote, unquote, urlencode, urlsplit

from pfail.errors import InputError
from pfail.inputs.claims import Claim
from pfail.worker.standalone.postgres import postgres_program

_FORMS = "Give postgresql://USER@HOST:PORT/NAME, or the path of an SQLite file."


def take_snapshot(database: str, claim: Claim) -> dict[str, str]:
    """Write it to the claimed file, and give the database's kind and name."""
    scheme, is_url, rest = database.partition("://")
    kind = scheme.partition("+")[0] if is_url else "sqlite"
    if kind not in ("postgresql", "postgres", "sqlite"):
        raise InputError(f"--database: pfail cannot replay {kind}. {_FORMS}")
    try:
        with tempfile.TemporaryFile(dir=claim.file.parent) as content:
            if kind == "sqlite":
                name = _copy_sqlite(Path(rest.removeprefix("/") if is_url else database), content.fileno())
            else:
                name = _dump(f"postgresql://{rest}", content.fileno())
            content.seek(0)
            claim.write(iter(lambda: content.read(1 << 20), b""))
            if kind != "sqlite":
                content.seek(0)
                name = _name_in(content.read(1 << 16).decode(errors="replace")) or name
    except OSError as error:
        raise InputError(f"--out: cannot write {claim.file}: {error.strerror}. Make room there.") from None
    return {"kind": "sqlite" if kind == "sqlite" else "postgresql", "name": name}


def _copy_sqlite(file: Path, descriptor: int) -> str:
    """A file that the program has yet to make is an empty database."""
    if not file.absolute().parent.is_dir():
        raise InputError(f"--database: there is no folder for {file}. {_FORMS}")
    try:
        with closing(sqlite3.connect(":memory:")) as image:
            if file.exists():
                with closing(sqlite3.connect(f"file:{quote(os.fsencode(file))}?mode=ro", uri=True)) as live:
                    live.backup(image)
            if not image.execute("PRAGMA page_count").fetchone()[0]:
                image.execute("VACUUM")
            with open(descriptor, "wb", closefd=False) as content:
                content.write(image.serialize())
    except sqlite3.Error as error:
        raise InputError(f"--database: cannot read {file}: {error}. {_FORMS}") from None
    return os.path.realpath(file)


def _dump(url: str, descriptor: int) -> str:
    program = postgres_program("pg_dump")
    if not program:
        raise InputError(
            "--database needs pg_dump, which is not on the PATH. Install PostgreSQL's client programs, such "
            "as the package postgresql-client."
        )
    parts, variables = urlsplit(url), dict(os.environ)
    query = dict(parse_qsl(parts.query))
    if password := query.pop("password", unquote(parts.password or "")):  # Anyone can read a command's words.
        variables["PGPASSWORD"] = password
    place = re.sub(r":[^@]*@", "@", parts.netloc)
    url = f"postgresql://{place}{parts.path}{'?' if query else ''}{urlencode(query, quote_via=quote)}"
    options = ["--create", "--no-owner", "--no-privileges", "--no-tablespaces", "--no-subscriptions"]
    options += ["--no-publications", "--no-security-labels", "--no-password", "--encoding=UTF8"]
    ended = subprocess.run(
        [program, *options, f"--dbname={url}"],
        env={"PGCONNECT_TIMEOUT": "10", **variables},
        stdin=subprocess.DEVNULL,
        stdout=descriptor,
        stderr=subprocess.PIPE,
    )
    if ended.returncode:
        cause = " ".join(ended.stderr.decode(errors="replace").split())[:600]
        raise InputError(
            f"--database: cannot take a snapshot of {url}, so the command was not started. {cause}\n"
            "The server must be up, the user must be able to read every table and sequence, and pg_dump must "
            "be at least of the server's version."
        )
    return unquote(parts.path[1:])


def _name_in(dump: str) -> str | None:
    """The address may have left it to libpq's variables."""
    found = re.search(r'(?m)^CREATE DATABASE (?:"((?:[^"]|"")*)"|(\S+)) ', dump)
    return found and (found[2] or found[1].replace('""', '"'))


def tracked_by_git(file: Path) -> bool:
    """Whether it lies in a repository that does not ignore it."""
    command = ["git", "-C", str(file.parent), "check-ignore", "--quiet", file.name]
    return bool(shutil.which("git")) and subprocess.run(command, capture_output=True).returncode == 1
