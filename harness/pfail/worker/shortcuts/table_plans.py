"""Find the keys at which a fault changes a table that is made during import.

A table is a dict, set or list written out in an assignment, or a set made of such a literal. Under any other
key the faulty table answers as the oracle's does, so `watched_tables` can tell which inputs meet the fault.
"""

import ast
import re
from collections.abc import Mapping, Sequence
from functools import cache
from itertools import accumulate
from typing import Any, NamedTuple

from pfail.blocks.trees import on_line
from pfail.worker.builds.source_code import SourceCode, apply_edits
from pfail.worker.messages import Change, Scout, TextEdit
from pfail.worker.shortcuts.differences import FunctionNode, same
from pfail.worker.shortcuts.scouts import Unsafe, guard, harmless, scalar, wrap_expressions

_Entry = list[Any]
"""A key and its value, or an item alone."""
_DEFERRED = (ast.Lambda, ast.comprehension, ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)


class _Table(NamedTuple):
    node: ast.expr
    start: int
    end: int
    in_class: bool


def plan_table(change: Change, source: SourceCode) -> Scout | None:
    """The scout's `values` give the changed keys, and raise unless the changed entries are harmless."""
    first, last = min(edit[0] for edit in change.edits), max(edit[1] for edit in change.edits)
    for table in _tables(source):
        if table.start < first and last < table.end and not change.moves_lines:
            try:
                values = _changed_keys(table, _edited(table, source, change.edits))
            except (Unsafe, SyntaxError, RecursionError):
                continue
            node = table.node
            span = node.lineno, node.col_offset, node.end_lineno, node.end_col_offset
            return Scout(change.file, span, ast.unparse(values), of_table=True)
    return None


def asks_types(text: str) -> bool:
    """Whether a file needs `add_watches` although it has no scout."""
    return bool(re.search(r"\btype\s*\(", text))


def add_watches(tree: ast.Module, scouts: Mapping[int, Scout]) -> None:
    """Hand each scout's table to the lookout, whose stand-in takes its place, and show `type` no stand-in."""
    for node in ast.walk(tree):
        match node:
            case ast.Call(ast.Name("type"), [argument], []) if not isinstance(argument, ast.Starred):
                node.args = [_placed(guard("opened"), argument)]

    def watched(node: ast.expr, own: Mapping[int, Scout]) -> ast.expr:
        keys = ", ".join(f"{number}: lambda: {scout.values}" for number, scout in own.items())
        return _placed(guard("watch", guard("keys", ast.parse(f"{{{keys}}}", mode="eval").body)), node)

    wrap_expressions(tree, scouts, watched)


def _placed(call: ast.Call, last: ast.expr) -> ast.expr:
    """Give a new call its last argument, on whose line it is put."""
    on_line(call, last.lineno).args.append(last)
    return call


@cache
def _tables(source: SourceCode) -> list[_Table]:
    """A table comes before those within it."""
    lines = source.text.split("\n")
    starts = [0, *accumulate(len(line) + 1 for line in lines)]

    def offset(line: Any, column: Any) -> int:
        return int(starts[line - 1]) + len(lines[line - 1].encode()[:column].decode())

    tables = []
    pending: list[tuple[Any, bool, bool]] = [(source.parse(source.text), False, False)]
    while pending:
        node, is_value, in_class = pending.pop()
        if isinstance(node, ast.Assign | ast.AnnAssign):
            pending += [(node.value, True, in_class)] if node.value else []
        elif not isinstance(node, (FunctionNode, ast.JoinedStr, *_DEFERRED)):
            if is_value and _entries(node) is not None:
                span = offset(node.lineno, node.col_offset), offset(node.end_lineno, node.end_col_offset)
                tables.append(_Table(node, *span, in_class))
            in_class = in_class or isinstance(node, ast.ClassDef)
            pending += ((child, is_value, in_class) for child in ast.iter_child_nodes(node))
    return tables


def _entries(node: ast.AST) -> list[_Entry] | None:
    match node:
        case ast.Dict(keys, values):
            return [list(pair) for pair in zip(keys, values, strict=True)]
        case ast.Set(items) | ast.List(items):
            return [[item] for item in items]
        case ast.Call(ast.Name("set" | "frozenset"), [ast.Constant(str() as text)], []):
            return [[ast.Constant(character)] for character in text]
        case ast.Call(ast.Name("set" | "frozenset"), [ast.Set() | ast.List() | ast.Tuple() as literal], []):
            return [[item] for item in literal.elts]
    return None


def _edited(table: _Table, source: SourceCode, edits: Sequence[TextEdit]) -> ast.expr:
    """The faulty table. It must still be one, of the same kind, and end where the text after it begins."""
    moved = [(start - table.start, end - table.start, new) for start, end, new in edits]
    text = apply_edits(source.text[table.start : table.end], moved)
    match source.parse(f"({text}, None)").body:
        case [ast.Expr(ast.Tuple([new, ast.Constant(None)]))] if type(new) is type(table.node):
            if same(getattr(new, "func", None), getattr(table.node, "func", None)):
                return new
    raise Unsafe


def _changed_keys(table: _Table, new: ast.expr) -> ast.expr:
    olds, news = _entries(table.node), _entries(new)
    if olds is None or news is None:
        raise Unsafe
    before = _shared(olds, news)
    after = _shared(olds[before:][::-1], news[before:][::-1])
    changed = _unshared(olds[before : len(olds) - after], news[before : len(news) - after])
    parts = [part for entry in changed for part in entry]
    # The lookout is given lambdas, which cannot see the names of a class's body.
    if None in parts or (table.in_class and any(type(n) is ast.Name for p in parts for n in ast.walk(p))):
        raise Unsafe
    keys = [_key(entry[0]) for entry in changed]
    checks = [_value(value) for entry in changed for value in entry[1:]]
    if isinstance(new, ast.Call):
        checks.append(guard("set_maker", new.func))
    if isinstance(new, ast.List):  # Its keys are both its items, for `in`, and their places.
        if any(isinstance(entry[0], ast.Starred) for entry in olds):
            raise Unsafe
        size = max(len(olds), len(news))
        places = range(before, size - after) if len(olds) == len(news) else range(size)
        keys += (ast.Constant(index) for place in places for index in (place, place - size))
    return ast.Tuple([ast.List(keys, ast.Load()), *checks], ast.Load())


def _shared(olds: Sequence[_Entry], news: Sequence[_Entry]) -> int:
    """How many of the first entries are alike."""
    differing = (at for at, pair in enumerate(zip(olds, news, strict=False)) if not same(*pair))
    return next(differing, min(len(olds), len(news)))


def _unshared(olds: Sequence[_Entry], news: Sequence[_Entry]) -> list[_Entry]:
    """The entries of both, less those that they have in common and in one order."""
    ours, theirs = ([ast.dump(ast.List(entry, ast.Load())) for entry in each] for each in (olds, news))
    common = set(ours) & set(theirs)
    if [text for text in ours if text in common] != [text for text in theirs if text in common]:
        common.clear()
    return [entry for entry, text in zip([*olds, *news], ours + theirs, strict=True) if text not in common]


def _key(node: ast.expr) -> ast.expr:
    if isinstance(node, ast.Tuple):
        return ast.Tuple(list(map(scalar, node.elts)), ast.Load())
    return scalar(node)


def _value(node: ast.expr) -> ast.expr:
    """Like `harmless`, but it may hold further tables."""
    match node:
        case ast.List(items) | ast.Tuple(items):
            parts = list(map(_value, items))
        case ast.Set(items):
            parts = list(map(_key, items))
        case ast.Dict(keys, values) if None not in keys:
            parts = [*map(_key, filter(None, keys)), *map(_value, values)]
        case _:
            return harmless(node)
    return ast.List(parts, ast.Load())
