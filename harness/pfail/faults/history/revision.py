"""The files in which a working tree differs from a commit.

Only git's plumbing runs, with an index of its own, so nothing of the user's is written.
"""

import filecmp
import os
import stat
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from pfail.errors import InputError
from pfail.faults.history.git_command import Refused, run_git

_SUBMODULE, _ABSENT = "160000", "000000"
_DEEPEN = "Run `git fetch --unshallow`, or set fetch-depth: 0 for actions/checkout."
_RENAMED_IF_ALIKE = 0.5

Changes = dict[Path, Path | None]
"""For each path that differs, a file that holds the commit's version; None if the commit has none."""


@dataclass(frozen=True)
class Revision:
    """`name` is as the user gave it. One that `has_diverged` holds commits that the working tree lacks."""

    root: Path
    name: str
    commit: str
    has_diverged: bool


def find_repository(study: Path, roots: Sequence[Path], remedy: str = "Run this in a clone.") -> Path:
    """The one that holds the `study` folder if it holds some of the source's `roots`; else the source's
    own."""
    tops, refusal = [], None
    for folder in (study, *roots):
        try:
            tops.append(
                Path(os.fsdecode(run_git(folder, "rev-parse", "--show-toplevel").removesuffix(b"\n")))
            )
        except Refused as refused:
            refusal = refused
        if tops and (not roots or any(root.resolve().is_relative_to(tops[-1]) for root in roots)):
            return tops[-1]
    raise InputError(
        f"{[*roots, study][0]} is in no git repository ({refusal}), so there is no revision to compare with. "
        f"{remedy}"
    )


def find_revision(root: Path, name: str, option: str = "--base") -> Revision:
    """`main...` stands for the commit at which the current branch left main, as it does for `git diff`.

    An error names the `option` that gave the name.
    """
    wanted, dots, other = name.partition("...")
    commit = _commit(root, wanted, option)
    fork = _answer(root, "merge-base", commit, _commit(root, other, option) if other else "HEAD")
    if dots and not fork:
        remedy = _DEEPEN if _is_shallow(root) else "Name one revision."
        raise InputError(f"{option} {name}: {root} holds no commit that both come from. {remedy}")
    return Revision(root, name, fork if dots else commit, not dots and fork not in ("", commit))


def find_changes(
    root: Path, commit: str, scratch: Path, wanted: Callable[[Path], bool] = lambda path: True
) -> Changes:
    """Uncommitted and new files count, and ignored ones do not. The commit's versions go under `scratch`."""
    try:
        changes = {
            path: earlier for path, earlier in _candidates(root, commit, scratch, wanted) if wanted(path)
        }
    except Refused as refusal:
        raise InputError(
            f"{root}: git cannot read the files of {commit[:12]} ({refusal}). If this is a partial clone or "
            "a submodule, fetch that commit in full."
        ) from None
    return {path: earlier for path, earlier in sorted(changes.items()) if not _is_same(path, earlier)}


def paired_files(base: Mapping[str, str], today: Mapping[str, str]) -> Iterator[tuple[str, str]]:
    """Each text's name on both sides. A new file is paired with a deleted one that is much like it."""
    gone = {name: set(text.split("\n")) for name, text in base.items() if name not in today}
    for name, text in today.items():
        lines = set(text.split("\n")) if name not in base else set()
        likeness = {old: 2 * len(lines & gone[old]) / (len(lines) + len(gone[old])) for old in gone}
        best = max(likeness, key=likeness.__getitem__, default="")
        if likeness.get(best, 0) >= _RENAMED_IF_ALIKE:
            del gone[best]
            yield best, name
        else:
            yield name, name
    yield from ((name, name) for name in gone)


def _commit(root: Path, name: str, option: str) -> str:
    def find(name: str) -> str:
        return _answer(root, "rev-parse", "--verify", "--quiet", "--end-of-options", f"{name}^{{commit}}")

    if commit := "\0" not in name and find(name):
        return commit
    if "\0" not in name and find(f"origin/{name}"):
        raise InputError(f'{option}: {root} has no revision "{name}". Did you mean origin/{name}?')
    if _is_shallow(root):
        raise InputError(f'{option}: {root} is a shallow clone, and has no revision "{name}". {_DEEPEN}')
    raise InputError(
        f'{option}: {root} has no revision "{name}". Give a branch, a tag or a commit, such as main or '
        "HEAD~1."
    )


def _is_shallow(root: Path) -> bool:
    return _answer(root, "rev-parse", "--is-shallow-repository") == "true"


def _answer(root: Path, *question: str) -> str:
    try:
        return run_git(root, *question).decode().strip()
    except Refused:
        return ""


def _candidates(
    root: Path, commit: str, scratch: Path, wanted: Callable[[Path], bool]
) -> Iterator[tuple[Path, Path | None]]:
    """Git lists a file whose time has changed too. Where a path comes twice, the later entry holds."""
    for name in _fields(run_git(root, "ls-files", "-z", "--others", "--exclude-standard")):
        if not name.endswith("/"):  # That is another repository.
            yield root / name, None
    options = ("-z", "--raw", "--no-renames", "--no-abbrev", "--ignore-submodules=none")
    fields = _fields(run_git(root, "diff-index", *options, commit, "--"))
    earlier = []
    for entry, name in zip(fields[::2], fields[1::2], strict=True):
        mode, new_mode, identity, *_ = entry.removeprefix(":").split()
        if _SUBMODULE in (mode, new_mode) and (root / name / ".git").exists():
            if mode != _SUBMODULE:  # It is new, and so is compared with the empty tree.
                identity = _answer(root / name, "hash-object", "-t", "tree", "--stdin")
            yield from _candidates(root / name, identity, scratch, wanted)
        elif mode == _ABSENT:
            yield root / name, None
        elif mode != _SUBMODULE and wanted(root / name):
            earlier.append(name)
    folder = Path(tempfile.mkdtemp(dir=scratch))
    if earlier:
        index = f"{folder}.index"
        run_git(root, "read-tree", commit, index=index)
        names = os.fsencode("\0".join(earlier))
        run_git(root, "checkout-index", f"--prefix={folder}/", "-z", "--stdin", index=index, given=names)
    yield from ((root / name, folder / name) for name in earlier)


def _fields(output: bytes) -> list[str]:
    return os.fsdecode(output).split("\0")[:-1]


def _is_same(path: Path, earlier: Path | None) -> bool:
    if earlier is None or not os.path.lexists(path):
        return earlier is None and not os.path.lexists(path)
    ours, theirs = path.lstat().st_mode, earlier.lstat().st_mode
    if stat.S_IFMT(ours) != stat.S_IFMT(theirs):
        return False
    if stat.S_ISLNK(ours):
        return os.readlink(path) == os.readlink(earlier)
    return not (ours ^ theirs) & stat.S_IXUSR and filecmp.cmp(path, earlier, shallow=False)
