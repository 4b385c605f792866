"""Compile builds. Where a fault only edits the bodies of functions, only those are compiled.

Code outside an edit keeps the oracle's line numbers, even where the edit adds or removes lines.
"""

import __future__

import _imp
import ast
import copy
import marshal
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import accumulate
from types import CodeType
from typing import Any, NamedTuple

from pfail.blocks.constants import FunctionKey, index_code, key_of
from pfail.blocks.finding import has_position
from pfail.blocks.trees import compile_tree, quietly
from pfail.worker.builds.step_budget import add_steps
from pfail.worker.messages import TextEdit
from pfail.worker.shortcuts.differences import FunctionNode, same_header

_set_file_name = vars(_imp)["_fix_co_filename"]  # What importlib uses for a compiled file that was moved.


class _Function(NamedTuple):
    """A function that lies in no other, and the characters of its lines."""

    node: FunctionNode
    classes: tuple[ast.ClassDef, ...]
    line: int
    start: int
    end: int


class SourceCode:
    """One source file, and the code that can be made from it. All of it has step probes."""

    def __init__(self, path: str, text: str, stepped: bytes | None) -> None:
        self.path = path
        self.text = text
        self._stepped = stepped

    @cached_property
    def oracle(self) -> CodeType:
        return self.load_module(self._stepped) if self._stepped else self.compile_whole(())

    def load_module(self, marshalled: bytes) -> CodeType:
        """Take code from another worker, in whose private copy the file had another path."""
        code: CodeType = marshal.loads(marshalled)
        _set_file_name(code, self.path)
        return code

    def load_functions(self, marshalled: bytes) -> dict[FunctionKey, CodeType]:
        functions: dict[FunctionKey, CodeType] = marshal.loads(marshalled)
        for code in functions.values():
            _set_file_name(code, self.path)
        return functions

    def parse(self, text: str) -> ast.Module:
        with quietly():
            return ast.parse(text, self.path)

    def compile(self, tree: ast.Module) -> CodeType:
        add_steps(tree)
        with quietly():
            return compile_tree(tree, self.path)

    def compile_whole(self, edits: Sequence[TextEdit], *, keep_lines: bool = True) -> CodeType:
        tree = self.parse(apply_edits(self.text, edits))
        if keep_lines:
            _keep_line_numbers(tree, self.text, edits)
        return self.compile(tree)

    def parse_functions(self, edits: Sequence[TextEdit]) -> list[tuple[_Function, FunctionNode]] | None:
        """Parse each edited function alone. None if the edits touch anything but functions' bodies."""
        parsed, taken = [], 0
        for function in self._functions:
            inside = [edit for edit in edits if function.start < edit[0] < function.end >= edit[1]]
            if inside:
                node = self._parse_function(function, inside)
                if node is None:
                    return None
                parsed.append((function, node))
                taken += len(inside)
        return parsed if taken == len(edits) else None

    def compile_function(self, function: _Function, node: FunctionNode) -> tuple[CodeType, CodeType] | None:
        """Give the oracle's code and the new. None if the new could not take its place in a function object.

        `node` gains step probes.
        """
        statement: ast.stmt = node
        for outer in reversed(
            function.classes
        ):  # They decide private names, `super()` and the qualified name.
            wrapper = copy.copy(outer)
            wrapper.body, wrapper.bases, wrapper.keywords, wrapper.decorator_list = [statement], [], [], []
            statement = wrapper
        try:
            compiled = index_code(self.compile(ast.Module([*self.future, statement], [])))
        except SyntaxError:
            return None
        name = ".".join([*(outer.name for outer in function.classes), node.name])
        old, new = self._oracle_code.get((function.line, name)), compiled.get((function.line, name))
        if old and new and (old.co_flags, old.co_freevars) == (new.co_flags, new.co_freevars):
            return old, new
        return None

    def _parse_function(self, function: _Function, edits: Sequence[TextEdit]) -> FunctionNode | None:
        indented = function.node.col_offset > 0
        before = "\n" * (function.line - 1 - indented) + ("if 1:\n" if indented else "")
        shift = len(before) - function.start
        moved = [(start + shift, end + shift, new) for start, end, new in edits]
        old = before + self.text[function.start : function.end]
        new = apply_edits(old, moved)
        if old.endswith("\n") and not new.endswith("\n"):
            return None
        try:
            tree = self.parse(new)
        except SyntaxError:
            return None
        _keep_line_numbers(tree, old, moved)
        body = tree.body
        if indented and len(body) == 1 and isinstance(body[0], ast.If) and not body[0].orelse:
            body = body[0].body
        node = body[0] if len(body) == 1 else None
        if isinstance(node, FunctionNode) and node.col_offset == function.node.col_offset:
            return node if same_header(function.node, node) else None
        return None

    @cached_property
    def _oracle_code(self) -> dict[FunctionKey, CodeType]:
        return index_code(self.oracle)

    @cached_property
    def future(self) -> list[ast.stmt]:
        lazy_annotations = self.oracle.co_flags & __future__.annotations.compiler_flag
        return self.parse("from __future__ import annotations").body if lazy_annotations else []

    @cached_property
    def _functions(self) -> list[_Function]:
        starts = [0, *accumulate(len(line) + 1 for line in self.text.split("\n"))]
        functions = []
        for node, classes in _outermost_functions(self.parse(self.text)):
            line = min(part.lineno for part in (node, *node.decorator_list))
            functions.append(
                _Function(node, classes, line, starts[line - 1], starts[node.end_lineno or line])
            )
        return functions


def splice(code: CodeType, functions: Mapping[FunctionKey, CodeType]) -> CodeType:
    """Put new code for some functions into a module's code."""
    constants = tuple(
        (functions.get(key_of(constant)) or splice(constant, functions))
        if isinstance(constant, CodeType)
        else constant
        for constant in code.co_consts
    )
    return code.replace(co_consts=constants)


def _outermost_functions(tree: ast.Module) -> Iterator[tuple[FunctionNode, tuple[ast.ClassDef, ...]]]:
    pending: list[tuple[ast.AST, tuple[ast.ClassDef, ...]]] = [(tree, ())]
    while pending:
        node, classes = pending.pop()
        if isinstance(node, FunctionNode):
            yield node, classes
        elif not isinstance(node, ast.expr):
            inner = (*classes, node) if isinstance(node, ast.ClassDef) else classes
            pending.extend((child, inner) for child in ast.iter_child_nodes(node))


def apply_edits(text: str, edits: Sequence[TextEdit]) -> str:
    for start, end, new in sorted(edits, reverse=True):
        text = text[:start] + new + text[end:]
    return text


def moves_lines(text: str, edits: Sequence[TextEdit]) -> bool:
    return any(text.count("\n", start, end) != new.count("\n") for start, end, new in edits)


def _keep_line_numbers(tree: ast.Module, text: str, edits: Sequence[TextEdit]) -> None:
    """Renumber the tree of the edited `text` with the lines of `text` itself."""
    if not moves_lines(text, edits):
        return
    lines, line, position = [0, 1], 1, 0
    for start, end, new in sorted(edits):
        first = line + text.count("\n", position, start)
        last = first + text.count("\n", start, end)
        lines += range(line + 1, first + 1)
        lines += (min(first + added, last) for added in range(1, new.count("\n") + 1))
        if new.endswith("\n") or (not new and text[start - 1 : start] in ("", "\n")):
            lines[-1] = last  # What follows the edit starts a line.
        line, position = last, end
    lines += range(line + 1, line + text.count("\n", position) + 2)
    node: Any
    for node in ast.walk(tree):
        if has_position(node):
            node.lineno, node.end_lineno = lines[node.lineno], lines[node.end_lineno]
            if node.lineno == node.end_lineno:
                node.end_col_offset = max(node.col_offset, node.end_col_offset)
