import sqlite3
from contextlib import closing
from pathlib import Path

import pfail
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
