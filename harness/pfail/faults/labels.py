"""Label each fault with its statement, its kind, a lasting key, and whether a comment says to ignore it."""

import ast
import io
import re
import tokenize
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

from pfail.blocks.finding import has_position, header_nodes
from pfail.blocks.outlines import digest
from pfail.errors import InputError
from pfail.faults.model import Fault, Kind
from pfail.faults.noise import Loggers, noise_in
from pfail.faults.operators import OPERATORS
from pfail.faults.syntax import NOT_PYTHON, parse
from pfail.study.model import Sources

_PRAGMA = re.compile(r"#\s*(?:pragma:\s*no mutate\b|pfail\s*:(?P<rest>.*))", re.IGNORECASE)
_IGNORE = re.compile(r"\s*ignore(?:\s*\[(?P<operators>[^\]]*)\]|(?!\s*\[))(?:$|[\s:,;-].*)")
_LAYOUT = re.compile(r"""[\s(),\\'"]""")
_LONG_STATEMENT = 400
"""A longer one is a table, whose other entries have nothing to do with a fault's key."""


class _Statement(NamedTuple):
    """`header` is the last line of a compound statement's header. `scope` names its class and function."""

    line: int
    column: int
    header: int
    last: int
    scope: str
    is_definition: bool


class _File:
    def __init__(self, path: str, text: str, tree: ast.Module, loggers: set[str]) -> None:
        self._path, self._text = path, text
        self._starts = [0, 0, *(match.end() for match in re.finditer("\n", text)), len(text)]
        self._statements = sorted(_statements(tree))
        self._noise = list(noise_in(tree, text, loggers))
        self._ignored: list[tuple[range, set[str]]] = []
        lines = text.split("\n")
        for token in tokenize.generate_tokens(io.StringIO(text).readline):
            if token.type == tokenize.COMMENT:
                line, column = token.start
                self._read_pragma(token.string, line)
                lines[line - 1] = lines[line - 1][:column].ljust(len(lines[line - 1]))
        self._code = "\n".join(lines)
        self._twins: dict[_Statement, tuple[str, int]] = {}
        seen = Counter[tuple[str, str]]()
        for each in self._statements:
            code = _bare(self._code[self._starts[each.line] : self._starts[each.header + 1]])
            code = code.partition("=")[0][:40] if len(code) > _LONG_STATEMENT else code
            seen[each.scope, code] += 1
            self._twins[each] = code, seen[each.scope, code]

    def kind(self, start: int, end: int) -> Kind:
        first, last = self._place(start), self._place(end)
        return next((kind for (begins, ends), kind in self._noise if begins <= first and last <= ends), "")

    def label(self, fault: Fault) -> Fault:
        edits = [edit for edit in fault.edits if edit.file == fault.file]
        at = bisect_right(self._statements, (fault.line, fault.column), key=lambda each: each[:2]) - 1
        if at < 0:
            return replace(fault, statement=fault.line, key=digest(fault.id)[:10])
        statement, start, end = self._statements[at], edits[0].start, edits[-1].end
        old = _bare(self._code[start:end])
        before = _bare(self._code[self._starts[statement.line] : start]).count(old)
        place = fault.file, statement.scope, self._twins[statement], before, old, _bare(edits[0].text)
        operator = fault.id.partition("-")[0] if fault.origin == "mutation" else fault.origin
        return replace(
            fault,
            kind=self.kind(start, end) if len(edits) == len(fault.edits) else "",
            is_ignored=any(
                fault.line in lines and (not only or operator in only) for lines, only in self._ignored
            ),
            statement=statement.line,
            key=digest((place, operator) if fault.origin == "mutation" else fault.id)[:10],
        )

    def _place(self, offset: int) -> tuple[int, int]:
        line = bisect_right(self._starts, offset, hi=len(self._starts) - 1) - 1
        return line, len(self._text[self._starts[line] : offset].encode(errors="replace"))

    def _read_pragma(self, comment: str, line: int) -> None:
        """It belongs to the statement on its line, or else to the next."""
        if not (pragma := _PRAGMA.search(comment)):
            return
        operators: set[str] = set()
        if pragma["rest"] is not None:
            known = [operator.prefix for operator in OPERATORS]
            words = _IGNORE.fullmatch(pragma["rest"])
            operators = set(re.findall(r"[^\s,]+", words["operators"] or "")) if words else set()
            if not words or not operators <= set(known) or (words["operators"] is not None and not operators):
                raise InputError(
                    f"{self._path}, line {line}: pfail cannot read the comment {comment.strip()!r}. Write "
                    f"`# pfail: ignore`, or `# pfail: ignore[cmp, const] the reason`, with operators from "
                    f"{', '.join(known)}."
                )
        own = [each for each in self._statements if each.line <= line <= each.header]
        for each in own or [each for each in self._statements if each.line > line][:1]:
            self._ignored.append(
                (range(each.line, (each.last if each.is_definition else each.header) + 1), operators)
            )


class Labeller:
    """Reads a file when a fault in it is first asked about. Call it in the subject's Python."""

    def __init__(self, sources: Sources) -> None:
        self._sources = sources
        self._tree = cache(self._parse)
        self._file = cache(self._read)
        logging = (
            name for name, file in sources.files.items() if re.search(r"(?i)get_?logger|loguru", file.text)
        )
        self._loggers = Loggers(filter(None, map(self._tree, logging)))

    def kind(self, name: str, start: int, end: int) -> Kind:
        return file.kind(start, end) if (file := self._file(name)) else ""

    def label(self, fault: Fault) -> Fault:
        return file.label(fault) if (file := self._file(fault.file)) else fault

    def _parse(self, name: str) -> ast.Module | None:
        try:
            return parse(self._sources.files[name].text).tree
        except NOT_PYTHON:
            return None

    def _read(self, name: str) -> _File | None:
        file, tree = self._sources.files[name], self._tree(name)
        return _File(str(file.path), file.text, tree, self._loggers.in_file(tree)) if tree else None


def labelled(sources: Sources, faults: Sequence[Fault]) -> list[Fault]:
    return list(map(Labeller(sources).label, faults))


def _statements(tree: ast.Module) -> Iterator[_Statement]:
    pending: list[tuple[Any, str]] = [(node, "") for node in tree.body]
    while pending:
        node, scope = pending.pop()
        is_definition = isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef)
        scope = f"{scope}.{node.name}" if is_definition else scope
        below = [
            each
            for field in ("body", "handlers", "cases", "orelse", "finalbody")
            for each in getattr(node, field, ())
        ]
        pending += ((each, scope) for each in below)
        first = node if has_position(node) else node.pattern
        line = min(part.lineno for part in (first, *getattr(node, "decorator_list", ())))
        header = last = first.end_lineno
        if below:
            parts: Iterator[Any] = filter(has_position, header_nodes(node))
            header = max([first.lineno, *(part.end_lineno for part in parts)])
            if header > first.lineno and getattr(below[0], "lineno", 0) > header + 1:
                header += 1  # The line that closes its brackets.
        yield _Statement(line, first.col_offset, header, last, scope, is_definition)


def _bare(code: str) -> str:
    """Without what a formatter changes."""
    return _LAYOUT.sub("", code).lower().removesuffix(":")
