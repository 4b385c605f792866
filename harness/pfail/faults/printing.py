"""Writing faults as a catalogue that loads again, with the same edits at the same place."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

from pfail.faults.editing import apply_edits, collide
from pfail.faults.model import Edit, FaultSet

_NOT_LITERAL = re.compile("'''|[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff]")


def quotable(texts: Mapping[str, str], edits: Sequence[Edit]) -> list[Edit]:
    """The same change in the same order, each edit widened by whole lines until its text matches once."""
    parts = [[edit] for edit in edits]
    while True:
        wide = [_widen(texts[own[0].file], own) for own in parts]
        clash = next(
            ((i, j) for i, j in combinations(range(len(wide)), 2) if collide(wide[i], wide[j])), None
        )
        if clash is None:
            return wide
        parts[clash[0]] += parts.pop(clash[1])


def _widen(text: str, edits: list[Edit]) -> Edit:
    start, end = min(edit.start for edit in edits), max(edit.end for edit in edits)
    upward = True
    while (start, end) != (0, len(text)) and not _unique(text, start, end):
        if upward:
            start = text.rfind("\n", 0, max(start - 1, 0)) + 1
        else:
            end = text.find("\n", end) + 1 or len(text)
        upward = not upward
    moved = [Edit(edit.file, edit.start - start, edit.end - start, edit.text) for edit in edits]
    return Edit(edits[0].file, start, end, apply_edits(text[start:end], moved))


def _unique(text: str, start: int, end: int) -> bool:
    quoted = text[start:end]
    return bool(quoted.strip()) and text.find(quoted) == text.rfind(quoted)


def catalogue_text(texts: Mapping[str, str], found: FaultSet) -> str:
    """The catalogue of faults whose edits are quotable. What was left out heads it, as comments."""
    comments = "".join(f"# {_CONTROL.sub(' ', sentence)}\n" for sentence in found.left_out)
    entries = [comments] if comments else []
    for fault in found.faults:
        lines = ["[[fault]]"]
        lines += (
            f"{key} = {_string(getattr(fault, key))}" for key in ("id", "summary", "origin", "provenance")
        )
        for edit in fault.edits:
            if len(fault.edits) > 1:
                lines.append("[[fault.edits]]")
            lines += _edit_lines(texts[edit.file], edit)
        entries.append("\n".join(lines) + "\n")
    return "\n".join(entries)


def _edit_lines(text: str, edit: Edit) -> Iterator[str]:
    yield f"file = {_string(edit.file)}"
    yield f"find = {_string(text[edit.start : edit.end])}"
    yield f"replace = {_string(edit.text)}"


def _string(text: str) -> str:
    if text.endswith("\n") and not _NOT_LITERAL.search(text):
        return f"'''\n{text}'''"
    # TOML's basic strings are JSON's, except that they forbid a few more control characters.
    return _CONTROL.sub(_escape, json.dumps(text, ensure_ascii=False))


def _escape(match: re.Match[str]) -> str:
    return f"\\u{ord(match[0]):04x}" if match[0] < "\ud800" else "\ufffd"
