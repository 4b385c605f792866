"""The lines of the source that have changed since a commit."""

import tempfile
from collections.abc import Iterator
from difflib import SequenceMatcher
from importlib.util import decode_source
from itertools import accumulate
from pathlib import Path

from pfail.errors import InputError
from pfail.faults.history.revision import find_changes, find_repository, find_revision, paired_files
from pfail.faults.model import Region
from pfail.study.copied_folders import source_roots
from pfail.study.model import Sources

_OPTION = "--changed-since"


def changed_lines(sources: Sources, folder: Path, since: str) -> tuple[Region, list[str]]:
    """The working tree is compared with the last commit that it shares with `since`, as in a pull request.

    The sentences say what was taken, and what could not be compared.
    """
    paths = {name: file.path.resolve() for name, file in sources.files.items()}
    if not (roots := source_roots(sources)):
        raise InputError(
            f"{_OPTION}: the source is installed, in {min(paths.values()).parent}, where git cannot tell "
            "what has changed. Name the project's own folder with path under [subject]."
        )
    root = find_repository(folder, roots, f"{_OPTION} needs a git repository: run this in a clone.").resolve()
    revision = find_revision(root, since, _OPTION)
    if revision.has_diverged:
        revision = find_revision(root, f"{revision.commit}...", _OPTION)
    texts = {path: sources.files[name].text for name, path in paths.items()}
    with tempfile.TemporaryDirectory() as scratch:
        changes = find_changes(
            root, revision.commit, Path(scratch), lambda path: path in texts or path.suffix == ".py"
        )
        base = {
            str(path): _text(earlier)
            for path, earlier in changes.items()
            if earlier and (path in texts or not path.exists())
        }
    today = {str(path): texts[path] for path in changes if path in texts}
    spans = {
        Path(new): tuple(_new_spans(base.get(old, ""), today[new]))
        for old, new in paired_files(base, today)
        if new in today
    }
    notes = [f"Only faults in lines changed since {since} are taken."]
    if outside := [name for name, path in paths.items() if not path.is_relative_to(root)]:
        notes.append(f"Source outside {root}, such as {outside[0]}, counts as unchanged.")
    return Region({name: spans[path] for name, path in paths.items() if spans.get(path)}), notes


def _new_spans(old: str, new: str) -> Iterator[tuple[int, int]]:
    lines = new.split("\n")
    starts = list(accumulate((len(line) + 1 for line in lines), initial=0))
    for kind, _, _, first, end in SequenceMatcher(None, old.split("\n"), lines, autojunk=False).get_opcodes():
        if kind in ("insert", "replace"):
            yield starts[first], starts[end]


def _text(file: Path) -> str:
    try:
        return "" if file.is_symlink() else decode_source(file.read_bytes())
    except (SyntaxError, UnicodeError):
        return ""
