"""The tutorial's commands print what it shows. There, three dots stand for any text."""

import os
import re
import shutil
import subprocess
import sys
import venv
from pathlib import Path

import pytest

DOCS = Path(__file__).parents[1] / "docs"


def test_the_tutorials_commands_print_what_it_shows(tmp_path):
    project = shutil.copytree(DOCS / "parcels", tmp_path / "parcels")
    venv.create(project / ".venv", symlinks=True)
    (packages,) = project.glob(".venv/lib/*/site-packages")
    (packages / "with_pytest.pth").write_text(str(Path(pytest.__file__).parents[1]))
    path = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
    environment = os.environ | {"PATH": path, "COLUMNS": "100", "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    sessions = "".join(re.findall(r"```console\n(.*?)```", (DOCS / "tutorial.md").read_text(), re.DOTALL))
    steps = [step.split("\n", 1) for step in re.split(r"^\$ ", sessions, flags=re.MULTILINE)[1:]]
    assert sum(command.startswith("pfail ") for command, _ in steps) == 5
    for command, shown in steps:
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        ended = subprocess.run(command, shell=True, cwd=project, env=environment, **pipes)
        assert ended.returncode == 0, ended.stdout
        pattern = ".*".join(map(re.escape, re.split(r"\.\.\.\n", shown)))
        assert re.match(pattern, ended.stdout, re.DOTALL), f"{command}\n{ended.stdout}"
