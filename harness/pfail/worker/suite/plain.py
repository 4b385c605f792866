"""The plain road: the project's own `python -m pytest`, on a copy with the fault's edits made on disk.

It has no probe, no hook and no fork of pfail's. Only the guards around the private copy remain.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Sequence

from pfail.worker.builds.import_hook import encoded
from pfail.worker.builds.source_code import apply_edits
from pfail.worker.hosts.surroundings import Setting
from pfail.worker.messages import Change
from pfail.worker.sandbox.gate import Gate
from pfail.worker.suite import deselection
from pfail.worker.suite.messages import Invocation, PlainRun
from pfail.worker.suite.pytest_session import last_words

_PLUGIN = "pfail_deselection"
_SUMMARY = re.compile(
    r"(?m)^(PASSED|FAILED|ERROR|SUBFAIL\w*(?:\[.*?\]|\(.*?\)| )*) ?(\S+?(?:\[.*?\])?)(?: - (.*))?$"
)
_TICK = 0.05


def run_plainly(
    setting: Setting,
    invocation: Invocation,
    changes: Sequence[Change],
    copied: Sequence[str],
    seconds: float,
    *,
    is_oracle: bool,
) -> PlainRun:
    """In a new process, which it binds. pytest is ended once it has printed nothing for `seconds`."""
    copy = setting.copy
    copy.restore()
    os.chdir(setting.job.folder)
    for path in copied:
        copy.mirror.make_real(copy.inside(path))
    os.mkdir(overlay := f"{copy.temporary}/pfail-overlay")
    places = [_edit(setting, change, overlay) for change in changes]
    command = [sys.executable, "-m", "pytest", *invocation.arguments, "-rfEp", "--tb=no", "--color=no"]
    if invocation.left_out:
        shutil.copy(deselection.__file__, f"{overlay}/{_PLUGIN}.py")
        with open(f"{overlay}/{_PLUGIN}.json", "w") as file:
            json.dump(invocation.left_out, file)
        command += ["-p", _PLUGIN]
    variables = {os.fsdecode(name): os.fsdecode(value) for name, value in vars(os.environ)["_data"].items()}
    variables["PYTHONPATH"] = os.pathsep.join([overlay, variables["PYTHONPATH"]])
    given = {
        name: value for name, value in (variables | dict(invocation.variables)).items() if value is not None
    }
    copy.changes.forget_opened()
    setting.supervisor.limit_resources()
    gate = Gate(copy, invocation.rights, setting.supervisor.stop, is_oracle=is_oracle)
    gate.shut()
    output, began = f"{copy.folder}/output", time.monotonic()
    with gate, open(output, "w+b") as file:
        process = subprocess.Popen(command, env=given, stdin=subprocess.DEVNULL, stdout=file, stderr=file)
        status = _wait(setting, process, file.fileno(), seconds)
        file.seek(0)
        summary = file.read().decode(errors="replace").rpartition("short test summary info")[2]
        lines = _SUMMARY.findall(summary)
        return PlainRun(
            status,
            {test: copy.outside(words) for outcome, test, words in lines if outcome != "PASSED"},
            tuple(test for outcome, test, _ in lines if outcome == "PASSED"),
            copy.outside(last_words(output)),
            time.monotonic() - began,
            not (copy.changes.is_instant and copy.changes.read()[1].isdisjoint(places)),
        )


def _edit(setting: Setting, change: Change, overlay: str) -> str:
    """Give the place of the edited file. An installed package is copied to where Python looks first."""
    copy, (place, text) = setting.copy, setting.job.files[change.file]
    if not os.path.realpath(place).startswith(copy.prefix):
        top = change.file.partition("/")[0]
        original = place.removesuffix(change.file) + top
        if not os.path.exists(f"{overlay}/{top}"):
            if os.path.isdir(original):
                shutil.copytree(original, f"{overlay}/{top}", ignore=shutil.ignore_patterns("__pycache__"))
            else:
                shutil.copy(original, overlay)
        place = f"{overlay}/{change.file}"
    return copy.write(place, encoded(apply_edits(text, change.edits)))


def _wait(setting: Setting, process: "subprocess.Popen[bytes]", output: int, seconds: float) -> int | None:
    size, since = 0, time.monotonic()
    while time.monotonic() - since < seconds:
        setting.supervisor.log.beat()
        try:
            return process.wait(_TICK)
        except subprocess.TimeoutExpired:
            if size != (size := os.fstat(output).st_size):
                since = time.monotonic()
    return None
