"""Which new file of a version is which old one under another name."""

from collections.abc import Mapping, Set

from pfail.faults.history.lines import code_lines
from pfail.faults.syntax import NOT_PYTHON

_RENAMED_ABOVE = 0.5


def find_renames(before: Mapping[str, str], after: Mapping[str, str]) -> dict[str, str]:
    """The earlier name of each renamed file. The likest pairs are made first."""
    gone = {name: _traits(text) for name, text in before.items() if name not in after}
    come = {name: _traits(text) for name, text in after.items() if name not in before and gone}
    pairs = sorted((-max(map(_share, come[new], gone[old])), new, old) for new in come for old in gone)
    earlier: dict[str, str] = {}
    for unlikeness, new, old in pairs:
        if -unlikeness > _RENAMED_ABOVE and new not in earlier and old not in earlier.values():
            earlier[new] = old
    return earlier


def _traits(text: str) -> tuple[Set[object], Set[object]]:
    """A file's lines, and the names that it defines: a fix may change most lines of a short file."""
    try:
        heads = [line.tokens for line in code_lines(text) if line.depth == 0]
    except NOT_PYTHON:
        heads = []
    heads = [head[1:] if head[0] == "async" else head for head in heads if len(head) > 2]
    names = {head[1] for head in heads if head[0] in ("def", "class")}
    names |= {head[0] for head in heads if head[1] in ("=", ":") and not head[0].startswith("__")}
    return set(text.split("\n")), names


def _share(ours: Set[object], theirs: Set[object]) -> float:
    return len(ours & theirs) / (len(ours | theirs) or 1)
