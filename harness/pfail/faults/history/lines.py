"""A file as lines of code, so that comments, docstrings, spacing and quotes make no difference."""

import ast
import io
import re
import tokenize
import warnings
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

from pfail.faults.editing import split_lines
from pfail.faults.syntax import NOT_PYTHON

_PLAIN_STRING = re.compile(r"""(['"])([^'"\\]*)\1""")
_LAYOUT = {tokenize.COMMENT, tokenize.NL, tokenize.ENDMARKER}


class Line(NamedTuple):
    """A line that holds code, or the lines of one long string.

    `depth` is None on a statement's later lines. `start:end` are whole lines, and take in a header's
    docstring, which begins at `code_end`. `statement` is the number of the statement's first line.
    """

    tokens: tuple[str, ...]
    depth: int | None
    statement: int
    start: int
    code_end: int
    end: int


@lru_cache(maxsize=256)
def code_lines(text: str) -> tuple[Line, ...]:
    """Raises SyntaxError if the text cannot be read as Python's tokens."""
    starts = [0, *accumulate(map(len, split_lines(text))), len(text)]
    lines: list[Line] = []
    statement: list[tokenize.TokenInfo] = []
    depth = 0
    try:
        for token in _tokens(text, starts):
            if token.type in (tokenize.INDENT, tokenize.DEDENT):
                depth += 1 if token.type == tokenize.INDENT else -1
            elif token.type == tokenize.NEWLINE:
                if any(part.type != tokenize.STRING for part in statement):
                    lines += _lines_of(statement, depth, len(lines), starts)
                elif lines and lines[-1].tokens[-1] == ":":
                    lines[-1] = lines[-1]._replace(end=starts[token.start[0]])
                statement = []
            elif token.type not in _LAYOUT:
                statement.append(token)
    except tokenize.TokenError as error:
        raise SyntaxError(error.args[0]) from None
    return tuple(lines)


def _tokens(text: str, starts: Sequence[int]) -> Iterator[tokenize.TokenInfo]:
    """Each f-string or t-string is one token, though Python from 3.12 gives it in parts."""
    opened: list[tokenize.TokenInfo] = []
    for token in tokenize.generate_tokens(io.StringIO(text).readline):
        kind = tokenize.tok_name[token.type]
        if kind.endswith("STRING_START"):
            opened.append(token)
        elif kind.endswith("STRING_END"):
            first = opened.pop()
            if not opened:
                start, end = (starts[row - 1] + column for row, column in (first.start, token.end))
                yield first._replace(type=tokenize.STRING, string=text[start:end], end=token.end)
        elif not opened:
            yield token


def _lines_of(statement: list[tokenize.TokenInfo], depth: int, number: int, starts: list[int]) -> list[Line]:
    rows: list[list[tokenize.TokenInfo]] = []
    for token in statement:
        if not rows or token.start[0] > rows[-1][-1].end[0]:
            rows.append([])
        rows[-1].append(token)
    return [
        Line(
            tokens=tuple(map(_spelling, row)),
            depth=depth if row is rows[0] else None,
            statement=number,
            start=starts[row[0].start[0] - 1],
            code_end=starts[row[-1].end[0]],
            end=starts[row[-1].end[0]],
        )
        for row in rows
    ]


def _spelling(token: tokenize.TokenInfo) -> str:
    """A string is spelt one way, whatever its quotes, prefix and escapes."""
    if token.type != tokenize.STRING:
        return token.string
    plain = _PLAIN_STRING.fullmatch(token.string)
    return repr(plain[2]) if plain else _respelt(token.string)


@lru_cache(maxsize=4096)
def _respelt(literal: str) -> str:
    try:
        with warnings.catch_warnings(action="ignore"):  # Old code has escapes that Python now warns of.
            return ast.unparse(ast.parse(literal.lstrip("uU"), mode="eval"))
    except NOT_PYTHON:
        return literal
