"""Branch points: the places in a source text where control goes to one block or another.

They are each `if`, `elif`, `while`, `for`, `except` and `case` that can go both ways. Blocks do not split
expressions, so `and`, `or`, conditional expressions and comprehensions are none.
"""

import ast
import warnings
from collections.abc import Mapping

from pfail.errors import InputError


def branch_point_lines(text: str) -> list[int]:
    """The line of the statement that holds each branch point: for an `except` its `try`, for a `case` its
    `match`.
    """
    with warnings.catch_warnings():
        warnings.simplefilter(
            "ignore"
        )  # The subject's own warnings, such as of odd escapes, are not ours to print.
        tree = ast.parse(text)
    return sorted(
        node.lineno for node in ast.walk(tree) if isinstance(node, ast.stmt) for _ in range(_count(node))
    )


def _count(statement: ast.stmt) -> int:
    match statement:
        case ast.If(test=test) | ast.While(test=test):
            return 0 if isinstance(test, ast.Constant) else 1
        case ast.For() | ast.AsyncFor():
            return 1
        case ast.Try(handlers=handlers) | ast.TryStar(handlers=handlers):
            return len(handlers)
        case ast.Match(cases=cases):
            return sum(case.guard is not None or not _matches_anything(case.pattern) for case in cases)
    return 0


def _matches_anything(pattern: ast.pattern) -> bool:
    if isinstance(pattern, ast.MatchOr):
        return _matches_anything(pattern.patterns[-1])
    return isinstance(pattern, ast.MatchAs) and (
        pattern.pattern is None or _matches_anything(pattern.pattern)
    )


def find_branch_points(sources: Mapping[str, str]) -> list[tuple[str, int]]:
    """The file and line of each."""
    points = []
    for file, text in sources.items():
        try:
            points += [(file, line) for line in branch_point_lines(text)]
        except (SyntaxError, ValueError, RecursionError) as error:
            raise InputError(
                f"{file}: this Python cannot parse the file, so its branch points cannot be counted: "
                f"{error}. Use the Python that the subject needs."
            ) from None
    return points
