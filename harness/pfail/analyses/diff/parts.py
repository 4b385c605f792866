"""Divide a change of the source into parts, and find the blocks of each. Called through `call_in`.

A *part* is all that changed in one function, or one run of changed lines outside functions. Comments,
docstrings and layout are no part.
"""

import ast
import difflib
import io
import tokenize
from collections.abc import Mapping
from dataclasses import dataclass, field

from pfail.blocks.finding import SCOPES, find_sites, is_docstring
from pfail.blocks.trees import quietly
from pfail.faults.history.revision import paired_files

_Function = ast.FunctionDef | ast.AsyncFunctionDef


@dataclass
class ChangedLines:
    """A part on one side: each line's number with its blocks, which are numbered within the file."""

    file: str
    blocks: dict[int, list[int]] = field(default_factory=dict)


@dataclass
class Part:
    """`function` is empty outside functions. `deleted` are the base's lines that nothing has replaced."""

    function: str
    base: ChangedLines
    today: ChangedLines
    deleted: list[int] = field(default_factory=list)
    diff: list[str] = field(default_factory=list)


def find_parts(base: Mapping[str, str], today: Mapping[str, str]) -> list[Part]:
    """Each side has its files' texts under their names, and all of them are valid Python."""
    return [
        part
        for old, new in paired_files(base, today)
        if base.get(old) != today.get(new)
        for part in _parts(_Version(old, base.get(old, "")), _Version(new, today.get(new, "")))
    ]


class _Version:
    """One side of a file. `code` has each line that holds any, without its comment."""

    def __init__(self, name: str, text: str) -> None:
        self.name, self.lines = name, text.split("\n")
        with quietly():
            tree = ast.parse(text)
        self.code = _code_lines(text, tree)
        self._sites = find_sites(tree)
        self._functions: dict[int, tuple[str, _Function]] = {}
        self.meanings: dict[str, list[str]] = {}
        pending: list[tuple[str, ast.AST]] = [("", tree)]
        while pending:
            scope, node = pending.pop()
            if isinstance(node, _Function | ast.ClassDef):
                scope = f"{scope}.{node.name}".lstrip(".")
            if isinstance(node, _Function):
                first = min(each.lineno for each in [node, *node.decorator_list])
                self._functions |= dict.fromkeys(range(first, (node.end_lineno or first) + 1), (scope, node))
                self.meanings.setdefault(scope, []).append(_meaning(node))
            pending += (
                (scope, child) for child in ast.iter_child_nodes(node) if not isinstance(child, ast.expr)
            )

    def function_at(self, line: int) -> str:
        return self._functions[line][0] if line in self._functions else ""

    def blocks_at(self, line: int) -> list[int]:
        """A function's header matters when the function is called, and a clause when its body is entered."""
        numbered = list(enumerate(self._sites))
        if line in self._functions:
            function = self._functions[line][1]
            start = function.body[0].lineno, function.body[0].col_offset
            numbered = [
                (number, site)
                for number, site in numbered
                if site.owner is function
                or start <= (site.block.first_line, site.block.column) < ((function.end_lineno or 0) + 1, 0)
            ]
        later = [(number, site.block) for number, site in numbered if line <= site.block.last_line]
        return [number for number, block in later if block.first_line <= line] or [n for n, _ in later[:1]]


def _code_lines(text: str, tree: ast.Module) -> dict[int, str]:
    lines = text.split("\n")
    code: dict[int, str] = {}
    for token in tokenize.generate_tokens(io.StringIO(text).readline):
        if token.type != tokenize.COMMENT and token.string.strip():
            code |= {number: lines[number - 1] for number in range(token.start[0], token.end[0] + 1)}
        elif token.type == tokenize.COMMENT and token.start[0] in code:
            code[token.start[0]] = code[token.start[0]][: token.start[1]].rstrip()
    for scope in ast.walk(tree):
        if isinstance(scope, SCOPES) and scope.body and is_docstring(docstring := scope.body[0], scope):
            for number in range(docstring.lineno, (docstring.end_lineno or 0) + 1):
                if number != getattr(scope, "lineno", None):
                    code.pop(number, None)
    return code


def _meaning(function: _Function) -> str:
    body = [statement for statement in function.body if not is_docstring(statement, function)]
    try:
        return "".join(
            [type(function).__name__, *map(ast.dump, [*function.decorator_list, function.args, *body])]
        )
    except RecursionError:
        return str(id(function))


def _parts(old: _Version, new: _Version) -> list[Part]:
    parts: dict[str | int, Part] = {}
    old_numbers, new_numbers = list(old.code), list(new.code)
    matcher = difflib.SequenceMatcher(None, list(old.code.values()), list(new.code.values()), autojunk=False)
    for hunk, (tag, old_start, old_end, new_start, new_end) in enumerate(matcher.get_opcodes()):
        if tag == "equal":
            continue
        removed, added = old_numbers[old_start:old_end], new_numbers[new_start:new_end]
        replaced, begun = {new.function_at(line): line for line in reversed(added)}, set()
        for sign, version, line in [*(("-", old, n) for n in removed), *(("+", new, n) for n in added)]:
            function = version.function_at(line)
            if function and old.meanings.get(function) == new.meanings.get(function):
                continue
            key = function or hunk
            part = parts.setdefault(key, Part(function, ChangedLines(old.name), ChangedLines(new.name)))
            (part.base if version is old else part.today).blocks[line] = version.blocks_at(line)
            if version is old and function not in replaced:
                part.deleted.append(line)
            place = replaced.get(function, f"{line} of the base")
            part.diff += ([f"@@ line {place} @@"] if key not in begun else []) + [
                sign + version.lines[line - 1]
            ]
            begun.add(key)
    return list(parts.values())
