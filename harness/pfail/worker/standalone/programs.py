"""Run a script or a module on one input."""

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
