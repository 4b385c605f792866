import os
import subprocess
import sys
import tempfile
from itertools import count

import pytest

from pfail.worker.standalone.postgres import postgres_program, throwaway_postgres

NUMBERS = count()


@pytest.fixture(scope="session")
def live_server():
    if not postgres_program("initdb"):
        pytest.skip("PostgreSQL's server programs are not installed")
    with tempfile.TemporaryDirectory(dir="/tmp") as folder, throwaway_postgres(folder):
        yield folder


class Live:
    """A database that stands for the users' own."""

    def __init__(self):
        self.name = f"live_{next(NUMBERS)}"
        self.url = f"postgresql:///{self.name}"
        self.sql(f"CREATE DATABASE {self.name}", "postgres")

    def sql(self, text, database=None):
        command = [postgres_program("psql"), "-XAtq", "-v", "ON_ERROR_STOP=1", database or self.name]
        return subprocess.run(
            command, input=text, text=True, check=True, stdout=subprocess.PIPE
        ).stdout.strip()

    def drop(self):
        self.sql(f"DROP DATABASE {self.name} WITH (FORCE)", "postgres")


@pytest.fixture
def live(live_server, monkeypatch):
    for name, value in {"PGHOST": live_server, "PGPORT": "5432", "PGUSER": "postgres"}.items():
        monkeypatch.setenv(name, value)
    return Live()


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    monkeypatch.setenv("PATH", os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]]))
    return tmp_path
