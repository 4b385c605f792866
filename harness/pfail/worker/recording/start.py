"""Find the function in a new Python, as soon as its module has defined it.

A script does all its work before its last statement ends, and a later statement may wrap the function in
another. So a probe looks at the name again after each statement at the module's top level.
"""

import ast
import os
import sys
from types import CodeType, FunctionType, ModuleType
from typing import Any

from pfail.blocks.constants import bind
from pfail.blocks.trees import is_preamble, on_line
from pfail.worker.injection.files import ProbedFiles
from pfail.worker.injection.hooks import install
from pfail.worker.recording.ledger import Ledger
from pfail.worker.recording.ordered import OrderedRecorder
from pfail.worker.recording.pickles import SCRIPT_NAMES
from pfail.worker.recording.recorder import Recorder
from pfail.worker.recording.taps import Listener, Tap
from pfail.worker.recording.targets import Target, find_target, instance_target
from pfail.worker.recording.wrappers import WrapperTap

TARGET, ORDERED = "target", "ordered"
_PLACEHOLDER = "pfail: the finder"


def start(folder: str) -> None:
    with open(os.path.join(folder, TARGET), encoding="utf-8") as file:
        module, _, path = file.read().partition(":")
    ledger = Ledger(folder)
    ledger.append(None, {"note": "started"})
    kind = OrderedRecorder if os.path.exists(os.path.join(folder, ORDERED)) else Recorder
    finder = _Finder(module, path, ledger, kind(ledger, module))
    if module in sys.modules:
        finder.examine(vars(sys.modules[module]), True)
    install(finder)


class _Finder(ProbedFiles):
    def __init__(self, module: str, path: str, ledger: Ledger, recorder: Recorder) -> None:
        self._module = module
        self._path = path.removesuffix("()")
        stem = os.sep + module.replace(".", os.sep)
        self._endings = (f"{stem}.py", f"{stem}{os.sep}__init__.py")
        self._ledger = ledger
        self._listener: Listener = _Factory(recorder) if path.endswith("()") else recorder
        self._taps: dict[int, Tap] = {}  # By namespace: a script may also be imported.
        self._decorated: dict[int, FunctionType] = {}  # By namespace too.

    def __contains__(self, path: object) -> bool:
        """Other packages may have files of this name too. `look` tells them apart."""
        if not isinstance(path, str | os.PathLike):
            return False
        path = os.fsdecode(path)
        return path.endswith(self._endings) or (not os.path.isabs(path) and os.path.abspath(path) in self)

    def add_probes(self, tree: ast.Module, source: bytes, path: str) -> None:
        for node in tree.body:
            if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef) and node.name == self._path:
                node.decorator_list = [part for each in node.decorator_list for part in _probed(each)]
        _probe_after_each(tree.body, tree)
        tree.body.append(_probe(tree.body[-1].lineno if tree.body else 1, last=True))

    def bind(self, code: CodeType) -> CodeType:
        return bind(code, {_PLACEHOLDER: self})

    def note(self, path: str, reason: str) -> None:
        self._ledger.append(None, {"note": "unprobed", "reason": reason})

    def decorating(self, value: Any) -> Any:
        """Sees what each decorator is given, since one may hide the function inside an object."""
        if type(value) is FunctionType:
            self._decorated[id(sys._getframe(1).f_globals)] = value
        return value

    def look(self, last: bool) -> None:
        namespace = sys._getframe(1).f_globals
        if namespace.get("__name__") in (self._module, *SCRIPT_NAMES):
            self.examine(namespace, last)

    def examine(self, namespace: dict[str, Any], last: bool) -> None:
        target, tap = find_target(namespace, self._path), self._taps.get(id(namespace))
        if target and not any(each.covers(target) for each in self._taps.values()):
            if tap:
                tap.remove()
            tap = self._taps[id(namespace)] = self._tap(target, self._decorated.pop(id(namespace), None))
            self._ledger.append(None, {"note": "found"})
        if tap:
            tap.keep_signature()
        elif last and not target:
            self._ledger.append(None, {"note": "missing", "names": _names_in(namespace)})

    def _tap(self, target: Target, decorated: FunctionType | None) -> Tap:
        if decorated and target.function and target.receiver is target.bound and not target.constructs:
            return WrapperTap(target, decorated, self._listener)
        return Tap(target, self._listener)


class _Factory:
    """Records the calls of what a function returns, such as the application that `create_app()` makes."""

    def __init__(self, recorder: Recorder) -> None:
        self._recorder = recorder
        self._tap: Tap | None = None

    def called(self, args: tuple[Any, ...], *rest: Any) -> tuple[tuple[Any, ...], float]:
        return args, 0.0

    def missed(self, reason: str) -> None:
        """It is not the factory's calls that count."""

    def returned(self, ticket: float, result: Any) -> Any:
        if (target := instance_target(result)) and not (self._tap and self._tap.covers(target)):
            if self._tap:
                self._tap.remove()
            self._tap = Tap(target, self._recorder)
        return result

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


def _probed(decorator: ast.expr) -> list[ast.expr]:
    probe: Any = on_line(ast.parse(f"{_PLACEHOLDER!r}.decorating").body[0], decorator.lineno)
    return [decorator, probe.value]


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
