"""Digests of what a file's code means, which comments and layout do not change.

They say what an edit touched.
"""

import ast
import re
from bisect import bisect_right
from collections.abc import Collection, Iterator, Sequence
from hashlib import blake2b
from itertools import accumulate
from typing import Any, NamedTuple

from pfail.blocks.finding import has_position
from pfail.blocks.trees import quietly

_Function = ast.FunctionDef | ast.AsyncFunctionDef
_LAYOUT = re.compile(r"#.*|[\s(),\\]")


class Outline(NamedTuple):
    """`functions` has a digest for each that lies in no other, by qualified name, and `frame` for the rest.

    `bodies` has the first line and column of each one's body, its last line, and its name, in order. `places`
    has a digest for each edit that was asked about, which stays the same while the code around it does.
    """

    frame: str
    functions: dict[str, str]
    bodies: list[tuple[int, int, int, str]]
    places: list[str]

    def function_at(self, line: int, column: int) -> str | None:
        at = bisect_right(self.bodies, (line, column), key=lambda body: body[:2]) - 1
        return self.bodies[at][3] if at >= 0 and line <= self.bodies[at][2] else None


class TestsOutline(NamedTuple):
    """`tests` has a digest for each name of a test, and `frame` for the rest.

    `imports` are the words of its imports. `words` are those, and every name that it uses.
    """

    frame: str
    tests: dict[str, str]
    imports: set[str]
    words: set[str]


def digest(*parts: object) -> str:
    return blake2b(ascii(parts).encode(), digest_size=10).hexdigest()


def code_digest(source: bytes) -> str:
    try:
        return digest(_flat(_parse(source)))
    except (SyntaxError, ValueError, RecursionError):
        return digest(source)


def outline(text: str, edits: Sequence[tuple[int, int, str]]) -> Outline:
    tree, lines = _parse(text), text.split("\n")
    starts = [0, 0, *accumulate(len(line) + 1 for line in lines)]

    def offset(node: Any) -> int:
        line = lines[node.lineno - 1]
        column = node.col_offset if line.isascii() else len(line.encode()[: node.col_offset].decode())
        return int(starts[node.lineno] + column)

    def anchors(nodes: Sequence[ast.AST]) -> list[int]:
        return sorted({offset(part) for node in nodes for part in ast.walk(node) if has_position(part)})

    result, spans = Outline("", {}, [], []), []
    for name, node in sorted(_outermost(tree), key=lambda pair: pair[1].lineno):
        first = node.body[0]
        line = min(part.lineno for part in (first, *getattr(first, "decorator_list", ())))
        result.functions[name] = digest(result.functions.get(name), _flat(node))
        result.bodies.append((line, first.col_offset, node.end_lineno or line, name))
        spans.append(
            (anchors(node.body), starts[(node.end_lineno or line) + 1], name, result.functions[name])
        )
        node.body = node.body[:1] if ast.get_docstring(node, clean=False) is not None else []
    result = result._replace(frame=digest(_flat(tree)))
    outside = [0, *anchors([tree])]

    def place(at: int) -> tuple[object, ...]:
        """By the last node that starts before it, and the characters since then that are not layout."""
        number = bisect_right(spans, at, key=lambda span: span[0][0]) - 1
        is_inside = number >= 0 and at < spans[number][1]
        own, *unit = (spans[number][0], *spans[number][2:]) if is_inside else (outside, result.frame)
        node = bisect_right(own, at) - 1
        return *unit, node, len(_LAYOUT.sub("", text[own[node] : at]))

    result.places.extend(
        digest(place(start), place(end), text[start:end].split(), new) for start, end, new in edits
    )
    return result


def tests_outline(source: bytes, names: Collection[str]) -> TestsOutline:
    """A test that other code calls belongs to the frame."""
    try:
        tree = _parse(source)
    except (SyntaxError, ValueError, RecursionError):
        return TestsOutline(digest(source), {}, set(), set())
    used, imports, tests = set[str](), set[str](), dict[str, str]()
    for node in ast.walk(tree):
        used.add(getattr(node, "id", "") or getattr(node, "attr", ""))
        if isinstance(node, ast.Import | ast.ImportFrom):
            imports.update(re.findall(r"\w+", ast.unparse(node)))
    holders: list[Any] = [tree]
    for holder in holders:
        holders += (node for node in holder.body if isinstance(node, ast.ClassDef))
        for node in list(holder.body):
            if isinstance(node, _Function) and node.name in names and node.name not in used:
                tests[node.name] = digest(tests.get(node.name), getattr(holder, "name", ""), _flat(node))
                holder.body.remove(node)
    return TestsOutline(digest(_flat(tree)), tests, imports, imports | used)


def _parse(source: str | bytes) -> ast.Module:
    with quietly():
        return ast.parse(source)


def _flat(tree: ast.AST) -> list[object]:
    """What `ast.dump` says, in a third of the time and without recursion."""
    flat: list[object] = []
    pending: list[Any] = [tree]
    while pending:
        part = pending.pop()
        if type(part) is list:
            flat.append(len(part))
            pending += part
        elif isinstance(part, ast.AST):
            flat.append(type(part).__name__)
            pending += [getattr(part, field, None) for field in part._fields if field != "kind"]
        else:
            flat.append((hex(part),) if type(part) is int else (part, 0))
    return flat


def _outermost(tree: ast.Module) -> Iterator[tuple[str, _Function]]:
    pending: list[tuple[ast.AST, str]] = [(tree, "")]
    while pending:
        node, prefix = pending.pop()
        if isinstance(node, _Function):
            yield prefix + node.name, node
        elif not isinstance(node, ast.expr):
            inner = f"{prefix}{node.name}." if isinstance(node, ast.ClassDef) else prefix
            pending += ((child, inner) for child in ast.iter_child_nodes(node))
