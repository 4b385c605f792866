"""`pfail record`: run a program, and keep a sample of one function's calls."""

import json
import os
import re
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from pfail.arguments import whole
from pfail.errors import InputError
from pfail.inputs.claims import Claim, claimed
from pfail.inputs.snapshots import take_snapshot, tracked_by_git
from pfail.inputs.stretch import Entry, in_order
from pfail.study.json_lines import MAX_TOTAL_BYTES
from pfail.text import MIB, listed, nearest
from pfail.worker.recording.sample import sampled

DEFAULT_KEEP = 10_000
_TARGET = re.compile(r"[\w.-]+:[^\W\d]\w*(\.\w+)*(\(\))?")


@dataclass(frozen=True)
class Recording:
    """`exit_status` is the program's, or minus the signal that ended it.

    Of all its `calls`, a uniform sample was taken. `kept` of those are in `file`, `pickled` of them as
    pickles; `unstored` counts the others by reason. With no call to keep there is no `file`, and `warnings`
    say why. The sample is not `uniform` if calls were lost on their way from the program.

    An `ordered` recording holds the first calls instead, of which so many `overlapped` the one before. Its
    database is in the file `snapshot`.
    """

    function: str
    file: Path | None
    exit_status: int
    found: bool
    calls: int
    kept: int
    pickled: int
    unstored: Mapping[str, int]
    warnings: tuple[str, ...]
    uniform: bool = True
    ordered: bool = False
    overlapped: int = 0
    snapshot: Path | None = None


def record(
    function: str,
    command: Sequence[str | os.PathLike[str]],
    *,
    out: str | os.PathLike[str],
    keep: int = DEFAULT_KEEP,
    database: str | os.PathLike[str] | None = None,
    ordered: bool = False,
) -> Recording:
    """Run `command` on this process's stdin, stdout and stderr, and write at most `keep` calls to `out`.

    `function` is `module:name`. The name may be a method, as in `shop.cart:Cart.total`, a class, or a WSGI or
    ASGI application; `shop:create_app()` stands for the application that this function returns.

    `ordered` keeps an unbroken stretch of use. So does `database`, a PostgreSQL URL or an SQLite file, of
    which a snapshot is kept beside `out`.
    """
    if isinstance(command, str | os.PathLike) or not command:
        raise InputError(f'command={command!r} must be a list of words, such as ["python", "report.py"].')
    words = [os.fspath(word) for word in command]
    function, keep, file = _target(function, words), whole("keep", keep), Path(out).absolute()
    ordered, start, snapshot = bool(ordered or database), dict[str, str](), None
    with claimed(file) as claim, ExitStack() as stack:
        if database:
            beside = stack.enter_context(claimed(file.with_name(f"{file.stem}.snapshot")))
            start, snapshot = take_snapshot(os.fspath(database), beside), beside.file
            start |= {"snapshot": snapshot.name, "folder": os.path.realpath(file.parent)}
            stack.callback(lambda: beside.file.unlink() if claim.is_held() else None)
        with sampled(words, function, keep, is_ordered=ordered) as (status, sample):
            entries = _with_start(in_order(sample.entries()), start) if ordered else sample.entries()
            lines, unstored, warnings, probes = _lines(function, entries)
            saved = _save(claim, lines, warnings)
            lost = sample.ledger.unwritten[0]
    if tracked := [each.name for each in (claim.file, snapshot) if saved and each and tracked_by_git(each)]:
        warnings.append(f"git would track {listed(tracked)}, with your users' data. Add that to .gitignore.")
    calls = sample.calls - probes
    if not calls:
        warnings.append(_why_none(function, sample.notes))
    if lost:
        warnings.append(
            f"{lost:,} entries could not be written in {tempfile.gettempdir()}, so calls are missing, "
            "and the rest are no fair sample. Record again as the user that the program runs as, with room "
            "in TMPDIR."
        )
    if sample.survivors:
        warnings.append(
            f"The command ended, but left processes running ({', '.join(map(str, sample.survivors))}). "
            "Their later calls are missing. Run the program in the foreground, and wait for its workers."
        )
    return Recording(
        function=function,
        file=claim.file if saved else None,
        exit_status=status,
        found="found" in sample.notes,
        calls=calls,
        kept=len(saved),
        pickled=sum(line.is_pickle for line in saved),
        unstored=unstored,
        warnings=tuple(warnings),
        uniform=not (lost or ordered),
        ordered=ordered,
        overlapped=sum(line.overlaps for line in saved),
        snapshot=snapshot if saved else None,
    )


def _with_start(
    entries: Iterable[tuple[int, Entry]], database: dict[str, str]
) -> Iterator[tuple[int, Entry]]:
    """Each line names the database, so that any can be the first."""
    return ((place, entry | {"database": database} if database else entry) for place, entry in entries)


def _target(function: str, words: list[str]) -> str:
    """A script goes by its module's name, which is how a study calls it."""
    module, _, name = function.rpartition(":")
    if module == "__main__":
        scripts = (
            word for at, word in enumerate(words) if word.endswith(".py") or words[at - 1 : at] == ["-m"]
        )
        module = next(scripts, "")
        if not module:
            raise InputError(f"{function}: the command names no script. For report.py, write report:{name}.")
        if Path(module.replace(".", os.sep), "__main__.py").is_file():
            module += ".__main__"
    if module.endswith(".py"):
        path = Path(module).absolute()
        parts = [] if path.stem == "__init__" else [path.stem]
        while ((path := path.parent) / "__init__.py").is_file():
            parts.insert(0, path.name)
        module = ".".join(parts)
    if not _TARGET.fullmatch(f"{module}:{name}"):
        raise InputError(
            f"{function} does not name a function. Write MODULE:FUNCTION, as in shop.pricing:quote or "
            "shop.cart:Cart.total."
        )
    return f"{module}:{name}"


class _Line(NamedTuple):
    place: int
    text: bytes
    is_pickle: bool
    is_request: bool
    overlaps: bool


def _save(claim: Claim, lines: list[_Line], warnings: list[str]) -> list[_Line]:
    """Write the lines in the calls' order, or as large a uniform sample of them as the disk will take."""
    named, whole_size, cause = claim.file, len(lines), None
    while lines:
        try:
            claim.write(line.text for line in sorted(lines))
            break
        except OSError as error:
            cause, lines = error.strerror, lines[: len(lines) * 3 // 4]
    if cause and not lines:
        raise InputError(f"--out: cannot write {named}: {cause}. Make room there, and record again.")
    if cause:
        warnings.append(f"{named} holds only {len(lines):,} of the {whole_size:,} sampled calls: {cause}.")
    if claim.file != named:
        warnings.append(f"Another file took the name {named} meanwhile, so the calls are in {claim.file}.")
    return lines


def _lines(
    function: str, entries: Iterable[tuple[int, Entry]]
) -> tuple[list[_Line], dict[str, int], list[str], int]:
    """The file's lines, of which any first part is a uniform sample; the other calls; warnings; and probes.

    A probe is a call of a web application that is no request: uvicorn makes one to see if it has a factory.
    """
    lines, size, warnings = [], 0, []
    unstored: Counter[str] = Counter()
    for place, entry in entries:
        if "unstored" in entry:
            unstored[entry["unstored"]] += 1
            continue
        # A lone surrogate has no UTF-8, and this spells it as JSON does.
        text = json.dumps({"function": function, **entry}, ensure_ascii=False).encode(
            errors="backslashreplace"
        )
        if (size := size + len(text) + 1) > MAX_TOTAL_BYTES:
            warnings.append(f"The sample was made smaller, to fit the limit of {MAX_TOTAL_BYTES // MIB} MiB.")
            break
        is_request, overlaps = "wsgi" in entry or "asgi" in entry, "overlaps" in entry.get("turn", ())
        lines.append(_Line(place, text + b"\n", "pickle" in entry, is_request, overlaps))
    kept = [line for line in lines if line.is_request] or lines
    return kept, dict(unstored.most_common()), warnings, len(lines) - len(kept)


def _why_none(function: str, notes: Mapping[str, Mapping[str, Any]]) -> str:
    module, _, name = function.removesuffix("()").partition(":")
    if "found" in notes:
        return f"{function} was found, but never called. Record a command that uses it."
    if "missing" in notes:
        close = nearest(name, notes["missing"]["names"])
        remedy = f"Did you mean {module}:{close}?" if close else "Name the module that defines it."
        return (
            f"{function} was never found: {module} has nothing called {name} that can be recorded. {remedy}"
        )
    if "unprobed" in notes:
        return (
            f"{function} was never found: pfail cannot get into {module}, as {notes['unprobed']['reason']}."
        )
    if "started" in notes:
        return (
            f"{function} was never found: the program ran no module {module} from Python source, or ended "
            f"before that had defined {name}. Give the module's full name, as the program imports it."
        )
    return (
        f"{function} was never found: no Python loaded the recorder. It needs Python 3.11 or later, without "
        "-E, -I or -S, and a command that leaves PYTHONPATH alone: set that before `pfail record`."
    )
