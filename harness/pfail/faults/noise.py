"""Noise: faults that a maintainer would not write a test for. It is told by what the code is."""

import ast
import re
from collections.abc import Container, Iterable, Iterator
from typing import Any

from pfail.faults.model import Kind

Span = tuple[tuple[int, int], tuple[int, int]]
"""A start and an end, each a line and a column as `ast` gives them."""

_LEVELS = {
    "trace",
    "debug",
    "info",
    "success",
    "warning",
    "warn",
    "error",
    "exception",
    "critical",
    "fatal",
    "log",
}
_MAKERS = {"getLogger", "get_logger", "getChild", "get_task_logger", "LoggerAdapter", "Logger"}
_LIBRARIES = {"logging", "loguru", "structlog"}
_STUBS = {"overload", "abstractmethod", "abstractproperty"}
_GENERATED = re.compile(r"(?im)^\s*#.*(@generated|do not edit|auto-?generated|\bgenerated (by|from|with))")
_SETTINGS = {"INSTALLED_APPS", "DATABASES", "MIDDLEWARE", "ROOT_URLCONF", "SECRET_KEY", "ALLOWED_HOSTS"}
_Function = ast.FunctionDef | ast.AsyncFunctionDef


class Loggers:
    """The names that hold a logger, wherever in the source they were given one."""

    def __init__(self, trees: Iterable[ast.Module]) -> None:
        self._names: set[str] = set()
        for tree in trees:
            self._names |= _bindings(tree)[0]

    def in_file(self, tree: ast.Module) -> set[str]:
        """A name that this file gives something else is none, whatever it is called."""
        own, others = _bindings(tree)
        return own | ({*self._names, ".logger"} - others)


def _bindings(tree: ast.Module) -> tuple[set[str], set[str]]:
    """The names that are given a logger, and those given anything else. An attribute's begins with a dot."""
    loggers, others, given = set[str](), set[str](), list[tuple[str, str]]()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            loggers.update(each.asname or each.name for each in node.names if each.name in _LIBRARIES)
        elif isinstance(node, ast.ImportFrom) and node.module == "loguru":
            loggers.update(each.asname or each.name for each in node.names)
        elif isinstance(node, ast.arg):
            is_logger = node.annotation and "Logger" in ast.unparse(node.annotation)
            (loggers if is_logger else others).add(node.arg)
        elif isinstance(node, ast.Assign | ast.AnnAssign) and node.value:
            values = (
                getattr(node.value, "values", [node.value])
                if isinstance(node.value, ast.BoolOp)
                else [node.value]
            )
            is_logger = any(isinstance(each, ast.Call) and _last(each.func) in _MAKERS for each in values)
            for target in node.targets if isinstance(node, ast.Assign) else [node.target]:
                if is_logger:
                    loggers.update({_name(target), f".{_last(target)}"})
                else:
                    given.append((_name(target), _name(node.value)))
    for target_name, value_name in given:
        (loggers if value_name in loggers else others).add(target_name)
    return loggers - {"", "."}, others - loggers


def noise_in(tree: ast.Module, text: str, loggers: set[str]) -> Iterator[tuple[Span, Kind]]:
    """The stretches of a file in which a fault is noise."""
    if _is_generated(tree, text):
        yield ((1, 0), (text.count("\n") + 2, 0)), "generated"
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.stmt) and _only_logs(node, loggers):
            yield _span(node), "logging"
        elif isinstance(node, ast.ClassDef):
            is_protocol = any(
                _last(getattr(base, "value", base) if isinstance(base, ast.Subscript) else base) == "Protocol"
                for base in node.bases
            )
            is_error = any(_last(base).endswith(("Error", "Exception", "Warning")) for base in node.bases)
            for method in (each for each in node.body if isinstance(each, _Function)):
                if is_protocol and _is_empty(method):
                    yield _span(method), "stubs"
                elif is_error:
                    yield from ((_span(part), "messages") for part in _own_wording(method))
        elif isinstance(node, _Function):
            decorators = {_last(each) for each in node.decorator_list}
            if "overload" in decorators or (
                _is_empty(node) and (decorators & _STUBS or isinstance(node.body[-1], ast.Raise))
            ):
                yield _span(node), "stubs"
            yield from ((_span(value), "messages") for value in _named_messages(node))
        yield from ((_span(part), "messages") for part in _wording(node))


def _is_generated(tree: ast.Module, text: str) -> bool:
    names = {
        _name(target)
        for node in tree.body
        for target in getattr(node, "targets", [getattr(node, "target", None)])
    }
    is_migration = {"revision", "down_revision"} <= names or any(
        isinstance(node, ast.ClassDef) and node.name == "Migration" and "Migration" in map(_last, node.bases)
        for node in tree.body
    )
    return (
        is_migration
        or len(names & _SETTINGS) > 1
        or bool(_GENERATED.search("\n".join(text.split("\n", 6)[:6])))
    )


def _only_logs(node: ast.stmt, loggers: set[str]) -> bool:
    if isinstance(node, ast.If | ast.For):
        return all(_only_logs(each, loggers) for each in (*node.body, *node.orelse))
    call = getattr(node, "value", None)
    if isinstance(node, ast.Assign | ast.AnnAssign):
        return isinstance(call, ast.Call) and _last(call.func) in _MAKERS
    if not (
        isinstance(node, ast.Expr) and isinstance(call, ast.Call) and isinstance(call.func, ast.Attribute)
    ):
        return False
    receiver = call.func.value
    while isinstance(receiver, ast.Call) and _last(receiver.func) in ("bind", "opt"):
        receiver = getattr(receiver.func, "value", receiver.func)
    is_logger = (
        _last(receiver.func) in _MAKERS if isinstance(receiver, ast.Call) else _name(receiver) in loggers
    )
    return call.func.attr in _LEVELS and is_logger


def _wording(node: ast.AST, names: Container[str] = ()) -> list[ast.expr]:
    """The parts of a `raise`, an `assert` or a warning that only its reader sees. `names` hold text."""
    if isinstance(node, ast.Assert):
        return [node.msg] if node.msg else []
    if isinstance(node, ast.Raise) and isinstance(node.exc, ast.Call):
        named = [
            each.value for each in node.exc.keywords if each.arg in ("message", "msg", "detail", "reason")
        ]
        return [each for each in (*node.exc.args[:2], *named) if _is_prose(each) or _name(each) in names]
    if isinstance(node, ast.Call) and ast.unparse(node.func) in ("warn", "warnings.warn"):
        return [
            *node.args[:1],
            *(each.value for each in node.keywords if each.arg in ("message", "stacklevel")),
        ]
    return []


def _own_wording(method: _Function) -> Iterator[ast.expr]:
    """That which an exception's class gives itself."""
    for node in ast.walk(method):
        if isinstance(node, ast.Call) and _last(node.func) == "__init__":
            yield from filter(_is_prose, node.args)
        elif isinstance(node, ast.Return) and node.value and method.name in ("__str__", "__repr__"):
            yield node.value


def _named_messages(function: _Function) -> Iterator[ast.expr]:
    """The values of the variables that are used for nothing but wording."""
    nodes = list(ast.walk(function))
    texts = {
        _name(each)
        for node in nodes
        if isinstance(node, ast.Assign) and _is_prose(node.value)
        for each in node.targets
    }
    worded = {id(part) for node in nodes for each in _wording(node, texts - {""}) for part in ast.walk(each)}
    uses: dict[str, list[bool]] = {}
    for node in nodes:
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load):
            uses.setdefault(node.id, []).append(id(node) in worded)
    for node in nodes:
        if isinstance(node, ast.Assign | ast.AugAssign) and _is_prose(node.value):
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            if all(all(uses.get(_name(target), [False])) for target in targets):
                yield node.value


def _is_prose(node: ast.AST) -> bool:
    """A code such as "E42" or "not_found" is for programs, and has no space."""
    return any(
        isinstance(part, ast.JoinedStr)
        or (isinstance(part, ast.Constant) and type(part.value) is str and " " in part.value)
        for part in ast.walk(node)
    )


def _is_empty(function: _Function) -> bool:
    return all(
        isinstance(each, ast.Pass)
        or (isinstance(each, ast.Expr) and isinstance(each.value, ast.Constant))
        or (
            isinstance(each, ast.Raise) and each.exc is not None and "NotImplemented" in ast.unparse(each.exc)
        )
        for each in function.body
    )


def _span(node: Any) -> Span:
    first = min([node, *getattr(node, "decorator_list", ())], key=lambda part: part.lineno)
    return (first.lineno, min(first.col_offset, node.col_offset)), (node.end_lineno, node.end_col_offset)


def _name(node: Any) -> str:
    return f".{node.attr}" if isinstance(node, ast.Attribute) else getattr(node, "id", "")


def _last(node: Any) -> str:
    return _name(node.func if isinstance(node, ast.Call) else node).lstrip(".")
