"""A project on disk, and plain pytest on edited copies of it, in a Python that cannot import pfail."""

import json
import shutil
import subprocess
import sys

import pytest

import pfail

PYTEST = "import sys, pytest; sys.modules['pfail'] = None; sys.exit(pytest.main())"
WRITTEN = "tests/test_from_use.py"


class Project:
    """Its source is shop.py. `edits` maps a fault's id to a text in that, and what takes its place."""

    def __init__(self, write, root):
        self._write, self.root = write, root / "project"

    def make(self, files, edits, calls, *, subject):
        self.edits = edits
        for name, text in files.items():
            self._write(f"project/{name}", text)
        self._write("project/calls.jsonl", "".join(json.dumps(call) + "\n" for call in calls))
        faults = (
            f'[[fault]]\nid = "{name}"\nsummary = "{name} is wrong"\nfile = "shop.py"\n'
            f"find = {json.dumps(old)}\nreplace = {json.dumps(new)}\n"
            for name, (old, new) in edits.items()
        )
        self._write("project/faults.toml", "".join(faults))
        tables = '[generator]\ncalls = "calls.jsonl"\n[faults]\ncatalogue = "faults.toml"\n'
        self._write("project/study.toml", f"[subject]\n{subject}\n{tables}[tests]\n")

    def run(self):
        return pfail.run(self.root / "study.toml", out=self.root.with_name("run"), jobs=1, report=False)

    def write_tests(self, run):
        return pfail.write_tests(run, out=self.root / WRITTEN, jobs=1)

    def pytest_status(self, fault=None):
        copy = self.root.with_name(f"copy with {fault}")
        shutil.copytree(self.root, copy)
        if fault:
            (copy / "shop.py").write_text((copy / "shop.py").read_text().replace(*self.edits[fault]))
        before = self.contents(copy)
        command = [sys.executable, "-Pc", PYTEST, "-q", "--tb=line", "-p", "no:cacheprovider"]
        status = subprocess.run(command, cwd=copy).returncode
        assert self.contents(copy) == before
        return status

    @staticmethod
    def contents(folder):
        return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def project(write, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    for name in ("VIRTUAL_ENV", "CONDA_PREFIX", "PYTEST_ADDOPTS"):
        monkeypatch.delenv(name, raising=False)
    return Project(write, tmp_path)
