import os
import shutil
import sqlite3
from contextlib import closing

import pytest

from pfail.store.schema import APPLICATION_ID
from pfail.worker.sandbox import project_files
from pfail.worker.sandbox.project_files import digest_of, walk


def listed(folder):
    return {os.path.relpath(path, folder): digest_of(path) for path in walk(folder) if os.path.isfile(path)}


def test_a_folder_is_left_out_for_what_it_holds_and_not_for_its_name(write, tmp_path):
    kept = ["env/settings.py", "runs/run.sqlite", "tests/test_cache/test_a.py", "x/CACHEDIR.TAG"]
    for name in kept:
        write(name, "text")
    write("py/pyvenv.cfg", "home = /usr/bin")
    write("build/CACHEDIR.TAG", "Signature: 8a477f597d28d172789f06886806bc55")
    write("verdicts/suite.jsonl", '{"pfail suite": "1"}')
    write("campaign/campaign.json", "{}")
    for name in (".git/HEAD", "tests/__pycache__/a.pyc", "campaign/run/faults.csv"):
        write(name, "text")
    with closing(sqlite3.connect(tmp_path / "campaign/run/run.sqlite")) as database:
        database.execute(f"PRAGMA application_id = {APPLICATION_ID}")
    assert list(listed(tmp_path)) == kept


def test_a_new_checkout_elsewhere_has_the_same_files(write, tmp_path):
    write("one/data/rates.json", "{}")
    shutil.copytree(tmp_path / "one", tmp_path / "two", copy_function=shutil.copy)
    one, two = listed(tmp_path / "one"), listed(tmp_path / "two")
    assert two == one
    assert list(two) == ["data/rates.json"]


@pytest.mark.parametrize("most_read", [1, 100])
def test_an_edit_that_keeps_size_and_time_is_seen_also_behind_a_link(write, tmp_path, monkeypatch, most_read):
    monkeypatch.setattr(project_files, "_MOST_READ_BYTES", most_read)
    rates, gone = write("elsewhere/rates.json", "[1]"), write("shop/old.txt", "")
    (tmp_path / "shop/data").symlink_to(rates.parent)
    (tmp_path / "elsewhere/loop").symlink_to(tmp_path)
    before, status = listed(gone.parent), rates.stat()
    while rates.stat().st_ctime_ns == status.st_ctime_ns:
        rates.write_text("[2]")
    os.utime(rates, ns=(status.st_atime_ns, status.st_mtime_ns))
    gone.rename(gone.with_name("new.txt"))
    after = listed(gone.parent)
    assert list(after) == ["data/rates.json", "new.txt"]
    assert after["data/rates.json"] != before["data/rates.json"]
