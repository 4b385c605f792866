import os
import shutil
import subprocess
import sys
import venv

import pytest


@pytest.fixture(autouse=True)
def no_active_environment(monkeypatch):
    for name in ("VIRTUAL_ENV", "CONDA_PREFIX"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def environment(tmp_path):
    """environment(name, **modules) makes a bare virtual environment, and returns its site-packages."""

    def environment(name=".venv", python=None, **modules):
        if python:
            subprocess.run([python, "-m", "venv", "--without-pip", tmp_path / name], check=True)
        else:
            venv.create(tmp_path / name, symlinks=True)
        (packages,) = (tmp_path / name).glob("lib/python3.*/site-packages")
        for module, text in modules.items():
            (packages / f"{module}.py").write_text(text)
        return packages

    return environment


@pytest.fixture(scope="session")
def newer_python():
    """A later Python than this one: $PFAIL_TEST_PYTHON, or one on PATH."""
    names = (f"python3.{minor}" for minor in range(14, sys.version_info[1], -1))
    question = f"import sys; sys.exit(sys.version_info[1] <= {sys.version_info[1]})"
    for command in filter(None, [os.environ.get("PFAIL_TEST_PYTHON"), *map(shutil.which, names)]):
        if subprocess.run([command, "-c", question], capture_output=True).returncode == 0:
            return command
    pytest.skip("there is no later Python on PATH or in PFAIL_TEST_PYTHON")
