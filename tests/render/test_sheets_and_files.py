import csv
import math

import pytest

from pfail.render.files import write_atomically
from pfail.render.sheets import write_csv


def test_no_cell_becomes_a_formula(tmp_path):
    row = ["=1+1", "+1", "-x", "@SUM(A1)", "\t=1", "a\r=1", "plain", -2, math.nan, None]
    write_csv(tmp_path / "t.csv", ["x"] * len(row), [row])
    with (tmp_path / "t.csv").open(newline="") as file:
        _, cells = csv.reader(file)
    assert cells == ["'=1+1", "'+1", "'-x", "'@SUM(A1)", "'\t=1", "a\\r=1", "plain", "-2", "", ""]


def test_a_failed_write_names_the_file_and_leaves_nothing(tmp_path):
    (tmp_path / "faults.csv").mkdir()
    with pytest.raises(OSError, match=r"/faults\.csv'$"):
        write_atomically(tmp_path / "faults.csv", "text")
    assert [path.name for path in tmp_path.iterdir()] == ["faults.csv"]
