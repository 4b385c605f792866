"""Find the interpreter of an environment, and ask it what it is."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

from pfail.errors import InputError
from pfail.study.pythons.launch import activated
from pfail.study.pythons.model import Python, own_python

OLDEST, NEWEST = (3, 11), (3, 15)
_SECONDS = 120
_NAMES = (".venv", "venv", "env", ".conda", ".pixi/envs/default")
# Any Python, however old, can run this.
_QUESTION = (
    "import sys; sys.path[:] = filter(None, sys.path); import json; print(''); print(json.dumps(['pfail', "
    "sys.executable, sys.version.split()[0], sys.version_info[:2], "
    "getattr(getattr(sys, 'implementation', 0), 'name', 'cpython'), sys.path]))"
)
_REMEDY = 'Give the folder of an environment, such as ".venv", or the path of an interpreter.'


def find_interpreter(text: str, base: Path) -> Path:
    """An environment's folder or an interpreter's path, from `base`; or else a command such as python3.13."""
    path = Path(os.path.abspath(base / os.path.expanduser(text.replace("\\", "/"))))
    if os.path.isdir(path):
        if found := _interpreter_of(path):
            return found
        if os.path.lexists(path / "bin" / "python"):
            raise InputError(f"{path}: the Python that this environment was made from is gone. Make it anew.")
        raise InputError(f"{path} is no Python environment, since it has no bin/python. {_REMEDY}")
    if os.path.lexists(path):
        return path
    if "/" not in text and (command := shutil.which(text)):
        return Path(os.path.abspath(command))
    raise InputError(f"there is no environment or interpreter {path}. {_REMEDY}")


def project_interpreters(folder: Path) -> dict[Path, str]:
    """The interpreters that a project in `folder` may be meant for, best first, each with words for it."""
    places = [(os.environ.get("VIRTUAL_ENV"), "the active environment")]
    # Conda's base is active in every shell of many machines, so it says little about this project.
    conda, is_base = os.environ.get("CONDA_PREFIX"), os.environ.get("CONDA_DEFAULT_ENV") == "base"
    places.append((None if is_base else conda, "the active environment"))
    places += [(str(home / name), "the project's environment") for home in _homes(folder) for name in _NAMES]
    places.append((conda, "the active environment"))
    found: dict[Path, str] = {}
    for place, words in places:
        if place and (interpreter := _interpreter_of(Path(os.path.abspath(place)))):
            found.setdefault(interpreter, f"{words}, {interpreter.parents[1]}")
    return found


def is_own(interpreter: Path) -> bool:
    """Whether this is surely pfail's own, told without starting it."""
    own = Path(sys.executable)
    return interpreter.parent.resolve() == own.parent.resolve() and interpreter.resolve() == own.resolve()


def inspect_python(interpreter: Path) -> Python:
    """Raises InputError unless it starts, and is of a version that pfail can run a subject in."""
    if is_own(interpreter):
        return own_python()
    try:
        ended = subprocess.run(
            [interpreter, "-c", _QUESTION],
            env=activated(interpreter),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_SECONDS,
        )
    except OSError as error:
        raise InputError(f"{interpreter} cannot be run: {error.strerror}. {_REMEDY}") from None
    except subprocess.TimeoutExpired:
        raise InputError(f"{interpreter} did not answer in {_SECONDS} seconds. {_REMEDY}") from None
    answers = [line for line in ended.stdout.splitlines() if line.startswith(b'["pfail", ')]
    if not answers:
        said = ended.stderr.decode(errors="replace").strip().rpartition("\n")[2][:300]
        raise InputError(f"{interpreter} is not a working Python{f' ({said})' if said else ''}. {_REMEDY}")
    _, executable, version, numbers, kind, path = json.loads(answers[0])
    if kind != "cpython" or not OLDEST <= tuple(numbers) <= NEWEST:
        raise InputError(
            f"{interpreter} is {'Python' if kind == 'cpython' else kind} {version}, and pfail runs subjects "
            f"in CPython 3.{OLDEST[1]} to 3.{NEWEST[1]}. Make an environment with one of those."
        )
    real = Path(executable or interpreter)  # A shim, such as pyenv's, stands for another program.
    if is_own(real):
        return own_python()
    return Python(real, version, tuple(map(Path, path)), f"The subject runs in Python {version}, {real}.")


def _homes(folder: Path) -> list[Path]:
    """The folder, and if it lies within a project, those above it as far as the project's root."""
    line = [folder, *folder.parents]
    for depth, each in enumerate(line):
        if any(os.path.lexists(each / mark) for mark in ("pyproject.toml", "setup.py", ".git")):
            return line[: depth + 1]
    return [folder]


def _interpreter_of(folder: Path) -> Path | None:
    paths = (folder / "bin" / name for name in ("python", "python3"))
    return next(filter(os.path.isfile, paths), None)
