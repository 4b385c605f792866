"""A project on disk, pfail's verdicts on it, and a reference that shares none of pfail's code."""

import os
import re
import shutil
import subprocess
import sys

import pytest

from pfail.engine.suite.suite_run import SuiteOptions, run_suite
from pfail.faults.model import Edit, Fault
from pfail.study.loading import load_study
from pfail.study.sources import locate_sources

# A small suite is always run whole. These make it large enough for the shortcuts.
FILLER = """
import pytest

@pytest.mark.parametrize("number", range(41))
def test_filler(number):
    pass
"""


class Project:
    def __init__(self, write, root):
        self._write, self.root = write, root / "project"

    def write(self, files, *, study="", large=True):
        for name, text in {**files, **({"test_zz.py": FILLER} if large else {})}.items():
            self._write(f"project/{name}", text)
        self._write("project/study.toml", f'[subject]\nsource = ["shop"]\n{study}')

    def run(self, edits, **options):
        """`edits` maps a fault's id to a file, a text that occurs once in it, and what takes its place."""
        study = load_study(self.root / "study.toml")
        sources = locate_sources(study, for_suite=True)
        faults = []
        for name, (file, old, new) in edits.items():
            text = sources.files[file].text
            assert text.count(old) == 1, name
            start = text.index(old)
            line, column = 1 + text.count("\n", 0, start), start - text.rfind("\n", 0, start) - 1
            edit = Edit(file, start, start + len(old), new)
            faults.append(Fault(name, name, "catalogue", "", (edit,), file, line, column))
        return run_suite(study, sources, faults, SuiteOptions(**{"jobs": 1, **options}))

    def failing_plainly(self, file, old, new):
        """Edit a copy, run plain pytest, and give the tests and files that fail."""
        copy = self.root.with_name("copy")
        shutil.rmtree(copy, ignore_errors=True)
        shutil.copytree(self.root, copy)
        (copy / file).write_text((copy / file).read_text().replace(old, new))
        command = [sys.executable, "-B", "-m", "pytest", "-q", "-rfE", "--tb=no", "-p", "no:cacheprovider"]
        ended = subprocess.run(
            command, cwd=copy, capture_output=True, text=True, env=os.environ | {"COLUMNS": "500"}
        )
        failing = set(re.findall(r"^(?:FAILED|ERROR) (\S+)", ended.stdout, re.MULTILINE))
        return failing or ({"the session"} if ended.returncode else set())

    def check(self, edits, expected, **options):
        """pfail's statuses are as `expected`, and plain pytest bears them out, and the tests that are
        named."""
        record = self.run(edits, **options)
        assert {name: verdict.status for name, verdict in record.verdicts.items()} == expected
        for name, verdict in record.verdicts.items():
            failing = self.failing_plainly(*edits[name]) - record.set_aside.keys()
            assert bool(failing) == (verdict.status == "caught"), name
            if verdict.how == "failure":
                assert (
                    set(verdict.caught_by) == failing
                    if options.get("matrix")
                    else verdict.caught_by[0] in failing
                )
        return record


@pytest.fixture
def project(write, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    for name in ("VIRTUAL_ENV", "CONDA_PREFIX", "PYTEST_ADDOPTS"):
        monkeypatch.delenv(name, raising=False)
    return Project(write, tmp_path)
