"""A project on disk, pfail's verdicts on it, and a reference that shares none of pfail's code."""

import os
import re
import shutil
import subprocess
import sys

import pytest

from pfail.engine.bench import Workers
from pfail.engine.suite.workload import SuiteOptions, run_suite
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
# `python -m pytest` in each folder that it is given. pytest is imported only once, to save time.
PLAIN = """
import os, pdb, sys, pytest

while folder := sys.stdin.readline().strip():
    if not os.fork():
        os.chdir(folder)
        sys.path[0] = folder
        os.dup2(os.open(folder + ".txt", os.O_WRONLY | os.O_CREAT | os.O_TRUNC), 1)
        status = pytest.main(["-q", "-rfE", "--tb=no", "-p", "no:cacheprovider"])
        sys.stdout.flush()
        os._exit(status)
    print(os.wait()[1], flush=True)
"""


class Project:
    def __init__(self, write, root, plain):
        self._write, self.root, self._plain = write, root / "project", plain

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
        return run_suite(study, sources, faults, SuiteOptions(Workers(options.pop("jobs", 1)), **options))

    def failing_plainly(self, file, old, new):
        """Edit a copy, run plain pytest, and give the tests and files that fail."""
        copy = self.root.with_name("copy")
        shutil.rmtree(copy, ignore_errors=True)
        shutil.copytree(self.root, copy)
        (copy / file).write_text((copy / file).read_text().replace(old, new))
        print(copy, file=self._plain.stdin, flush=True)
        status, output = int(self._plain.stdout.readline()), copy.with_suffix(".txt").read_text()
        failing = set(re.findall(r"^(?:FAILED|ERROR) (\S+)", output, re.MULTILINE))
        return (failing or {"the session"}) if status else set()

    def check(self, edits, expected=None, **options):
        """pfail's statuses are as `expected`, and plain pytest bears them out, and the tests that are
        named."""
        record = self.run(edits, **options)
        assert not [note for note in record.notes if "contradicted" in note]
        statuses = {name: verdict.status for name, verdict in record.verdicts.items()}
        assert expected is None or statuses == expected
        for name, verdict in record.verdicts.items():
            failing = self.failing_plainly(*edits[name]) - record.set_aside.keys()
            assert bool(failing) == (verdict.status == "caught"), name
            if verdict.how == "failure" and options.get("matrix"):
                assert set(verdict.caught_by) == failing
            elif verdict.how == "failure":  # A case goes by its id on the oracle, which a fault may change.
                assert verdict.caught_by[0].partition("[")[0] in {test.partition("[")[0] for test in failing}
        return record


@pytest.fixture(scope="session")
def plain_pytest():
    variables = {"COLUMNS": "500", "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "PYTEST_ADDOPTS": ""}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-B", "-c", PLAIN], env=os.environ | variables, **pipes) as plain:
        yield plain


@pytest.fixture
def project(write, tmp_path, monkeypatch, plain_pytest):
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    for name in ("VIRTUAL_ENV", "CONDA_PREFIX", "PYTEST_ADDOPTS"):
        monkeypatch.delenv(name, raising=False)
    return Project(write, tmp_path, plain_pytest)
