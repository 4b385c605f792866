"""Ordinary studies that are kept beside the checkout, each with its right numbers of failures."""

import csv
import json
import shutil
import subprocess
import sys

import pytest

from .reference import contents

STUDIES = """
    beartype_hook clock_and_uuid deletes_files disk_cache flask_client in_place numba_jit numpy_reimport
    own_stdout pandas_answer plugin_by_path polars_table prints_only slow_after_hang sqlite_file sqlite_rows
    writes_result
"""


@pytest.mark.slow
@pytest.mark.parametrize("name", STUDIES.split())
def test_a_study_gives_its_numbers_and_is_left_as_it_was(name, shared, tmp_path):
    folder = shutil.copytree(shared(f"studies/{name}"), tmp_path / name)
    expected, before = json.loads((folder / "expected.json").read_text()), contents(folder)
    options = ["--inputs", "50", "--jobs", "1", "--no-report", "--out", tmp_path / "out"]
    command = [sys.executable, "-m", "pfail", "run", "study.toml", *options, *expected.get("options", ())]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    with open(tmp_path / "out" / "faults.csv", newline="", encoding="utf-8-sig") as file:
        assert {row["fault"]: int(row["failures"]) for row in csv.DictReader(file)} == expected["failures"]
    assert contents(folder) == before
