"""The faults that lie in lines which have changed since a commit."""

import difflib
import os
from collections.abc import Iterable, Sequence
from importlib.util import decode_source
from pathlib import Path

from pfail.errors import InputError
from pfail.faults.history.git_command import Refused, run_git
from pfail.faults.model import Fault
from pfail.study.model import SourceFile, Sources


def in_changed_lines(faults: Sequence[Fault], sources: Sources, folder: Path, revision: str) -> list[Fault]:
    """The working tree is compared with the last commit that it shares with `revision`, as in a pull
    request."""
    try:
        root = Path(
            os.fsdecode(run_git(folder, "rev-parse", "--show-toplevel").removesuffix(b"\n"))
        ).resolve()
    except Refused as refusal:
        raise InputError(f"--changed-since needs a git repository at {folder}: {refusal}.") from None
    try:
        named = (
            run_git(root, "rev-parse", "--verify", "--end-of-options", f"{revision}^{{commit}}")
            .decode()
            .strip()
        )
    except Refused:
        raise InputError(
            f"changed_since={revision!r} is no commit of {root}. Give a branch, a tag or a hash, and fetch "
            "it first if the clone is shallow."
        ) from None
    try:
        commit = run_git(root, "merge-base", named, "HEAD").decode().strip()
    except Refused:  # A shallow clone may not have it.
        commit = named
    changed = _changed_lines(root, commit, sources.files.values())

    def is_changed(fault: Fault) -> bool:
        for edit in fault.edits:
            text = sources.files[edit.file].text
            first, last = (1 + text.count("\n", 0, at) for at in (edit.start, max(edit.start, edit.end - 1)))
            if not changed[edit.file].isdisjoint(range(first, last + 1)):
                return True
        return False

    return list(filter(is_changed, faults))


def _changed_lines(root: Path, commit: str, files: Iterable[SourceFile]) -> dict[str, set[int]]:
    listed = set(map(os.fsdecode, run_git(root, "ls-tree", "-r", "-z", "--name-only", commit).split(b"\0")))
    fields = iter(
        map(os.fsdecode, run_git(root, "diff-index", "-M", "-z", "--name-status", commit).split(b"\0"))
    )
    earlier: dict[str, str] = {}
    for status in filter(None, fields):
        old = next(fields)
        earlier[next(fields) if status[0] in "RC" else old] = old
    changed: dict[str, set[int]] = {}
    for file in files:
        real, lines = file.path.resolve(), file.text.split("\n")
        changed[file.name] = set()
        path = real.relative_to(root).as_posix() if real.is_relative_to(root) else None
        if path is None or (path in listed and path not in earlier):
            continue
        blob = (
            run_git(root, "cat-file", "blob", f"{commit}:{earlier[path]}")
            if earlier.get(path) in listed
            else b""
        )
        for kind, _, _, start, end in difflib.SequenceMatcher(None, _lines(blob), lines, False).get_opcodes():
            changed[file.name].update(range(start + 1, end + 1) if kind != "equal" else ())
    return changed


def _lines(blob: bytes) -> list[str]:
    try:
        return decode_source(blob).split("\n") if blob else []
    except (SyntaxError, UnicodeError):
        return []
