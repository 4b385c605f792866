"""The one rule, followed to the letter: edit a fresh copy on disk, and run plain Python on one input.

Nothing here is pfail's. A *project* maps each file's name to its content, in which «right ⇒ wrong» marks a
fault. Answers are compared by their `repr`.
"""

import os
import re
import shutil
import signal
import subprocess
import sys
import tomllib
from contextlib import suppress
from itertools import count
from pathlib import Path

MARK = re.compile(r"«(.*?) ?⇒ ?(.*?)»", re.DOTALL)
_CPU_SECONDS = 3
_CALL = """
import sys
sys.path[0] = __import__("os").getcwd()
sys.path[:0] = [sys.path[0] + "/" + root for root in {roots!r}]
value = {value!r}
answer = __import__({module!r}, fromlist=["_"]).{function}(value)
if type(answer).__name__ == "coroutine":
    answer = __import__("asyncio").run(answer)
if type(answer).__name__ == "generator":
    answer = list(answer)
with open({result!r}, "w", encoding="utf-8") as file:
    file.write(ascii(answer) + "\\n" + ascii(value))
"""


def fault_names(project):
    return [
        f"F{number}" for number in range(1, 1 + sum(len(MARK.findall(text)) for text in project.values()))
    ]


def write_build(project, folder, faults=()):
    """A name such as `link -> target` makes a symbolic link, and a first line of #! an executable."""
    names = (f"F{number}" for number in count(1))
    for name, text in project.items():
        name, _, target = name.partition(" -> ")
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if target:
            path.symlink_to(target)
            continue
        path.write_text(
            MARK.sub(lambda mark: mark[2 if next(names) in faults else 1], text), encoding="utf-8"
        )
        if text.startswith("#!"):
            path.chmod(0o755)


def contents(folder):
    """Everything in a folder, but for Python's compiled files."""
    return {
        str(path.relative_to(folder)): (
            os.readlink(path) if path.is_symlink() else path.read_bytes() if path.is_file() else None
        )
        for path in Path(folder).rglob("*")
        if "__pycache__" not in path.parts
    }


def outcome(project, faults, value, scratch):
    """A dict of the answer and each effect, or else the word `crashed` or `hung`."""
    shutil.rmtree(scratch, ignore_errors=True)
    folder, temporary, result = scratch / "project", scratch / "tmp", scratch / "result"
    temporary.mkdir(parents=True)
    write_build(project, folder, faults)
    before = contents(folder)
    subject = tomllib.loads(project["study.toml"])["subject"]
    status, stdout = _run(_arguments(subject, value, result), str(value), folder, temporary)
    after = contents(folder)
    files = {
        name: after.get(name, "gone") for name in before | after if before.get(name, 0) != after.get(name, 0)
    }
    if status == -signal.SIGXCPU:
        return "hung"
    if "call" not in subject:
        raised = status == 1 and b"Traceback (most recent call last)" in (scratch / "stderr").read_bytes()
        return "crashed" if raised or status < 0 else {"answer": (stdout, status), "files": files}
    if not result.exists():
        return "crashed"
    answer, arguments = result.read_text().split("\n")
    return {"answer": answer, "arguments": arguments, "stdout": stdout, "files": files}


def table(project, inputs, scratch):
    """The indexes of the excluded inputs, and for each fault how it failed at each index that it did."""
    values = {repr(value): value for value in inputs}
    oracle = {key: outcome(project, (), value, scratch) for key, value in values.items()}
    oracle = {key: found for key, found in oracle.items() if isinstance(found, dict)}
    effects = tomllib.loads(project["study.toml"])["subject"].get("effects")
    if effects is None and len({found["answer"] for found in oracle.values()}) == 1:
        effects = ["arguments", "stdout", "files"]

    def verdict(fault, key):
        found = outcome(project, [fault], values[key], scratch)
        if isinstance(found, str):
            return found
        return (
            any(found.get(part) != oracle[key].get(part) for part in ["answer", *(effects or ())]) and "wrong"
        )

    failures = {}
    for fault in fault_names(project):
        verdicts = {key: verdict(fault, key) for key in oracle}
        failures[fault] = {at: how for at, value in enumerate(inputs) if (how := verdicts.get(repr(value)))}
    return [at for at, value in enumerate(inputs) if repr(value) not in oracle], failures


def _arguments(subject, value, result):
    if "call" in subject:
        module, function = subject["call"].split(":")
        roots = subject.get("path", [])
        return [
            "-c",
            _CALL.format(roots=roots, value=value, module=module, function=function, result=str(result)),
        ]
    return [subject["script"]] if "script" in subject else ["-m", subject["module"]]


def _run(arguments, stdin, folder, temporary):
    environment = {**os.environ, "TMPDIR": str(temporary), "PYTHONHASHSEED": "0"}
    environment.pop("PYTHONUNBUFFERED", None)
    command = [
        "sh",
        "-c",
        f'ulimit -c 0; ulimit -S -t {_CPU_SECONDS}; exec "$@"',
        "sh",
        sys.executable,
        *arguments,
    ]
    with open(folder.parent / "stdout", "wb") as stdout, open(folder.parent / "stderr", "wb") as stderr:
        streams = {"stdin": subprocess.PIPE, "stdout": stdout, "stderr": stderr}
        with subprocess.Popen(
            command, cwd=folder, env=environment, start_new_session=True, **streams
        ) as process:
            try:
                process.communicate(stdin.encode(), timeout=120)
            finally:
                with suppress(ProcessLookupError, PermissionError):
                    os.killpg(process.pid, signal.SIGKILL)
    return process.returncode, (folder.parent / "stdout").read_bytes()
