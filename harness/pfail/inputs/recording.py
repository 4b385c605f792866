"""`pfail record`: run a program, and keep a sample of one function's calls."""

import json
import os
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pfail.arguments import whole
from pfail.errors import InputError
from pfail.study.json_lines import MAX_TOTAL_BYTES
from pfail.text import MIB, nearest
from pfail.worker.recording.sample import Sample, sampled

DEFAULT_KEEP = 10_000
_TARGET = re.compile(r"[\w.-]+:[^\W\d]\w*(\.\w+)*(\(\))?")


@dataclass(frozen=True)
class Recording:
    """`exit_status` is the program's, or minus the signal that ended it.

    Of all its `calls`, a uniform sample was taken. `kept` of those are in `file`, `pickled` of them as
    pickles; `unstored` counts the others by reason. With no call to keep there is no `file`, and `warnings`
    say why.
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


def record(
    function: str,
    command: Sequence[str | os.PathLike[str]],
    *,
    out: str | os.PathLike[str],
    keep: int = DEFAULT_KEEP,
) -> Recording:
    """Run `command` on this process's stdin, stdout and stderr, and write at most `keep` calls to `out`.

    `function` is `module:name`. The name may be a method, as in `shop.cart:Cart.total`, a class, or a WSGI or
    ASGI application; `shop:create_app()` stands for the application that this function returns.
    """
    if isinstance(command, str | os.PathLike) or not command:
        raise InputError(f'command={command!r} must be a list of words, such as ["python", "report.py"].')
    words = [os.fspath(word) for word in command]
    function, keep, file = _target(function, words), whole("keep", keep), Path(out).absolute()
    _save(file, b"", reserve=True)
    try:
        with sampled(words, function, keep) as (status, sample):
            lines, pickled, unstored, warnings, probes = _lines(function, sample)
            if lines:
                _save(file, b"".join(lines))
            calls, found = sum(sample.ledger.calls) - probes, "found" in sample.notes
            if not calls:
                warnings.append(_why_none(function, sample.notes))
            if lost := sample.ledger.unwritten[0]:
                warnings.append(
                    f"{lost:,} entries could not be written to the temporary folder, so calls are missing. "
                    "Record as the user that the program runs as, with room in TMPDIR."
                )
    finally:
        if file.is_file() and not file.stat().st_size:
            file.unlink()
    return Recording(
        function,
        file if lines else None,
        status,
        found,
        calls,
        len(lines),
        pickled,
        unstored,
        tuple(warnings),
    )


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


def _save(file: Path, content: bytes, *, reserve: bool = False) -> None:
    """The file is reserved before the program runs, so that no run is wasted. Only its owner may read it."""
    if reserve and file.exists() and (not file.is_file() or file.stat().st_size):
        raise InputError(f"--out: {file} exists, and pfail overwrites no recording. Name a new file.")
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        with open(file, "wb", opener=lambda path, flags: os.open(path, flags, 0o600)) as stream:
            stream.write(content)
    except OSError as error:
        raise InputError(f"--out: cannot write {file}: {error.strerror}. Name another file.") from None


def _lines(function: str, sample: Sample) -> tuple[list[bytes], int, dict[str, int], list[str], int]:
    """The file's lines in the calls' order; how many are pickles; the other calls; warnings; and probes.

    A probe is a call of a web application that is no request: uvicorn makes one to see if it has a factory.
    """
    lines, pickles, requests, size, warnings = {}, set(), set(), 0, []
    unstored: Counter[str] = Counter()
    for place, entry in sample.entries():
        if "unstored" in entry:
            unstored[entry["unstored"]] += 1
            continue
        # A lone surrogate has no UTF-8, and this spells it as JSON does.
        line = json.dumps({"function": function, **entry}, ensure_ascii=False).encode(
            errors="backslashreplace"
        )
        if (size := size + len(line) + 1) > MAX_TOTAL_BYTES:
            warnings.append(f"The sample was made smaller, to fit the limit of {MAX_TOTAL_BYTES // MIB} MiB.")
            break
        lines[place] = line + b"\n"
        if "pickle" in entry:
            pickles.add(place)
        elif "wsgi" in entry or "asgi" in entry:
            requests.add(place)
    places = sorted(requests or lines)
    pickled, probes = len(pickles.intersection(places)), len(lines) - len(places)
    return [lines[place] for place in places], pickled, dict(unstored.most_common()), warnings, probes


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
