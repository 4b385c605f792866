"""Run a script, a module or a test in a new Python."""

import os
import pathlib
import subprocess
import sys
import tempfile
import typing


class Finished(typing.NamedTuple):
    status: int
    stdout: str


def run_python(folder: pathlib.Path, words: list[str], given: str | bytes) -> Finished:
    """Run Python in `folder`. `given` is its standard input, or else is in the file that {input} names."""
    data = given.encode() if isinstance(given, str) else given
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "PYTHONUTF8": "1"}
    with tempfile.TemporaryDirectory() as scratch:
        (file := pathlib.Path(scratch, "input")).write_bytes(data)
        command = [word.replace("{input}", str(file)) for word in words]
        data = data if command == words else b""
        done = subprocess.run(
            [sys.executable, *command], input=data, cwd=folder, env=environment, stdout=subprocess.PIPE
        )
    return Finished(done.returncode, done.stdout.decode(errors="replace").replace(scratch, "{folder}"))


def move_to_new_python(test: typing.Any) -> bool:
    """Have pytest's `test` run where nothing has been imported or opened yet. False if this is that place."""
    if os.environ.get("TEST_ON_ITS_OWN") == test.name:
        return False
    environment = os.environ | {
        "TEST_ON_ITS_OWN": test.name,
        "PYTHONPATH": os.pathsep.join(sys.path),
        "PYTEST_ADDOPTS": "-q --tb=short --noconftest -p no:cacheprovider",
        "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
    }
    place = ["-c", os.devnull, "--rootdir", str(test.path.parent), f"{test.path}::{test.name}"]

    def run() -> None:
        assert subprocess.run([sys.executable, "-m", "pytest", *place], env=environment).returncode == 0

    test.runtest = run
    return True
