"""What `pfail init` can learn about a function, a script or a module without running it."""

import ast
import json
import re
import subprocess
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from pfail.errors import InputError
from pfail.study.model import SourceFile
from pfail.study.modules import find_module
from pfail.study.pythons.launch import activated
from pfail.study.pythons.model import Python
from pfail.study.source_files import read_source
from pfail.study.starter import signature
from pfail.text import nearest

_IMPORT_SECONDS = 60
_REMEDY = "If it is a program and not a function, give its path, or -m and its module."
_REMEDY_FOR_MISSING = (
    "Install what is missing, name its package with --requires, or name its environment with --python."
)


def describe_call(call: str, roots: Sequence[Path], python: Python) -> dict[str, Any]:
    """Import the function in another process, and return what `signature.describe` finds there."""
    description = _imported(call, roots, python)
    if "missing" in description:
        close = nearest(description["missing"], description["choices"])
        choices = ", ".join(description["choices"][:20]) or "nothing that can be called"
        guess = f"Did you mean {close}?" if close else f"It has {choices}."
        raise InputError(f"{call}: there is no {description['missing']} there. {guess}")
    if not description["parameters"] and not description["instance"]:
        raise InputError(f"{call} takes no argument, so no input can reach it. {_REMEDY}")
    return description


def _imported(call: str, roots: Sequence[Path], python: Python) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as scratch:
        answer = Path(scratch, "answer.json")
        command = [python.executable, "-P", "-B", signature.__file__, answer, *call.split(":")]
        try:
            subprocess.run(
                list(map(str, [*command, *roots])),
                env=activated(python.executable),
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                timeout=_IMPORT_SECONDS,
            )
        except subprocess.TimeoutExpired:
            raise InputError(f"{call}: its import took over {_IMPORT_SECONDS} seconds. {_REMEDY}") from None
        if not answer.exists():
            raise InputError(f"{call}: Python ended while importing it. {_REMEDY}")
        description: dict[str, Any] = json.loads(answer.read_text(encoding="utf-8"))
    if "error" in description:
        is_missing = description["error"].startswith("ModuleNotFoundError")
        remedy = _REMEDY_FOR_MISSING if is_missing else _REMEDY
        raise InputError(f"{call} cannot be loaded: {description['error']}. {remedy}")
    return description


def local_imports(script: Path) -> list[str]:
    """The modules and packages beside a script that it imports, directly or through each other."""
    found: list[str] = []
    pending = [script]
    while pending:
        for name in _imported_names(pending.pop()):
            location = find_module(name, [script.parent])
            file = location.file if location else None
            if name in found or not file or file == script or file.suffix != ".py":
                continue
            if file in (script.parent / f"{name}.py", script.parent / name / "__init__.py"):
                found.append(name)
                pending.append(file)
    return sorted(found)


def reads_stdin(text: str) -> bool:
    return re.search(r"\b(stdin|fileinput|input\(|open\(0\b)", text) is not None


def data_tables(files: Iterable[SourceFile]) -> list[str]:
    return [file.name for file in files if _is_data_table(file.text)]


def _is_data_table(text: str) -> bool:
    """Whether a file is little but thousands of constants, as generated Unicode or parser tables are."""
    try:
        nodes = list(ast.walk(ast.parse(text)))
    except (SyntaxError, RecursionError):
        return False
    constants = sum(isinstance(node, ast.Constant) for node in nodes)
    return constants > max(1000, 20 * sum(isinstance(node, ast.stmt) for node in nodes))


def _imported_names(path: Path) -> list[str]:
    try:
        tree = ast.parse(read_source(path))
    except SyntaxError as error:
        raise InputError(f"{path}, line {error.lineno}: this is not Python: {error.msg}. Mend it.") from None
    names = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            names.append(node.module)
    return [name.partition(".")[0] for name in names]


def check_runnable(module: str, roots: Sequence[Path]) -> None:
    location = find_module(module, roots)
    if location and location.folders:
        location = find_module(f"{module}.__main__", roots)
    elif location and location.file and not re.search(rb"__main__|^\S.*\(", location.file.read_bytes(), re.M):
        location = None
    if not location:
        raise InputError(f"{module} cannot be run with python -m. Name a function, as in {module}:parse.")
