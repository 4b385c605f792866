"""Faults that undo commits of a git repository on its working tree.

Only git's plumbing is called, to read objects: no hook, filter, diff driver or fetch runs.
"""

import importlib.util
import os
import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PurePosixPath

from pfail.errors import InputError, InputWarning
from pfail.faults.history.differences import NOT_VALID, Difference, Files, find_differences
from pfail.faults.history.git_command import Refused, run_git
from pfail.faults.history.grouping import edited
from pfail.faults.history.program import is_program, make_fault
from pfail.faults.history.references import Dangling, References
from pfail.faults.history.remainder import whole_files_left
from pfail.faults.history.undoing import Obstacle, undo
from pfail.faults.model import Edit, Fault, FaultSet
from pfail.faults.syntax import NOT_PYTHON, parse
from pfail.study.source_files import read_source

_NOT_DATA = re.compile(r"(^|/)(tests?/|\.|py\.typed$)|\.(py|pyi|md|rst)$")


class Repository:
    """A working tree. `files` is today's source, each file named from its import root.

    `unusable` says why each of the other source files is not among them.
    """

    def __init__(self, folder: Path, root: str | None = None) -> None:
        self.folder = folder
        if not folder.is_dir():
            raise InputError(
                f"{folder}: there is no such folder. Give the path of a clone of the repository."
            )
        try:
            self.folder = Path(os.fsdecode(self.git("rev-parse", "--show-toplevel").removesuffix(b"\n")))
        except Refused as refusal:
            raise InputError(
                f"{folder}: git finds no working tree here ({refusal}). Give the path of a clone."
            ) from None
        self.root = None if root is None else PurePosixPath(root)
        # A file in conflict is listed once for each side of the merge.
        tracked = dict.fromkeys(os.fsdecode(self.git("ls-files", "-z")).split("\0"))
        self.packages = {PurePosixPath(path).parent for path in tracked if path.endswith("/__init__.py")}
        self.files: dict[str, str] = {}
        self.unusable: dict[str, str] = {}
        for path in tracked:
            if (name := self.name(path)) and (self.folder / path).is_file():
                if name in self.files:
                    raise InputError(
                        f"{self.folder}: two files are both {name}. Choose one import root with --root."
                    )
                self._read(name, self.folder / path)
        if not self.files and not self.unusable:
            where = f"under --root {root}" if root else "outside tests and docs"
            raise InputError(f"{self.folder}: git tracks no Python source {where}. Check the path.")

    def _read(self, name: str, path: Path) -> None:
        try:
            text = read_source(path)
            if re.search(r"^<{7} ", text, re.MULTILINE):
                parse(text)
        except InputError:
            self.unusable[name] = "cannot be decoded or read"
        except NOT_PYTHON:
            self.unusable[name] = "holds a merge conflict"
        else:
            self.files[name] = text
            return
        warning = f"{path} {self.unusable[name]}, so no fix is undone in it. Mend it to have those too."
        warnings.warn(warning, InputWarning, stacklevel=2)

    def git(self, *arguments: str) -> bytes:
        return run_git(self.folder, *arguments)

    def name(self, path: str) -> str | None:
        """A file's name from its import root: the given one, `src`, or the folder above its package."""
        file = PurePosixPath(path)
        if not is_program(path) or (self.root and not file.is_relative_to(self.root)):
            return None
        outermost_first = file.parents[::-1]
        roots = (
            folder if folder not in self.packages else folder.parent
            for folder in outermost_first
            if folder.name == "src" or folder in self.packages
        )
        return file.relative_to(self.root or next(roots, ".")).as_posix()

    def resolve(self, commit: str) -> str:
        try:
            if commit.startswith(("-", "^")) or "\0" in commit:
                raise Refused
            found = self.git("rev-parse", "--verify", "--quiet", commit).decode().strip()
            return self.git("rev-parse", "--verify", "--quiet", f"{found}^{{commit}}").decode().strip()
        except Refused:
            raise InputError(
                f'{self.folder}: "{commit}" is not one commit of this repository. '
                "Give each fix by its hash, as `git log --oneline` shows it."
            ) from None

    def describe(self, commit: str) -> tuple[str | None, str]:
        """A commit's first parent and the first line of its message."""
        head, _, message = self.git("cat-file", "commit", commit).decode(errors="replace").partition("\n\n")
        parents = (line.split()[1] for line in head.split("\n") if line.startswith("parent "))
        return next(parents, None), " ".join(message.strip().partition("\n")[0].split())

    def versions(self, parent: str, commit: str) -> tuple[Files, Files, list[str]]:
        """The source files that a commit changed, before and after, and the packages' data files."""
        listing = self.git(
            "diff-tree", "-r", "-z", "--raw", "--no-renames", "--no-abbrev", parent, commit, "--"
        )
        fields = os.fsdecode(listing).split("\0")[:-1]
        before: dict[str, str] = {}
        after: dict[str, str] = {}
        data: list[str] = []
        for entry, path in zip(fields[::2], fields[1::2], strict=True):
            old_mode, new_mode, old, new, _ = entry[1:].split()
            if name := self.name(path):
                for files, mode, blob in (before, old_mode, old), (after, new_mode, new):
                    if mode.startswith("100"):
                        files[name] = self._source(name, blob)
            elif self.packages.intersection(PurePosixPath(path).parents) and not _NOT_DATA.search(path):
                data.append(path)
        return before, after, data

    def _source(self, name: str, blob: str) -> str:
        try:
            return importlib.util.decode_source(self.git("cat-file", "blob", blob))
        except (SyntaxError, UnicodeError, LookupError):
            raise Obstacle(f"Python cannot decode its version of {name}") from None

    def renamed_since(self, commit: str) -> dict[str, str]:
        """Today's name for each source file that git finds renamed between a commit and the index."""
        try:
            listing = self.git(
                "diff-index", "--cached", "-z", "-M", "--diff-filter=R", "--name-status", commit, "--"
            )
        except Refused:
            return {}  # A partial clone lacks the contents to compare. Lines are then found by their scope.
        fields = os.fsdecode(listing).split("\0")[:-1]
        names = zip(map(self.name, fields[1::3]), map(self.name, fields[2::3]), strict=True)
        return {old: new for old, new in names if old and new and old not in self.files}


def commit_faults(repository: Repository, commits: Sequence[str]) -> FaultSet:
    """One fault for each commit that can still be undone."""
    faults: list[Fault] = []
    left_out: list[str] = []
    for commit in dict.fromkeys([repository.resolve(commit) for commit in commits]):
        parent, subject = repository.describe(commit)
        try:
            edits, rest = _revert(repository, parent, commit)
        except Obstacle as obstacle:
            left_out.append(f'Commit {commit[:10]} ("{subject}") is left out: {obstacle}.')
            continue
        faults.append(
            make_fault(
                repository.files,
                edits,
                id=f"git-{commit[:10]}",
                summary=f"Undoes part of: {subject} (not {', '.join(rest)})"
                if rest
                else f"Undoes: {subject}",
                origin="git",
                provenance=f"commit {commit}",
            )
        )
    return FaultSet(tuple(faults), tuple(left_out))


def _revert(repository: Repository, parent: str | None, commit: str) -> tuple[list[Edit], list[str]]:
    """The edits, and a phrase for each part of the commit that they leave."""
    if parent is None:
        raise Obstacle("it is the first commit, so there is nothing to go back to")
    try:
        before, after, data = repository.versions(parent, commit)
    except Refused:
        raise Obstacle("this clone lacks the version before it, and a full clone would have it") from None
    if not before and not after:
        raise Obstacle("it changes no Python source outside tests and docs")
    differences, notes = find_differences(before, after)
    if unread := [note for note in notes if note.endswith(NOT_VALID)]:
        raise Obstacle(unread[0])
    if not any(difference.changes_code for difference in differences):
        what = "adds or removes whole files" if notes else "changes comments, formatting, types or imports"
        raise Obstacle(f"it only {what}")
    today = repository.renamed_since(commit)
    undone: dict[Difference, list[Edit]] = {}
    for difference in differences:
        file = today.get(difference.file, difference.file)
        try:
            if file in repository.unusable:
                raise Obstacle(f"{file} {repository.unusable[file]}")
            if difference.changes_code or difference.defines:
                hunks = tuple(replace(hunk, file=file) for hunk in difference.hunks)
                undone[difference] = undo(replace(difference, hunks=hunks), repository.files)
        except Obstacle as obstacle:
            if difference.changes_code:
                raise Obstacle(f"it no longer reverts at {difference.place}, because {obstacle}") from None
    under_old_names = {old: repository.files[new] for old, new in today.items() if new in repository.files}
    edits = _keep_what_is_used(undone, References(repository.files, {**under_old_names, **before}))
    build = {**repository.files, **edited(repository.files, edits)}
    return edits, [
        *whole_files_left(before, after, build, today),
        *(f"the change to {path}" for path in data),
    ]


def _keep_what_is_used(undone: dict[Difference, list[Edit]], references: References) -> list[Edit]:
    """An import or a definition that the fix added stays if other code has come to use it."""

    def edits(kept: set[Difference]) -> list[Edit]:
        return [edit for each, own in undone.items() if each not in kept for edit in own]

    def dangling(kept: set[Difference]) -> list[Dangling]:
        return references.dangling(edited(references.oracle, edits(kept)))

    kept: set[Difference] = set()
    while found := dangling(kept):
        names = {reference.name for reference in found}
        more = {each for each in undone if each.defines and names & each.changed_words}
        if more <= kept:
            raise Obstacle(f"it no longer reverts, because {found[0]}")
        kept |= more
        cause = found[0]
    # Lines that merely use such a name are part of the fix, and go.
    for each in undone:
        with suppress(Obstacle):
            if each in kept and not dangling(kept - {each}):
                kept.remove(each)
    if not any(each.changes_code for each in undone if each not in kept):
        raise Obstacle(f"it no longer reverts, because {cause}")
    return edits(kept)
