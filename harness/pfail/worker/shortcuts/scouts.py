"""Find the inputs on which a changed expression ever has another value than the oracle's.

On the others the faulty build passes through the oracle's very states, and need not be run. One run of the
oracle scouts for many faults: before an expression that a fault changes, it works out the old and the new
value with the operations of `harmless`, which refuse whatever could have a side effect. A refusal counts as a
difference.
"""

import ast
from collections.abc import Mapping
from typing import Any

from pfail.blocks.finding import BELOW_HEADER
from pfail.blocks.trees import on_line
from pfail.worker.messages import Scout
from pfail.worker.shortcuts.differences import FunctionNode, same

PLACEHOLDER = b"\0pfail scout\0"
"""The constant that stands for a `harmless.Lookout`."""

_TESTED = (ast.If, ast.While, ast.IfExp, ast.Assert)
_OPAQUE = (ast.JoinedStr, ast.pattern, ast.arguments, ast.ClassDef, ast.FunctionDef, ast.AsyncFunctionDef)
_GROWING = (ast.Mult, ast.Mod, ast.Pow, ast.LShift)


class _Unsafe(Exception):
    """An expression cannot be evaluated a second time unnoticed."""


def plan_scout(file: str, function: FunctionNode, old: ast.stmt, new: ast.stmt | None) -> Scout | None:
    """Take the largest harmless expression that holds all that differs between two statements."""
    path = _path_to_difference(old, new) if new else []
    if not path or _holds_class(function):  # A lambda in a class's body cannot see that body's names.
        return None
    parents: list[ast.AST] = [old, *(ours for ours, _ in path)]
    for parent, (ours, theirs) in zip(parents, path, strict=False):
        if not isinstance(ours, ast.expr) or getattr(parent, "annotation", None) is ours:
            continue
        tested = isinstance(parent, _TESTED) and parent.test is ours
        try:
            values = [(_truth if tested else _harmless)(node) for node in (ours, theirs)]
        except _Unsafe:
            continue
        span = (ours.lineno, ours.col_offset, ours.end_lineno, ours.end_col_offset)
        return Scout(file, span, ast.unparse(ast.Tuple(values, ast.Load())))
    return None


def add_scouts(tree: ast.Module, scouts: Mapping[int, Scout]) -> None:
    """Put each numbered scout before its expression."""
    by_span: dict[object, list[str]] = {}
    for number, scout in scouts.items():
        lookout = repr(PLACEHOLDER)
        look = f"{lookout}.watching[{number}] and {lookout}.look({number}, lambda: {scout.values})"
        by_span.setdefault(scout.span, []).append(look)

    def scouted(node: Any) -> Any:
        if not isinstance(node, ast.expr):
            return node
        looks = by_span.pop((node.lineno, node.col_offset, node.end_lineno, node.end_col_offset), None)
        if not looks:
            return node
        tests = [on_line(ast.parse(look, mode="eval").body, node.lineno) for look in looks]
        return ast.copy_location(ast.BoolOp(ast.Or(), [*tests, node]), node)

    pending: list[ast.AST] = [tree]
    while pending:
        parent = pending.pop()
        if not isinstance(parent, ast.JoinedStr | ast.pattern):
            pending += ast.iter_child_nodes(parent)
            for field, value in ast.iter_fields(parent):
                setattr(parent, field, list(map(scouted, value)) if type(value) is list else scouted(value))
    if by_span:
        raise LookupError(f"no expression at {list(by_span)}")


def _path_to_difference(old: ast.AST, new: ast.AST) -> list[tuple[Any, Any]]:
    """Descend while exactly one child differs."""
    path = []
    while type(old) is type(new) and not isinstance(old, _OPAQUE):
        differing = []
        for field in old._fields:
            ours, theirs = getattr(old, field), getattr(new, field)
            paired = type(ours) is list and len(ours) == len(theirs)
            pairs = zip(ours, theirs, strict=True) if paired else [(ours, theirs)]
            differing += [pair for pair in pairs if not same(*pair)]
        if len(differing) != 1 or not all(isinstance(node, ast.AST) for node in differing[0]):
            break
        old, new = differing[0]
        path.append((old, new))
    return path


def _holds_class(function: FunctionNode) -> bool:
    pending: list[Any] = list(function.body)
    while pending:
        node = pending.pop()
        if isinstance(node, ast.ClassDef):
            return True
        for field in BELOW_HEADER:
            pending += getattr(node, field, ())
    return False


def _guard(operation: str, *arguments: ast.expr) -> ast.expr:
    return ast.Call(ast.Attribute(ast.Constant(PLACEHOLDER), operation, ast.Load()), list(arguments), [])


def _scalar(node: ast.expr) -> ast.expr:
    return node if isinstance(node, ast.Constant) else _guard("scalar", _harmless(node))


def _truth(node: ast.expr) -> ast.expr:
    if isinstance(node, ast.BoolOp):
        return ast.BoolOp(node.op, [_truth(value) for value in node.values])
    return _guard("truth", _harmless(node))


def _harmless(node: ast.expr) -> ast.expr:
    """Rewrite an expression so that it raises where it might run the subject's code or change anything."""
    match node:
        case ast.Constant() | ast.Name(ctx=ast.Load()):
            return node
        case ast.UnaryOp(ast.Not(), operand):
            return ast.UnaryOp(node.op, _truth(operand))
        case ast.UnaryOp(operator, operand):
            return ast.UnaryOp(operator, _scalar(operand))
        case ast.BoolOp(operator, values):
            return ast.BoolOp(operator, [_guard("testable", _harmless(value)) for value in values])
        case ast.BinOp(left, operator, right) if isinstance(operator, _GROWING):
            size = "small" if isinstance(operator, ast.Pow | ast.LShift) else "number"
            return ast.BinOp(_guard("number", _harmless(left)), operator, _guard(size, _harmless(right)))
        case ast.BinOp(left, operator, right):
            return ast.BinOp(_scalar(left), operator, _scalar(right))
        case ast.Compare(left, [ast.Is() | ast.IsNot()], [ast.Constant(None | True | False) as right]):
            return ast.Compare(_harmless(left), node.ops, [right])
        case ast.Compare(left, [ast.In() | ast.NotIn()], [right]):
            return ast.Compare(_scalar(left), node.ops, [_guard("searchable", _harmless(right))])
        case ast.Compare(left, operators, rights) if not any(
            isinstance(operator, ast.Is | ast.IsNot | ast.In | ast.NotIn) for operator in operators
        ):
            return ast.Compare(_scalar(left), operators, [_scalar(right) for right in rights])
        case ast.Tuple(items, ast.Load()):
            return ast.Tuple([_harmless(item) for item in items], ast.Load())
        case ast.Subscript(value, index, ast.Load()):
            if isinstance(index, ast.Slice):
                index = ast.Slice(*(end and _scalar(end) for end in (index.lower, index.upper, index.step)))
            else:
                index = _scalar(index)
            return ast.Subscript(_guard("indexable", _harmless(value)), index, ast.Load())
        case ast.Attribute(value, name, ast.Load()) if not name.startswith("__"):
            return _guard("field", _harmless(value), ast.Constant(name))
        case ast.Call(ast.Attribute(value, name), arguments, []):
            return _guard("method", _harmless(value), ast.Constant(name), *map(_harmless, arguments))
        case ast.Call(ast.Name() as function, arguments, []):
            return _guard("call", function, *map(_harmless, arguments))
    raise _Unsafe
