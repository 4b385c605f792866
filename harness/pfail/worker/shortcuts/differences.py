"""Find where an edited function first can act differently from the oracle's.

Control enters a list of statements only at its top. So two functions act alike until a differing statement is
reached, unless the edit acts from afar: by changing a name's scope, or by making a nested function a
generator.
"""

import ast
from collections.abc import Iterator
from types import CodeType
from typing import Any

FunctionNode = ast.FunctionDef | ast.AsyncFunctionDef
_BODIES = ("body", "orelse", "finalbody")
_CLAUSES = ("handlers", "cases")


def same(old: Any, new: Any) -> bool:
    """Compare trees apart from their positions. `1`, `1.0` and `True` differ."""
    kind = type(old)
    if kind is not type(new):
        return False
    if kind is list:
        return len(old) == len(new) and all(map(same, old, new))
    if kind is ast.Name:
        return bool(old.id == new.id and type(old.ctx) is type(new.ctx))
    if isinstance(old, ast.AST):
        return all(same(getattr(old, field), getattr(new, field)) for field in old._fields)
    return bool(old == new)


def same_header(old: ast.AST, new: ast.AST) -> bool:
    """Are these one kind of compound statement or clause, alike in all but the statements of their bodies?"""
    if type(old) is not type(new) or not any(field in old._fields for field in ("body", "cases")):
        return False
    if _docstring(old) != _docstring(new):
        return False
    for field in old._fields:
        ours, theirs = getattr(old, field), getattr(new, field)
        if field in _CLAUSES:
            alike = len(ours) == len(theirs) and all(map(same_header, ours, theirs))
        else:
            alike = bool(ours) == bool(theirs) if field in _BODIES else same(ours, theirs)
        if not alike:
            return False
    return True


def _docstring(node: ast.AST) -> str | None:
    return ast.get_docstring(node, clean=False) if isinstance(node, FunctionNode) else None


def differences(old: ast.AST, new: ast.AST, edited: range) -> Iterator[tuple[ast.stmt, ast.stmt | None]]:
    """Yield statements of `old`, one of which is reached before the two can differ.

    The two have the same header, and the same text outside the `edited` lines. Each statement comes with the
    one that took its place, if just one did.
    """
    for field in _CLAUSES:
        for ours, theirs in zip(getattr(old, field, ()), getattr(new, field, ()), strict=True):
            yield from differences(ours, theirs, edited)
    for field in _BODIES:
        olds, news = getattr(old, field, []), getattr(new, field, [])
        pairs = [pair for pair in zip(olds, news, strict=False) if not _untouched(*pair, edited)]
        if len(olds) != len(news):
            last_shared = olds[min(len(news), len(olds) - 1)]
            yield next((ours for ours, theirs in pairs if not same(ours, theirs)), last_shared), None
            continue
        for ours, theirs in pairs:
            if same_header(ours, theirs):
                yield from differences(ours, theirs, edited)
            elif not same(ours, theirs):
                yield ours, theirs


def _untouched(old: ast.stmt, new: ast.stmt, edited: range) -> bool:
    first, last = old.lineno, old.end_lineno or old.lineno
    return (
        (last < edited.start or first >= edited.stop)
        and not hasattr(old, "decorator_list")  # Decorators come before the first line.
        and (first, old.col_offset, last, old.end_col_offset)
        == (new.lineno, new.col_offset, new.end_lineno, new.end_col_offset)
    )


def same_scopes(old: CodeType, new: CodeType) -> bool:
    """Does every name keep its scope, and every nested function its kind?"""
    olds, news = ([part for part in code.co_consts if isinstance(part, CodeType)] for code in (old, new))
    return _scope(old) == _scope(new) and len(olds) == len(news) and all(map(same_scopes, olds, news))


def _scope(code: CodeType) -> tuple[object, ...]:
    local = set(code.co_varnames)
    # From 3.12 a comprehension's variable is listed as local even where the name is otherwise global.
    return (
        code.co_name,
        code.co_flags,
        local,
        local.intersection(code.co_names),
        code.co_cellvars,
        code.co_freevars,
    )
