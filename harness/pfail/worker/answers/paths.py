"""Name a part of an answer by its *path*, such as json.items.price: keys and fields, without positions."""

from collections.abc import Collection, Iterator
from typing import Any

from pfail.worker.answers.parts import Shape

_PAIRED = (Shape.DICT, Shape.PAIRS, Shape.FIELDS, Shape.RECORD)
_IGNORED = (Shape.WORD, "<ignored>", 0)


def is_left_out(path: str, paths: Collection[str]) -> bool:
    return any(path == each or path.startswith(f"{each}.") for each in paths)


def without(tokens: list[Any], paths: Collection[str], root: str = "") -> list[Any]:
    """With a word in place of each part at one of the paths."""
    kept, end = [], 0
    for at, (token, path) in enumerate(zip(tokens, _paths(tokens, root), strict=True)):
        if at >= end:
            kept.append(_IGNORED if path in paths else token)
            end = _end_of(tokens, at) if path in paths else 0
    return kept


def differing(one: list[Any], other: list[Any], root: str = "") -> set[str]:
    """The paths of the smallest parts that are not the same."""
    found, paths, at, there = set(), list(_paths(one, root)), 0, 0
    while at < len(one):
        if (type(one[at]), one[at]) == (type(other[there]), other[there]):
            at, there = at + 1, there + 1
        elif (path := paths[at]) is None:  # Their keys differ.
            return {root}
        else:
            found.add(path)
            at, there = _end_of(one, at), _end_of(other, there)
    return found


def _size(token: Any) -> int:
    return 0 if type(token) is not tuple else token[2] * (2 if token[0] in _PAIRED else 1)


def _end_of(tokens: list[Any], at: int) -> int:
    left = 1
    while left:
        left, at = left - 1 + _size(tokens[at]), at + 1
    return at


def _paths(tokens: list[Any], root: str) -> Iterator[str | None]:
    """Each token's. A key has none."""
    opened: list[list[Any]] = [[root, False, 1, None]]  # Its path, if it has keys, tokens left, the last key.
    for token in tokens:
        outer = opened[-1]
        path, is_paired, left, key = outer
        if is_paired and left % 2 == 0:
            path, outer[3] = None, token
        elif is_paired and path is not None and key != "":
            path = f"{path}.{key}" if path else str(key)
        yield path
        outer[2] -= 1
        if _size(token):
            opened.append([path, token[0] in _PAIRED, _size(token), None])
        while opened and not opened[-1][2]:
            opened.pop()
