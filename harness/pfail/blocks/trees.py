"""Parse, extend and compile syntax trees without changing what the program means."""

import ast
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from types import CodeType
from typing import Any, TypeVar

from pfail.blocks.finding import Site, find_sites, has_position, is_docstring

_Node = TypeVar("_Node", bound=ast.AST)
_DEEPEST_TEXT = 3000  # Levels that Python 3.11 compiles from text. From a tree it takes a third of that.


@contextmanager
def quietly() -> Iterator[None]:
    """Drop warnings, such as the compiler's about a bad escape in one of the subject's strings.

    `warnings.catch_warnings` would make the subject repeat the warnings that it has already given.
    """
    filters: Any = getattr(sys.modules.get("warnings", warnings), "filters", [])
    ignore_all = ("ignore", None, Warning, None, 0)
    filters.insert(0, ignore_all)
    try:
        yield
    finally:
        filters.remove(ignore_all)


def number_blocks(texts: Mapping[str, str]) -> tuple[dict[str, int], int]:
    """Number the blocks through the files in order. Return each file's first number, and the total."""
    first = {}
    total = 0
    with quietly():
        for name, text in texts.items():
            first[name] = total
            total += len(find_sites(ast.parse(text, name)))
    return first, total


def compile_tree(tree: ast.Module, filename: str) -> CodeType:
    """Compile a tree as deep as any that Python compiles from text."""
    with suppress(RecursionError):
        return compile(tree, filename, "exec", dont_inherit=True)
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(limit + _DEEPEST_TEXT)
    try:
        return compile(tree, filename, "exec", dont_inherit=True)
    finally:
        sys.setrecursionlimit(limit)


def on_line(node: _Node, line: int) -> _Node:
    """Place every part of a new node at the start of a line."""
    if has_position(node):
        vars(node).update(lineno=line, end_lineno=line, col_offset=0, end_col_offset=0)
    for part in ast.iter_child_nodes(node):
        on_line(part, line)
    return node


def is_preamble(statement: ast.stmt, owner: ast.AST) -> bool:
    """Tell whether a statement must stay at the top of its body: a docstring or a `__future__` import."""
    if isinstance(statement, ast.ImportFrom):
        return (statement.module, statement.level) == ("__future__", 0)
    return is_docstring(statement, owner)


def working_statements(site: Site) -> list[ast.stmt]:
    """List a block's statements after the preamble."""
    return [statement for statement in site.statements if not is_preamble(statement, site.owner)]


def insert_at_entry(site: Site, statements: list[ast.stmt]) -> None:
    """Make `statements` the first that a block runs. For a `while` test, that is before the loop."""
    working = working_statements(site)
    position = site.body.index(working[0]) if working else site.body.index(site.statements[-1]) + 1
    site.body[position:position] = statements
