"""Find the inputs on which a changed expression ever has another value than the oracle's.

On the others the faulty build passes through the oracle's very states, and need not be run. One run of the
oracle scouts for many faults: before an expression that a fault changes, it works out the old and the new
value with the operations of `lookout`, which refuse whatever could have a side effect. A refusal counts as a
difference.
"""

import ast
from collections.abc import Callable, Mapping
from typing import Any

from pfail.blocks.finding import BELOW_HEADER
from pfail.blocks.trees import on_line
from pfail.worker.messages import Scout
from pfail.worker.shortcuts.differences import FunctionNode, same

PLACEHOLDER = b"\0pfail scout\0"
"""The constant that stands for a `SafeOperations`."""

_TESTED = (ast.If, ast.While, ast.IfExp, ast.Assert)
_OPAQUE = (ast.JoinedStr, ast.pattern, ast.arguments, ast.ClassDef, ast.FunctionDef, ast.AsyncFunctionDef)
_GROWING = (ast.Mult, ast.Mod, ast.Pow, ast.LShift)


class Unsafe(Exception):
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
            values = [(_truth if tested else harmless)(node) for node in (ours, theirs)]
        except Unsafe:
            continue
        span = (ours.lineno, ours.col_offset, ours.end_lineno, ours.end_col_offset)
        return Scout(file, span, ast.unparse(ast.Tuple(values, ast.Load())))
    return None


def add_scouts(tree: ast.Module, scouts: Mapping[int, Scout]) -> None:
    """Put each numbered scout before its expression."""

    def scouted(node: ast.expr, own: Mapping[int, Scout]) -> ast.expr:
        looks = (
            f"{PLACEHOLDER!r}.watching[{number}] and {PLACEHOLDER!r}.look({number}, lambda: {scout.values})"
            for number, scout in own.items()
        )
        tests = [on_line(ast.parse(look, mode="eval").body, node.lineno) for look in looks]
        return ast.copy_location(ast.BoolOp(ast.Or(), [*tests, node]), node)

    wrap_expressions(tree, scouts, scouted)


def wrap_expressions(
    tree: ast.Module, scouts: Mapping[int, Scout], wrap: Callable[[ast.expr, Mapping[int, Scout]], ast.expr]
) -> None:
    """Replace each expression that has scouts by what `wrap` makes of it and them."""
    by_span: dict[object, dict[int, Scout]] = {}
    for number, scout in scouts.items():
        by_span.setdefault(scout.span, {})[number] = scout

    def scouted(node: Any) -> Any:
        if not isinstance(node, ast.expr):
            return node
        own = by_span.pop((node.lineno, node.col_offset, node.end_lineno, node.end_col_offset), None)
        return wrap(node, own) if own else node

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


def guard(operation: str, *arguments: ast.expr) -> ast.Call:
    return ast.Call(ast.Attribute(ast.Constant(PLACEHOLDER), operation, ast.Load()), list(arguments), [])


def scalar(node: ast.expr) -> ast.expr:
    return node if isinstance(node, ast.Constant) else guard("scalar", harmless(node))


def _truth(node: ast.expr) -> ast.expr:
    if isinstance(node, ast.BoolOp):
        return ast.BoolOp(node.op, [_truth(value) for value in node.values])
    return guard("truth", harmless(node))


def harmless(node: ast.expr) -> ast.expr:
    """Rewrite an expression so that it raises where it might run the subject's code or change anything."""
    match node:
        case ast.Constant() | ast.Name(ctx=ast.Load()):
            return node
        case ast.UnaryOp(ast.Not(), operand):
            return ast.UnaryOp(node.op, _truth(operand))
        case ast.UnaryOp(operator, operand):
            return ast.UnaryOp(operator, scalar(operand))
        case ast.BoolOp(operator, values):
            return ast.BoolOp(operator, [guard("testable", harmless(value)) for value in values])
        case ast.BinOp(left, operator, right) if isinstance(operator, _GROWING):
            size = "small" if isinstance(operator, ast.Pow | ast.LShift) else "number"
            return ast.BinOp(guard("number", harmless(left)), operator, guard(size, harmless(right)))
        case ast.BinOp(left, operator, right):
            return ast.BinOp(scalar(left), operator, scalar(right))
        case ast.Compare(left, [ast.Is() | ast.IsNot()], [ast.Constant(None | True | False) as right]):
            return ast.Compare(harmless(left), node.ops, [right])
        case ast.Compare(left, [ast.In() | ast.NotIn()], [right]):
            return ast.Compare(scalar(left), node.ops, [guard("searchable", harmless(right))])
        case ast.Compare(left, operators, rights) if not any(
            isinstance(operator, ast.Is | ast.IsNot | ast.In | ast.NotIn) for operator in operators
        ):
            return ast.Compare(scalar(left), operators, [scalar(right) for right in rights])
        case ast.Tuple(items, ast.Load()):
            return ast.Tuple([harmless(item) for item in items], ast.Load())
        case ast.Subscript(value, index, ast.Load()):
            if isinstance(index, ast.Slice):
                index = ast.Slice(*(end and scalar(end) for end in (index.lower, index.upper, index.step)))
            else:
                index = scalar(index)
            return ast.Subscript(guard("indexable", harmless(value)), index, ast.Load())
        case ast.Attribute(value, name, ast.Load()) if not name.startswith("__"):
            return guard("field", harmless(value), ast.Constant(name))
        case ast.Call(ast.Attribute(value, name), arguments, []):
            return guard("method", harmless(value), ast.Constant(name), *map(harmless, arguments))
        case ast.Call(ast.Name() as function, arguments, []):
            return guard("call", function, *map(harmless, arguments))
    raise Unsafe
