"""A catalogue's entries as faults: each `find` becomes an edit at the one place that it matches."""

import json
import posixpath
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

from pfail.errors import InputError
from pfail.faults.editing import apply_edits, by_file, collide
from pfail.faults.model import Edit, Fault, Origin
from pfail.faults.placing import place
from pfail.faults.syntax import NOT_PYTHON, Parsed, compile_quietly, parse
from pfail.study.model import Sources
from pfail.text import nearest

Key = Sequence[str | int]
_SHOWN = 8


@dataclass(frozen=True)
class Quotation:
    """A find and replace, as the catalogue gives it."""

    file: str | None
    find: str | None
    replace: str | None
    within: str | None


@dataclass(frozen=True)
class FaultEntry(Quotation):
    id: str
    summary: str
    origin: Origin
    provenance: str
    edits: list[Quotation] | None


class _Mistake(Exception):
    """A mistake in one fault, under a key of its table. The others are still read, to report all."""

    def __init__(self, key: Key, message: str) -> None:
        super().__init__(message)
        self.key = key


def resolve_entries(
    entries: Sequence[FaultEntry], sources: Sources
) -> tuple[list[Fault], list[tuple[Key, str]]]:
    """The faults of the sound entries, and the key and message of each mistake."""
    faults: list[Fault] = []
    mistakes: list[tuple[Key, str]] = []
    ids: set[str] = set()
    for position, entry in enumerate(entries):
        try:
            if entry.id in ids:
                raise _Mistake(["id"], "an earlier fault has this id. Give each fault its own.")
            ids.add(entry.id)
            faults.append(_fault(entry, sources))
        except _Mistake as mistake:
            mistakes.append((["fault", position, *mistake.key], str(mistake)))
    return faults, mistakes


def _fault(entry: FaultEntry, sources: Sources) -> Fault:
    if not entry.id.strip() or not entry.id.isprintable():
        raise _Mistake(["id"], 'an id is one line of visible text. Write it like id = "F07".')
    if entry.edits is None:
        edits = [_edit(entry, entry, [], sources)]
    elif entry.find is not None or entry.replace is not None:
        raise _Mistake(["edits"], "a fault has either find and replace, or edits. Move the pair into edits.")
    elif not entry.edits:
        raise _Mistake(["edits"], 'the list is empty. Add {file = "...", find = "...", replace = "..."}.')
    else:
        edits = [_edit(part, entry, ["edits", index], sources) for index, part in enumerate(entry.edits)]
    for (i, one), (j, other) in combinations(enumerate(edits, start=1), 2):
        if collide(one, other):
            raise _Mistake(
                ["edits"], f"edits {i} and {j} quote the same text in {one.file}. Make them one edit."
            )
    for name, own in by_file(edits).items():
        _check_compiles(name, apply_edits(sources.files[name].text, own), entry)
    summary = " ".join(entry.summary.split())
    texts = {edit.file: sources.files[edit.file].text for edit in edits}
    return Fault(entry.id, summary, entry.origin, entry.provenance, tuple(edits), *place(texts, edits))


def _edit(part: Quotation, entry: FaultEntry, key: Key, sources: Sources) -> Edit:
    """One find and replace. An item of `edits` takes a missing `file` and `within` from its fault."""
    given = part.file or entry.file
    if given is None:
        raise _Mistake(key, f'file is missing. Add it, as in file = "{next(iter(sources.files))}".')
    if not part.find:
        raise _Mistake(
            key, 'find is missing or empty. Quote the code to change, as in find = "count >= BULK".'
        )
    if part.replace is None:
        raise _Mistake(
            key, 'replace is missing. Give the faulty code, or replace = "" to delete what is found.'
        )
    find, replace = (text.replace("\r\n", "\n") for text in (part.find, part.replace))
    if find == replace:
        raise _Mistake(
            [*key, "replace"], "this is the same as find, so nothing changes. Give the faulty code."
        )
    name = _file_name(given, sources, key)
    try:
        module = parse(sources.files[name].text)
    except NOT_PYTHON as error:
        raise InputError(
            f"{sources.files[name].path}: this is not valid Python: {error}. Mend it first."
        ) from None
    within = part.within or (entry.within if given == entry.file else None)
    everywhere = list(_occurrences(module.text, find))
    starts = everywhere
    if within:
        spans = _spans(module, within, name, key)
        starts = [
            at for at in everywhere if any(start <= at and at + len(find) <= end for start, end in spans)
        ]
    if len(starts) == 1:
        return Edit(name, starts[0], starts[0] + len(find), replace)
    where = f"{within} of {name}" if within else name
    if starts:
        cause = (
            f"matches {len(starts)} places in {where} ({_lines(module, starts)}).\n{_narrow(module, starts)}"
        )
    elif everywhere:
        cause = f"is not in {where}, but at {_lines(module, everywhere)}.\nChange within, or leave it out."
    else:
        cause = f"matches nowhere in {where}.\n{_nearly(module, find)}"
    raise _Mistake(key, f"{_quote(find)} {cause}")


def _occurrences(text: str, find: str) -> Iterator[int]:
    start = -1
    while (start := text.find(find, start + 1)) >= 0:
        yield start


def _file_name(given: str, sources: Sources, key: Key) -> str:
    name = posixpath.normpath(given.strip().replace("\\", "/"))
    if name in sources.files:
        return name
    alike = (
        known for known in sources.files if f"/{name}".endswith(f"/{known}") or known.endswith(f"/{name}")
    )
    close = next(alike, None) or nearest(name, sources.files)
    guess = f"Did you mean {close}?" if close else f"They are named like {next(iter(sources.files))}."
    raise _Mistake(
        [*key, "file"],
        f"{given} is not among the subject's source files. {guess}\n"
        "Give the path from the import root, or add the file to source in the study.",
    )


def _spans(module: Parsed, within: str, name: str, key: Key) -> list[tuple[int, int]]:
    """All definitions of that dotted name, such as a property and its setter. Outer names may be left off."""
    spans = [(start, end) for known, start, end in module.definitions if known == within]
    spans = spans or [
        (start, end) for known, start, end in module.definitions if known.endswith(f".{within}")
    ]
    if not spans:
        close = nearest(within, (known for known, _, _ in module.definitions))
        remedy = f"Did you mean {close}?" if close else 'Write it like "Order.discount", or leave it out.'
        raise _Mistake([*key, "within"], f"{name} has no function or class {within}. {remedy}")
    return spans


def _lines(module: Parsed, starts: list[int]) -> str:
    numbers = sorted({module.position(start)[0] for start in starts})
    listed = ", ".join(map(str, numbers[:_SHOWN])) + (", ..." if len(numbers) > _SHOWN else "")
    return f"line{'s' if len(numbers) > 1 else ''} {listed}"


def _narrow(module: Parsed, starts: list[int]) -> str:
    scopes = [module.scope_at(start) for start in starts[:100]]
    alone = (s for s in scopes if s and sum(f"{other}.".startswith(f"{s}.") for other in scopes) == 1)
    scope = next(alone, None)
    return (
        f'Add within = "{scope}", or quote more of the line.'
        if scope
        else "Quote more of the code around it."
    )


def _nearly(module: Parsed, find: str) -> str:
    squeezed = "".join(find.split())
    if 0 < len(squeezed) < 2000 and (match := re.search(r"\s*".join(map(re.escape, squeezed)), module.text)):
        line = module.position(match.start())[0]
        return f"Line {line} differs only in its spaces. Quote it as it stands: {_quote(match[0])}."
    lines = [line.strip() for line in module.lines]
    wanted = find.strip().partition("\n")[0][:200]
    if close := nearest(wanted, lines):
        return (
            f"The nearest is line {lines.index(close) + 1}: {_quote(close)}. Quote the source as it is now."
        )
    return "Quote the source as it is now."


def _quote(code: str) -> str:
    return json.dumps(code if len(code) <= 120 else f"{code[:117]}...", ensure_ascii=False)


def _check_compiles(name: str, text: str, entry: FaultEntry) -> None:
    try:
        compile_quietly(text)
    except NOT_PYTHON as error:
        line = getattr(error, "lineno", None)
        cause = getattr(error, "msg", None) or str(error) or "it nests too deeply"
        shown = (
            "".join(f"\n    {code.strip()[:200]}" for code in text.split("\n")[line - 1 : line])
            if line
            else ""
        )
        raise _Mistake(
            ["replace" if entry.edits is None else "edits"],
            f"with this fault {name} does not compile{f' at line {line}' if line else ''}: {cause}.{shown}\n"
            'Mend the replacement and its indentation. To drop the only statement of a body, write "pass".',
        ) from None
