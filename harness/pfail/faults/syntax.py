"""Source text with its syntax tree, and the way between the tree's positions and offsets in the text."""

import ast
import opcode
import warnings
from bisect import bisect_right
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import accumulate
from types import CodeType
from typing import Any

Function = ast.FunctionDef | ast.AsyncFunctionDef
Definition = Function | ast.ClassDef

# Besides SyntaxError, the compiler raises these for a null byte and for code nested too deeply.
NOT_PYTHON = (SyntaxError, ValueError, RecursionError, MemoryError)


def compile_quietly(text: str, flags: int = 0) -> Any:
    """Compile without the warnings that the subject's code, or a fault in it, would raise."""
    with warnings.catch_warnings(action="ignore"):
        return compile(text, "<fault>", "exec", flags, dont_inherit=True, optimize=0)


def compiles(text: str) -> bool:
    try:
        compile_quietly(text)
    except NOT_PYTHON:
        return False
    return True


def compiled(text: str) -> CodeType:
    """The code of a module without its positions: two are equal when they hold the same instructions."""
    return _without_positions(compile_quietly(text))


def build_code(oracle: Mapping[str, str], changed: Mapping[str, str]) -> frozenset[tuple[str, CodeType]]:
    """The code of those changed files that compile to something else than the oracle's."""
    return frozenset(
        (name, code) for name, text in changed.items() if (code := compiled(text)) != compiled(oracle[name])
    )


def _without_positions(code: CodeType) -> CodeType:
    constants = [_without_positions(item) if type(item) is CodeType else item for item in code.co_consts]
    if constants and type(constants[0]) in (int, float) and not _may_load_first_constant(code):
        constants[0] = None  # Python 3.14 keeps the first operand of an expression that it has worked out.
    return code.replace(co_linetable=b"", co_firstlineno=1, co_consts=tuple(constants))


def _may_load_first_constant(code: CodeType) -> bool:
    return any(bytes([operation, 0]) in code.co_code for operation in opcode.hasconst if operation < 256)


def is_inert(statement: ast.AST) -> bool:
    """Whether a statement is a docstring, or another bare constant."""
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)


@dataclass(frozen=True)
class Piece:
    """A statement of a module, or of its class `owner`. Two with the same text are equal, in any version."""

    text: str
    owner: str
    node: ast.stmt = field(compare=False)


class Parsed:
    """A module's text and tree."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.tree: ast.Module = compile_quietly(text, ast.PyCF_ONLY_AST)
        self.lines = text.split("\n")
        self.line_starts = [0, *accumulate(len(line) + 1 for line in self.lines)]

    def offset(self, line: int, column: int) -> int:
        """The character at a position of the tree, whose columns count UTF-8 bytes."""
        content = self.lines[line - 1]
        if not content.isascii():
            column = len(content.encode()[:column].decode())
        return self.line_starts[line - 1] + column

    def position(self, offset: int) -> tuple[int, int]:
        """The inverse of `offset`."""
        line = bisect_right(self.line_starts, offset)
        return line, len(self.text[self.line_starts[line - 1] : offset].encode())

    def start(self, node: Any) -> int:
        return self.offset(node.lineno, node.col_offset)

    def end(self, node: Any) -> int:
        return self.offset(node.end_lineno, node.end_col_offset)

    def source(self, node: ast.AST) -> str:
        return self.text[self.start(node) : self.end(node)]

    def outset(self, statement: ast.AST) -> int:
        """Where a statement starts, counting its decorators."""
        if isinstance(statement, Definition) and statement.decorator_list:
            line = statement.decorator_list[0].lineno
            while not self.lines[line - 1].lstrip().startswith("@"):
                line -= 1
            return self.line_starts[line - 1] + self.lines[line - 1].index("@")
        return self.start(statement)

    @cached_property
    def pieces(self) -> list[Piece]:
        """The top-level statements, with each class followed by its members. Most outlast any one edit."""
        return [
            Piece(
                self.text[self.outset(node) : self.end(node)],
                "" if node is top else getattr(top, "name", ""),
                node,
            )
            for top in self.tree.body
            for node in [top, *(top.body if isinstance(top, ast.ClassDef) else [])]
        ]

    @cached_property
    def definitions(self) -> list[tuple[str, int, int]]:
        """The dotted name and the span, in whole lines, of each function and class, outer ones first."""
        return [
            (name, self.text.rfind("\n", 0, self.outset(node)) + 1, self.line_starts[node.end_lineno or 0])
            for node, name in walk_definitions(self.tree)
        ]

    def scope_at(self, offset: int) -> str:
        """The dotted name of the innermost definition around an offset, or "" at the top level."""
        return next((name for name, start, end in reversed(self.definitions) if start <= offset < end), "")

    def in_function(self, line: int, column: int) -> bool:
        """Whether a position is in the body of a function."""
        return any(
            isinstance(node, Function)
            and (node.body[0].lineno, node.body[0].col_offset) <= (line, column)
            and line <= (node.end_lineno or 0)
            for node, _ in walk_definitions(self.tree)
        )


def walk_definitions(node: ast.AST, prefix: str = "") -> Iterator[tuple[Definition, str]]:
    """Each function and class with its dotted name, outer ones first."""
    for child in ast.iter_child_nodes(node):
        if isinstance(child, Definition):
            yield child, prefix + child.name
            yield from walk_definitions(child, f"{prefix}{child.name}.")
        elif not isinstance(child, ast.expr):
            yield from walk_definitions(child, prefix)


@lru_cache(maxsize=16)
def parse(text: str) -> Parsed:
    """Parse a file that many faults share. The tree must not be changed."""
    return Parsed(text)
