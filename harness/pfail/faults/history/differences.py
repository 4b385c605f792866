"""The differences between two versions: the smallest runs of changed lines that parse when undone."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher
from functools import cached_property

from pfail.faults.editing import apply_edits
from pfail.faults.history.behaviour import changes_code
from pfail.faults.history.lines import Line, code_lines
from pfail.faults.history.renames import find_renames
from pfail.faults.model import Edit
from pfail.faults.syntax import NOT_PYTHON, parse

Files = Mapping[str, str]
"""The text of each source file of one version, by name."""

NOT_VALID = "is not valid code for this Python"

_WORD = re.compile(r"[^\W\d]\w*")
_MOST_HUNKS_JOINED = 12


@dataclass(frozen=True, eq=False)
class Hunk:
    """The code lines `old` of the text `before` became the lines `new` of the text `after`."""

    file: str
    before: str
    after: str
    old: range
    new: range

    @cached_property
    def old_lines(self) -> Sequence[Line]:
        return code_lines(self.before)[self.old.start : self.old.stop]

    @cached_property
    def new_lines(self) -> Sequence[Line]:
        return code_lines(self.after)[self.new.start : self.new.stop]

    @property
    def heads(self) -> list[Line]:
        """The first line of each statement that it touches, old or new."""
        sides = (self.before, self.old_lines), (self.after, self.new_lines)
        return [code_lines(text)[line.statement] for text, lines in sides for line in lines]

    @cached_property
    def span(self) -> tuple[int, int]:
        """The characters of `after` that undoing replaces."""
        if self.new:
            return self.new_lines[0].start, self.new_lines[-1].end
        lines = code_lines(self.after)
        point = (
            lines[self.new.start - 1].end if self.new.start else lines[0].start if lines else len(self.after)
        )
        return point, point

    def undo(self, file: str, text: str, start: int, end: int, shift: int = 0) -> Edit:
        """Put the old lines at `start:end` of `text`, indented by `shift` more spaces."""
        if not self.old:
            return Edit(file, start, end, "")
        if shift:
            old = "".join(_shifted(self.before, line, shift) for line in self.old_lines)
        else:
            old = self.before[self.old_lines[0].start : self.old_lines[-1].end]
        lead = "\n" if start and text[start - 1] != "\n" else ""
        return Edit(file, start, end, lead + old.removesuffix("\n") + "\n")


def _shifted(text: str, line: Line, shift: int) -> str:
    # The later lines of a long string are its content, and stay as they are.
    parts = [text[line.start : line.code_end], *text[line.code_end : line.end].splitlines(keepends=True)]
    return "".join(" " * shift + part if shift > 0 else part.removeprefix(" " * -shift) for part in parts)


@dataclass(frozen=True, eq=False)
class Difference:
    """Hunks of one file. `changes_code` is false for formatting, types, imports and metadata."""

    hunks: tuple[Hunk, ...]
    changes_code: bool

    @property
    def file(self) -> str:
        return self.hunks[0].file

    @property
    def defines(self) -> bool:
        """Whether it does no more than change imports, or add definitions."""
        return all(
            all(head.tokens[0] in ("import", "from") for head in hunk.heads)
            or (
                not hunk.old
                and (hunk.new_lines[0].depth == 0 or hunk.new_lines[0].tokens[0] in ("def", "@", "async"))
            )
            for hunk in self.hunks
        )

    @cached_property
    def scope(self) -> str:
        """The function or class in which it lies, or which it adds."""
        hunk = self.hunks[0]
        inserted = not hunk.new and hunk.old_lines[0].depth
        return parse(hunk.after).scope_at(hunk.span[0] - bool(inserted)) if hunk.new or inserted else ""

    @cached_property
    def place(self) -> str:
        hunk = self.hunks[0]
        line = hunk.after.count("\n", 0, hunk.span[0]) + 1
        return f"{self.file}, line {line}" + (f" ({self.scope})" if self.scope else "")

    @cached_property
    def changed_words(self) -> set[str]:
        """Names that the old and the new lines do not hold equally often."""
        old = _words([line for hunk in self.hunks for line in hunk.old_lines])
        new = _words([line for hunk in self.hunks for line in hunk.new_lines])
        return {*(old - new), *(new - old)}

    @cached_property
    def words(self) -> set[str]:
        """Names anywhere in the statements that it touches."""
        found: set[str] = set()
        for hunk in self.hunks:
            for text, lines in (hunk.before, hunk.old_lines), (hunk.after, hunk.new_lines):
                statements = {line.statement for line in lines}
                found.update(_words([line for line in code_lines(text) if line.statement in statements]))
        return found


Pair = tuple[Difference, Difference]


def _words(lines: Sequence[Line]) -> Counter[str]:
    return Counter(_WORD.findall(" ".join(token for line in lines for token in line.tokens)))


def find_differences(before: Files, after: Files) -> tuple[list[Difference], list[str]]:
    """The differences within files, and a phrase for each file that was added, removed or cannot be read."""
    differences: list[Difference] = []
    notes: list[str] = []
    renames = find_renames(before, after)
    gone = [name for name in before if name not in after and name not in renames.values()]
    for name in sorted(after):
        try:
            earlier = name if name in before else renames.get(name)
            if earlier is None:
                if code_lines(after[name]):
                    notes.append(f"{name} is new, and stays in place")
                continue
            if before[earlier] != after[name]:
                parse(before[earlier])
                differences += _join(list(_hunks(name, before[earlier], after[name])))
        except NOT_PYTHON:
            notes.append(f"{name} {NOT_VALID}")
    return differences, notes + [f"{name} was removed, and a fault cannot bring a file back" for name in gone]


def _hunks(name: str, before: str, after: str) -> Iterator[Hunk]:
    old, new = ([(line.depth, line.tokens) for line in code_lines(text)] for text in (before, after))
    for kind, i, j, k, m in SequenceMatcher(None, old, new, autojunk=False).get_opcodes():
        if kind != "equal":
            yield Hunk(name, before, after, range(i, j), range(k, m))


def _join(hunks: list[Hunk]) -> list[Difference]:
    """Join each hunk with as few neighbours as it needs to parse, as a `try:` needs its `except`."""
    done: list[Difference] = []
    position = 0
    while position < len(hunks):
        ahead = len(hunks) - position
        reaches = [
            (back, size - back)
            for size in range(1, _MOST_HUNKS_JOINED + 1)
            for back in range(min(size, len(done) + 1))
            if size - back <= ahead
        ]
        for back, forward in [*reaches, (len(done), ahead)]:
            taken = [hunk for difference in done[len(done) - back :] for hunk in difference.hunks]
            if difference := _difference([*taken, *hunks[position : position + forward]]):
                done[len(done) - back :] = [difference]
                position += forward
                break
        else:
            raise SyntaxError("the old lines do not fit among the new")
    return done


def _difference(hunks: list[Hunk]) -> Difference | None:
    text = hunks[0].after
    try:
        undone = parse(apply_edits(text, [hunk.undo(hunk.file, text, *hunk.span) for hunk in hunks]))
    except NOT_PYTHON:
        return None
    return Difference(tuple(hunks), changes_code(hunks[0].before, parse(text), undone))
