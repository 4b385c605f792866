import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from pfail.errors import InputError, PfailError
from pfail.store.reading import open_run


@pytest.fixture
def writer(tmp_path):
    (tmp_path / "live").mkdir()
    with closing(sqlite3.connect(tmp_path / "live/run.sqlite", isolation_level=None)) as database:
        database.executescript(Path(__file__).with_name("format_1.sql").read_text())
        yield database


@pytest.fixture
def crashed(tmp_path, writer):
    """The files as a writer leaves them if it dies when half a transaction has reached the database."""
    sound = (tmp_path / "live/run.sqlite").read_bytes()
    writer.executescript("""
        PRAGMA cache_size = 1; BEGIN; DELETE FROM chunks; DELETE FROM results;
        CREATE TABLE filler AS SELECT zeroblob(500000);
    """)
    folder = shutil.copytree(tmp_path / "live", tmp_path / "crashed")
    assert (folder / "run.sqlite").read_bytes()[: len(sound)] != sound
    return folder


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def assert_opens_unchanged(folder):
    before = contents(folder)
    run = open_run(folder)
    assert (run.profiles["large"].inputs, run.failing_inputs("large", 0).tolist()) == (30, [6, 28])
    assert contents(folder) == before


@pytest.mark.parametrize("mode", [0o755, 0o555])
def test_a_run_with_a_hot_journal_opens_and_is_left_as_it_was(crashed, mode):
    for each in [*crashed.iterdir(), crashed]:
        each.chmod(mode)
    assert_opens_unchanged(crashed)


def test_a_run_that_a_browser_left_in_wal_mode_gains_no_files(tmp_path, writer):
    writer.execute("PRAGMA journal_mode = WAL")
    writer.close()
    assert_opens_unchanged(tmp_path / "live")


def test_a_journal_that_names_another_file_is_not_played_back(tmp_path, crashed):
    (other := tmp_path / "other").write_text("Keep me")
    name = bytes(other)
    magic = (crashed / "run.sqlite-journal").read_bytes()[:8]
    with (crashed / "run.sqlite-journal").open("ab") as journal:
        journal.write(bytes(4) + name + len(name).to_bytes(4) + sum(name).to_bytes(4) + magic)
    with pytest.raises(InputError, match="names other files"):
        open_run(crashed)
    assert other.exists()


def test_a_locked_run_is_not_called_damaged(tmp_path, writer, monkeypatch):
    connect = sqlite3.connect
    monkeypatch.setattr(sqlite3, "connect", lambda *given, **named: connect(*given, **named, timeout=0))
    writer.execute("BEGIN EXCLUSIVE")
    with pytest.raises(PfailError, match="locked by another process"):
        open_run(tmp_path / "live")
