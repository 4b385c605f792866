"""Run a module once more, apart from the one that is imported, and tell whether a fault stays inside it.

The run is statement by statement, so only the statement with the fault is compiled for it. A statement
*leaks* if it could change something outside the module: it calls a function of another module, or has hold of
another module's mutable value. Libraries that only compute values do not count.
"""

import ast
import builtins
import sys
from collections.abc import Iterator, Sequence
from itertools import accumulate
from types import CodeType, FrameType, FunctionType, ModuleType
from typing import Any, NamedTuple

from pfail.blocks.constants import nested_code
from pfail.worker.builds.build_code import Builds
from pfail.worker.builds.source_code import apply_edits
from pfail.worker.messages import TextEdit
from pfail.worker.shortcuts.differences import FunctionNode

_COMPUTING = frozenset(
    {
        *("abc", "collections", "dataclasses", "datetime", "decimal", "enum", "fractions", "functools"),
        *("itertools", "math", "operator", "re", "string", "textwrap"),
        *("types", "typing", "typing_extensions"),
        *("unicodedata", "_abc", "_collections", "_collections_abc", "_functools", "_operator", "builtins"),
    }
)
_LEAKING_NAMES = frozenset(
    {
        *("open", "print", "input", "exec", "eval", "globals", "vars", "locals", "setattr", "delattr"),
        *("__import__", "register", "getcontext", "setcontext"),
    }
)
_ATOMS = (type(None), bool, int, float, complex, str, bytes, frozenset)
_OF_A_MODULE = ("__name__", "__package__", "__file__", "__path__", "__spec__", "__loader__", "__cached__")


class _Statement(NamedTuple):
    """Top-level statements that share no line with others. `nodes` are the parts that run at import."""

    start: int
    end: int
    line: int
    code: CodeType
    nodes: list[ast.AST]


class Twin(NamedTuple):
    """For each statement, `codes` has the module's own functions that it ran, or None if it called others."""

    names: dict[str, Any]
    statements: list[_Statement]
    codes: list[set[CodeType] | None]


class Twins:
    def __init__(self, builds: Builds, file: str, module: ModuleType) -> None:
        self._source = source = builds.source[file]
        self._budget = builds.budget
        self._live = vars(module)
        starts = [0, *accumulate(len(line) + 1 for line in source.text.split("\n"))]
        spans: list[list[int]] = []
        for node in source.parse(source.text).body:
            line = min(part.lineno for part in (node, *getattr(node, "decorator_list", ())))
            if not spans or spans[-1][1] < line:
                spans.append([line, line])
            spans[-1][1] = node.end_lineno or line
        self._statements = [
            self._compiled(starts[first - 1], starts[last], first, ()) for first, last in spans
        ]
        self.oracle = self._run(self._statements)
        self.imported = {id(v) for name, v in self.oracle.names.items() if self._live.get(name, self) is v}

    def again(self) -> Twin:
        return self._run(self._statements)

    def faulty(self, edits: Sequence[TextEdit]) -> Twin | None:
        """None unless the edits lie in one statement, and no docstring. Raises what the module raises."""
        statements = list(self._statements)
        for number, (start, end, line, _, nodes) in enumerate(statements):
            if all(start <= edit[0] and edit[1] < end for edit in edits):
                statements[number] = self._compiled(start, end, line, edits)
                is_same = _docstrings(nodes) == _docstrings(statements[number].nodes)
                return self._run(statements) if is_same else None
        return None

    def affected(self, twin: Twin, changed: set[str]) -> set[str] | None:
        """The names that the fault's values may have come to, given some that they have.

        None if they may leak.
        """
        (edited,) = (
            one for one, old in zip(twin.statements, self._statements, strict=True) if one is not old
        )
        names = set(changed)
        inside = set(nested_code(edited.code))
        for number, statement in enumerate(twin.statements):
            runs = [(twin, statement), (self.oracle, self._statements[number])]
            ran = [run.codes[number] for run, _ in runs]
            mentioned = {name for _, one in runs for name in _mentioned(one.nodes)}
            mentioned.update(name for codes in ran for code in codes or () for name in code.co_names)
            has_run_it = not inside.isdisjoint(ran[0] or ())
            if statement is edited or has_run_it or not names.isdisjoint(mentioned):
                if None in ran or mentioned & _LEAKING_NAMES or self._holds_others(runs, number):
                    return None
                names.update(_bound(statement.nodes))
                names.update(name for name in mentioned if self._is_own_data(name))
        return names

    def _is_own_data(self, name: str) -> bool:
        value = self.oracle.names.get(name)
        is_fixed = isinstance(value, (*_ATOMS, type, FunctionType, ModuleType))
        return not is_fixed and id(value) not in self.imported

    def _holds_others(self, runs: list[tuple[Twin, _Statement]], number: int) -> bool:
        for twin, statement in runs:
            if any(
                self._is_others(twin.names.get(n)) for code in twin.codes[number] or () for n in code.co_names
            ):
                return True
            inner = {id(node.value) for node in statement.nodes if isinstance(node, ast.Attribute)}
            called = {id(node.func) for node in statement.nodes if isinstance(node, ast.Call)}
            for node in statement.nodes:
                if isinstance(node, ast.Import | ast.ImportFrom):
                    return True
                if isinstance(node, ast.Name | ast.Attribute) and id(node) not in inner:
                    root, value = _resolved(node, twin.names)
                    is_passed = isinstance(node.ctx, ast.Load) and id(node) not in called
                    is_changed = isinstance(node, ast.Attribute) and not isinstance(node.ctx, ast.Load)
                    if is_changed and id(root) in self.imported:
                        return True
                    if self._is_others(root) and not (
                        is_passed and isinstance(value, (*_ATOMS, type, FunctionType))
                    ):
                        return True
        return False

    def _is_others(self, value: object) -> bool:
        if id(value) not in self.imported or isinstance(value, _ATOMS):
            return False
        if isinstance(value, ModuleType):
            return value.__name__.partition(".")[0] not in _COMPUTING
        if isinstance(value, tuple):
            return not all(isinstance(item, _ATOMS) for item in value)
        home = value if callable(value) and hasattr(value, "__module__") else type(value)
        return (
            isinstance(value, list | dict | set) or str(home.__module__).partition(".")[0] not in _COMPUTING
        )

    def _compiled(self, start: int, end: int, line: int, edits: Sequence[TextEdit]) -> _Statement:
        text = apply_edits(self._source.text[start:end], [(a - start, z - start, new) for a, z, new in edits])
        tree = self._source.parse("\n" * (line - 1) + text)
        nodes = list(_at_import(tree))
        tree.body[:0] = self._source.future or [ast.Pass(lineno=line, col_offset=0)] * (
            "__future__" not in text
        )
        return _Statement(start, end, line, self._budget.bind(self._source.compile(tree)), nodes)

    def _run(self, statements: list[_Statement]) -> Twin:
        names = {name: self._live[name] for name in _OF_A_MODULE if name in self._live}
        names.update(__builtins__=vars(builtins), __doc__=self._live.get("__doc__"))
        codes: list[set[CodeType] | None] = []

        def called(frame: FrameType, event: str, argument: object) -> None:
            if frame.f_globals is names:
                if (ran := codes[-1]) is not None and frame.f_code.co_flags & 1:  # A function, and no class.
                    ran.add(frame.f_code)
            elif frame.f_back and frame.f_back.f_globals is names:
                package = str(frame.f_globals.get("__name__")).partition(".")[0]
                if package not in _COMPUTING and package != "pfail" and not package.startswith("namedtuple_"):
                    codes[-1] = None

        sys.settrace(called)
        try:
            for statement in statements:
                codes.append(set())
                exec(statement.code, names)
        finally:
            sys.settrace(None)
        return Twin(names, statements, codes)


def _at_import(tree: ast.AST) -> Iterator[ast.AST]:
    pending = [tree]
    while pending:
        yield (node := pending.pop())
        bodies = set(map(id, node.body)) if isinstance(node, FunctionNode) else ()
        pending += (child for child in ast.iter_child_nodes(node) if id(child) not in bodies)


def _docstrings(nodes: list[ast.AST]) -> list[str]:
    """They may hold doctests."""
    texts = (node.value for node in nodes if isinstance(node, ast.Expr))
    return [str(text.value) for text in texts if isinstance(text, ast.Constant)]


def _mentioned(nodes: list[ast.AST]) -> Iterator[str]:
    for node in nodes:
        if isinstance(node, ast.Name | ast.Attribute):
            yield node.id if isinstance(node, ast.Name) else node.attr


def _bound(nodes: list[ast.AST]) -> Iterator[str]:
    for node in nodes:
        if isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Load):
            yield node.id
        elif isinstance(node, FunctionNode | ast.ClassDef):
            yield node.name


def _resolved(node: ast.expr, names: dict[str, Any]) -> tuple[object, object]:
    """For a dotted name, the values of its first part and of the whole. No code is run to find them."""
    if isinstance(node, ast.Name):
        return names.get(node.id), names.get(node.id)
    if not isinstance(node, ast.Attribute):
        return None, None
    root, owner = _resolved(node.value, names)
    return root, vars(owner).get(node.attr, root) if isinstance(owner, ModuleType | type) else root
