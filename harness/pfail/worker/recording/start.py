"""Find the function in a new Python, as soon as its module has defined it.

A script does all its work before its last statement ends, and a later statement may wrap the function in
another. So a probe looks at the name again after each statement at the module's top level.
"""

import ast
import os
import sys
from types import CodeType, ModuleType
from typing import Any

from pfail.blocks.constants import bind
from pfail.blocks.trees import is_preamble, on_line
from pfail.worker.injection.files import ProbedFiles
from pfail.worker.injection.hooks import install
from pfail.worker.recording.ledger import Ledger
from pfail.worker.recording.recorder import Recorder
from pfail.worker.recording.taps import Listener, Tap
from pfail.worker.recording.targets import find_target, instance_target

TARGET = "target"
_PLACEHOLDER = "pfail: the finder"
_AS_SCRIPT = ("__main__", "__mp_main__")


def start(folder: str) -> None:
    with open(os.path.join(folder, TARGET), encoding="utf-8") as file:
        module, _, path = file.read().partition(":")
    ledger = Ledger(folder)
    ledger.append(None, {"note": "started"})
    finder = _Finder(module, path, ledger)
    if module in sys.modules:
        finder.examine(vars(sys.modules[module]), True)
    install(finder)


class _Finder(ProbedFiles):
    def __init__(self, module: str, path: str, ledger: Ledger) -> None:
        self._module = module
        self._path = path.removesuffix("()")
        stem = os.sep + module.replace(".", os.sep)
        self._endings = (f"{stem}.py", f"{stem}{os.sep}__init__.py")
        self._ledger = ledger
        recorder = Recorder(ledger, module)
        self._listener: Listener = _Factory(recorder) if path.endswith("()") else recorder
        self._taps: dict[int, Tap] = {}  # By namespace: a script may also be imported.

    def __contains__(self, path: object) -> bool:
        """Other packages may have files of this name too. `look` tells them apart."""
        if not isinstance(path, str | os.PathLike):
            return False
        path = os.fsdecode(path)
        return path.endswith(self._endings) or (not os.path.isabs(path) and os.path.abspath(path) in self)

    def add_probes(self, tree: ast.Module, source: bytes, path: str) -> None:
        _probe_after_each(tree.body, tree)
        tree.body.append(_probe(tree.body[-1].lineno if tree.body else 1, last=True))

    def bind(self, code: CodeType) -> CodeType:
        return bind(code, {_PLACEHOLDER: self})

    def note(self, path: str, reason: str) -> None:
        self._ledger.append(None, {"note": "unprobed", "reason": reason})

    def look(self, last: bool) -> None:
        namespace = sys._getframe(1).f_globals
        if namespace.get("__name__") in (self._module, *_AS_SCRIPT):
            self.examine(namespace, last)

    def examine(self, namespace: dict[str, Any], last: bool) -> None:
        target, tap = find_target(namespace, self._path), self._taps.get(id(namespace))
        if target and not any(each.covers(target) for each in self._taps.values()):
            if tap:
                tap.remove()
            tap = self._taps[id(namespace)] = Tap(target, self._listener)
            self._ledger.append(None, {"note": "found"})
        if tap:
            tap.keep_signature()
        elif last and not target:
            self._ledger.append(None, {"note": "missing", "names": _names_in(namespace)})


class _Factory:
    """Records the calls of what a function returns, such as the application that `create_app()` makes."""

    def __init__(self, recorder: Recorder) -> None:
        self._recorder = recorder
        self._tap: Tap | None = None

    def called(self, args: tuple[Any, ...], *rest: Any) -> tuple[tuple[Any, ...], float]:
        return args, 0.0

    def returned(self, result: Any) -> None:
        if (target := instance_target(result)) and not (self._tap and self._tap.covers(target)):
            if self._tap:
                self._tap.remove()
            self._tap = Tap(target, self._recorder)

    def raised(self, ticket: float, error: BaseException) -> None:
        """It made nothing to record."""


def _probe_after_each(body: list[ast.stmt], tree: ast.Module) -> None:
    probed = []
    for statement in body:
        if isinstance(statement, ast.If | ast.Try | ast.With):
            for part in (statement, *getattr(statement, "handlers", ())):
                for name in ("body", "orelse", "finalbody"):
                    _probe_after_each(getattr(part, name, []), tree)
        probed.append(statement)
        if not is_preamble(statement, tree):
            probed.append(_probe(statement.lineno, last=False))
    body[:] = probed


def _probe(line: int, *, last: bool) -> ast.stmt:
    return on_line(ast.parse(f"{_PLACEHOLDER!r}.look({last})").body[0], line)


def _names_in(namespace: dict[str, Any]) -> list[str]:
    """What the user may have meant."""
    names = []
    for name, value in list(namespace.items()):
        if callable(value) and type(value) is not ModuleType:
            names.append(name)
        if issubclass(type(value), type):
            names += [f"{name}.{method}" for method in vars(value) if not method.startswith("__")]
    return names[:2000]
