"""Small programs that write, load, keep state and end in the ways that real ones do."""

from pathlib import Path

import pytest

from .trials import Trial, read_project

QUICK = ("deleted_folders", "file_open_since_import", "seeded_at_import", "source_read_and_spawned")
STUDIES = [
    pytest.param(path, id=path.stem, marks=() if path.stem in QUICK else pytest.mark.slow)
    for path in sorted(Path(__file__).with_name("studies").glob("*.txt"))
]


@pytest.mark.parametrize("path", STUDIES)
def test_every_cell_is_the_references(path, tmp_path):
    Trial(read_project(path), tmp_path).check()


def test_an_import_may_write_a_log_outside_whose_name_is_new_each_time(tmp_path):
    (logs := tmp_path / "logs").mkdir()
    source = f"import os\nopen(f'{logs}/{{os.getpid()}}.log', 'w').close()\nf = lambda v: «v ⇒ v | 1»\n"
    run = Trial({"shop.py": source}, tmp_path).check()
    assert any(f"changing names in {logs}" in alert for alert in run.alerts)
