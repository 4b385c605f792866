"""A throwaway PostgreSQL server, and the means to lead a program's driver to it."""

import collections.abc
import contextlib
import csv
import glob
import importlib
import os
import pwd
import re
import shutil
import subprocess
import tempfile
import typing
import urllib.parse


def postgres_program(name: str) -> str | None:
    """Debian and Red Hat keep the server's programs off the PATH."""
    folders = glob.glob("/usr/lib/postgresql/*/bin") + glob.glob("/usr/pgsql-*/bin")
    folders.sort(key=lambda folder: -int("0" + "".join(re.findall(r"\d+", folder)[:1])))
    return shutil.which(name) or shutil.which(name, path=os.pathsep.join(folders))


@contextlib.contextmanager
def throwaway_postgres(folder: str, *settings: str) -> collections.abc.Iterator[None]:
    """Run a server in an empty folder. It listens only there, and its superuser is postgres."""
    initdb = postgres_program("initdb")
    if not initdb:
        raise RuntimeError("PostgreSQL's initdb is not installed")
    owner = pwd.getpwnam("nobody") if os.geteuid() == 0 else None  # It refuses to run as root.
    if owner:
        os.chown(folder, owner.pw_uid, owner.pw_gid)
    variables = {name: value for name, value in os.environ.items() if not name.startswith("PG")}

    def run(program: str, *arguments: str) -> None:
        ended = subprocess.run(
            [os.path.join(os.path.dirname(os.path.realpath(initdb)), program), "-D", "data", *arguments],
            cwd=folder,
            env=variables,
            user=owner and owner.pw_uid,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
        )
        if ended.returncode:
            raise RuntimeError(f"{program} failed: {ended.stderr.strip()}")

    run("initdb", "--username=postgres", "--auth=trust", "--encoding=UTF8", "--locale=C", "--no-sync")
    with open(os.path.join(folder, "data", "postgresql.conf"), "a") as file:
        own = ("listen_addresses = ''", "port = 5432", f"unix_socket_directories = '{folder}'", "fsync = off")
        print(*own, "timezone = 'UTC'", *settings, sep="\n", file=file)
    run("pg_ctl", "--wait", "--log=log", "start")
    try:
        yield
    finally:
        run("pg_ctl", "--mode=immediate", "stop")


def redirect_driver(module: typing.Any, folder: str, names: collections.abc.Container[str]) -> None:
    """When psycopg, psycopg2 or asyncpg asks for a database of these `names`, it gets that in `folder`."""
    there: dict[str, typing.Any] = {"host": folder, "port": 5432, "user": "postgres"}

    def moved(given: dict[str, typing.Any]) -> dict[str, typing.Any] | None:
        name = given.get("dbname") or os.environ.get("PGDATABASE") or given.get("user")
        if (name := name or os.environ.get("PGUSER") or pwd.getpwuid(os.geteuid()).pw_name) not in names:
            return None
        kept = {key: value for key, value in given.items() if key in ("options", "client_encoding")}
        return {**kept, **there, "dbname": name}

    if module.__name__ == "psycopg2":
        connect = module._connect

        def connect_moved(dsn: str, **options: object) -> object:
            new = moved(module.extensions.parse_dsn(dsn))
            return connect(module.extensions.make_dsn(**new) if new else dsn, **options)

        module._connect = connect_moved
    elif module.__name__ == "psycopg":

        def redirected(find: typing.Any) -> typing.Any:
            def find_moved(kind: typing.Any, /, conninfo: str, **options: object) -> object:
                new = moved(module.conninfo.conninfo_to_dict(conninfo, **options))
                return find(kind, "", **new) if new else find(kind, conninfo, **options)

            return classmethod(find_moved)

        for kind in (module.Connection, module.AsyncConnection):
            kind._get_connection_params = redirected(kind._get_connection_params.__func__)
    else:
        parse = module.connect_utils._parse_connect_dsn_and_args

        def parse_moved(**options: typing.Any) -> object:
            dsn = urllib.parse.urlsplit(options["dsn"] or "")
            name = options["database"] or urllib.parse.unquote(dsn.path[1:])
            if new := moved({"dbname": name, "user": options["user"] or dsn.username}):
                options |= {**there, "dsn": None, "ssl": False, "database": new["dbname"]}
            return parse(**options)

        module.connect_utils._parse_connect_dsn_and_args = parse_moved


@contextlib.contextmanager
def scratch_postgres(
    names: collections.abc.Container[str], parent: str = "/tmp"
) -> collections.abc.Iterator[collections.abc.Callable[..., typing.Any]]:
    """Lead every driver to a throwaway server for these databases. Give a function to run SQL there."""
    with tempfile.TemporaryDirectory(dir=parent) as folder, throwaway_postgres(folder):

        def ask(sql: str, database: str = "postgres") -> list[list[str | None]]:
            options = [
                "-Xq",
                "--csv",
                "-t",
                "-P",
                "null=\\N",
                "-v",
                "ON_ERROR_STOP=1",
                "-h",
                folder,
                "-p",
                "5432",
            ]
            command = [postgres_program("psql") or "psql", *options, "-U", "postgres", database]
            ended = subprocess.run(command, input=sql, env={}, capture_output=True, encoding="utf-8")
            if ended.returncode:
                raise RuntimeError(ended.stderr)
            rows = csv.reader(ended.stdout.splitlines(keepends=True))
            return [[None if value == "\\N" else value for value in row or [""]] for row in rows]

        for driver in ("psycopg", "psycopg2", "asyncpg"):
            with contextlib.suppress(ImportError):
                redirect_driver(importlib.import_module(driver), folder, names)
        yield ask
