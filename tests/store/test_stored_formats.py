import csv
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import pfail
from pfail.analyses.suite.folder import show_verdict
from pfail.store.reading import open_run


def restore(name, folder):
    folder.mkdir(exist_ok=True)
    with closing(sqlite3.connect(folder / "run.sqlite")) as database:
        database.executescript(Path(__file__).with_name(name).read_text())


def test_a_run_in_format_1_opens_whole(tmp_path):
    restore("format_1.sql", tmp_path)
    run = open_run(tmp_path)
    large = run.profiles["large"]
    assert (large.inputs, large.executions.tolist(), large.startup.tolist()) == (
        30,
        [24, 24, 6, 18],
        [1, 0, 0, 0],
    )
    assert run.failing_inputs("large", 0).tolist() == [6, 28]
    assert run.excluded_inputs("large").tolist() == [4, 7, 11, 14, 16, 22]
    shortest = pfail.show_fault(tmp_path, "late").profiles["large"].shortest
    assert (shortest.input, shortest.expected, shortest.actual) == ("7", "14", "1")
    assert "Starts one late" in pfail.write_report(tmp_path).report.read_text()


def test_a_run_in_format_2_opens_whole(tmp_path):
    """It has a pinned clock, weighted inputs and a suite."""
    restore("format_2.sql", tmp_path)
    assert "Wrong for zzz" in pfail.write_report(tmp_path).report.read_text()
    rare, common = csv.DictReader((tmp_path / "faults.csv").read_text(encoding="utf-8-sig").splitlines())
    assert [(row["failures"], row["suite"]) for row in (rare, common)] == [
        ("22", "unreached"),
        ("33", "caught"),
    ]
    assert float(rare["rate"]) == pytest.approx(1.0438e-06, rel=1e-4)
    shortest = pfail.show_fault(tmp_path, "rare").profiles["use"].shortest
    assert (shortest.input, shortest.expected, shortest.actual) == ("zzz", "0", "1")


def test_a_run_in_format_3_opens_whole(tmp_path):
    """It is of an ordered recording, with a suite."""
    restore("format_3.sql", tmp_path)
    assert "5 of 5 calls reproduce" in pfail.write_report(tmp_path).report.read_text()
    rows = csv.DictReader((tmp_path / "faults.csv").read_text(encoding="utf-8-sig").splitlines())
    assert [(row["failures"], row["suite"]) for row in rows] == [("2", "missed"), ("2", "caught")]
    assert open_run(tmp_path).failing_inputs("default", 0).tolist() == [1, 3]


def test_a_suite_in_format_3_opens_whole(tmp_path):
    restore("suite_3.sql", tmp_path)
    case, short = (show_verdict(tmp_path, fault).fault for fault in ("case", "short"))
    assert (case.status, short.caught_by) == ("missed", ("test_tally.py::test_long",))


def test_an_ordered_recording_of_version_0_3_replays(tmp_path):
    """Its words are a, Bb, bb, C and a."""
    folder = shutil.copytree(Path(__file__).with_name("ordered_0_3"), tmp_path / "tally")
    run = open_run(pfail.run(folder / "study.toml", out=tmp_path / "out", jobs=1, report=False))
    assert run.profiles["default"].ordered.differing == 0
    assert [run.failing_inputs("default", fault).tolist() for fault in (0, 1)] == [[1, 3], [1, 2]]
