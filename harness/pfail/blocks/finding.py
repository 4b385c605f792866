"""Divide a module into blocks: runs of statements with one way in.

Every body starts a block. A block ends with the header of a compound statement (`def` and `class` too), or
with `return`, `raise`, `break` or `continue`. The test of a `while` or an `elif` is a block of its own.
Expressions are not split, so lambdas and comprehensions belong to their statement.
"""

import ast
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

Place = tuple[int, int]
"""A line and a column, as `ast` gives them."""

_FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)
_DEFINITIONS = (*_FUNCTIONS, ast.ClassDef)
SCOPES = (ast.Module, *_DEFINITIONS)
REPEATED = (*_FUNCTIONS, ast.For, ast.AsyncFor, ast.While)
_JUMPS = (ast.Return, ast.Raise, ast.Break, ast.Continue)
BELOW_HEADER = ("body", "orelse", "finalbody", "handlers", "cases")


class Block(NamedTuple):
    """Where a block is. A compound statement adds only its header's lines."""

    first_line: int
    last_line: int
    column: int
    lines: tuple[int, ...]
    """What coverage.py lists as run: where statements start, and the clauses tried on the way in."""
    step: bool
    """It begins the body of a function or a loop, so no endless run can avoid all such blocks."""
    clauses: tuple[tuple[Place, Place], ...] = ()
    """Start and end of each `except` or `case` clause of the header that ends the block."""


class Site(NamedTuple):
    """A block in its tree: `statements` is a run of `body`, a list that belongs to `owner`."""

    block: Block
    owner: ast.AST
    body: list[ast.stmt]
    statements: list[ast.stmt]


class _Body(NamedTuple):
    owner: ast.AST
    statements: list[ast.stmt]
    step: bool = False
    clause_lines: tuple[int, ...] = ()


def find_blocks(tree: ast.Module) -> list[Block]:
    """List a module's blocks in source order."""
    return [site.block for site in find_sites(tree)]


def find_sites(tree: ast.Module) -> list[Site]:
    """List a module's blocks in source order, each with its statements."""
    sites = []
    pending = [_Body(tree, tree.body)]  # No recursion: a long chain of `elif` is a very deep tree.
    while pending:
        body = pending.pop()
        for run in _runs(body.statements):
            sites.append(Site(_describe(run, body), body.owner, body.statements, run))
            pending.extend(_bodies(run[-1]))
    return sorted(sites, key=lambda site: (site.block.first_line, site.block.column))


def block_at(blocks: Sequence[Block], line: int, column: int) -> int | None:
    """Number the block that is entered before this place is evaluated; None for a line outside all blocks.

    An `except` clause or a `case` pattern belongs to the block with its `try` or `match` header, and a
    decorator or a default to the block with its `def` header.
    """
    place = (line, column)
    found = None
    for number, block in enumerate(blocks):
        if block.first_line > line:
            break
        if block.clauses and any(start <= place < end for start, end in block.clauses):
            return number
        if block.first_line <= line <= block.last_line and (
            found is None or (block.first_line, block.column) <= place
        ):
            found = number
    return found


def is_docstring(statement: ast.stmt, owner: ast.AST) -> bool:
    return (
        isinstance(owner, SCOPES)
        and statement is owner.body[0]
        and isinstance(statement, ast.Expr)
        and isinstance(statement.value, ast.Constant)
        and isinstance(statement.value.value, str)
    )


def has_position(node: ast.AST) -> bool:
    """Ask the node's class: all trees in a process share one `Load()`, one `Add()` and so on."""
    return "lineno" in node._attributes


def header_nodes(node: ast.AST) -> Iterator[ast.AST]:
    """Yield all the nodes of a simple statement, or of a compound statement's or a clause's header."""
    pending = [value for field, value in ast.iter_fields(node) if field not in BELOW_HEADER]
    while pending:
        part = pending.pop()
        if isinstance(part, list):
            pending.extend(part)
        elif isinstance(part, ast.AST):
            yield part
            pending.extend(ast.iter_child_nodes(part))


def _is_compound(statement: ast.stmt) -> bool:
    return hasattr(statement, "body") or isinstance(statement, ast.Match)


def _runs(statements: list[ast.stmt]) -> Iterator[list[ast.stmt]]:
    run: list[ast.stmt] = []
    for statement in statements:
        if run and isinstance(statement, ast.While):
            yield run
            run = []
        run.append(statement)
        if _is_compound(statement) or isinstance(statement, _JUMPS):
            yield run
            run = []
    if run:
        yield run


def _clauses(statement: ast.stmt) -> Sequence[ast.ExceptHandler | ast.match_case]:
    return getattr(statement, "handlers", None) or getattr(statement, "cases", ())


def _bodies(statement: ast.stmt) -> Iterator[_Body]:
    for field in ("body", "orelse", "finalbody"):
        step = field == "body" and isinstance(statement, REPEATED)
        yield _Body(statement, getattr(statement, field, []), step)
    tried: tuple[int, ...] = ()
    for clause in _clauses(statement):
        tried += (_clause_start(clause)[0],)
        yield _Body(clause, clause.body, clause_lines=tried)


def _describe(run: list[ast.stmt], body: _Body) -> Block:
    opens_body = run[0] is body.statements[0]
    lines = set(body.clause_lines if opens_body else ())
    for statement in run:
        if not isinstance(statement, ast.Global | ast.Nonlocal) and not is_docstring(statement, body.owner):
            lines.add(statement.lineno)
            lines.update(decorator.lineno for decorator in getattr(statement, "decorator_list", ()))
    last = run[-1]
    first_line, column = _start(run[0])
    return Block(
        first_line=first_line,
        last_line=_header_end(last, last.lineno) if _is_compound(last) else last.end_lineno or last.lineno,
        column=column,
        lines=tuple(sorted(lines)),
        step=opens_body and body.step,
        clauses=tuple(_clause_span(clause) for clause in _clauses(last)),
    )


def _start(statement: ast.stmt) -> Place:
    decorated = isinstance(statement, _DEFINITIONS) and statement.decorator_list
    return decorated[0].lineno if decorated else statement.lineno, statement.col_offset


def _header_end(node: ast.AST, line: int) -> int:
    """Find the last line on which the header that starts on `line` has an expression or a name."""
    parts: Iterator[Any] = filter(has_position, header_nodes(node))
    return max([line, *(part.end_lineno for part in parts)])


def _clause_start(clause: ast.ExceptHandler | ast.match_case) -> Place:
    return (clause.pattern if isinstance(clause, ast.match_case) else clause).lineno, 0


def _clause_span(clause: ast.ExceptHandler | ast.match_case) -> tuple[Place, Place]:
    start = _clause_start(clause)
    line, column = _start(clause.body[0])
    return start, (line, column if line == _header_end(clause, start[0]) else 0)
