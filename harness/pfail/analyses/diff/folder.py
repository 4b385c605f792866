"""The folder of a diff: its report, and a table of the changed inputs."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from pfail.analyses.diff.records import DiffResult
from pfail.analyses.diff.text import describe_diff
from pfail.errors import InputError
from pfail.render.markdown import as_markdown
from pfail.render.page import write_page
from pfail.render.sheets import write_csv

REPORT = "report.html"
_MARK = "# pfail diff may replace the files in this folder.\n*\n"
_COLUMNS = ("profile", "input", "kind", "group")


def check_outputs(folder: Path, markdown: Path | None) -> None:
    """Before any long work. Nothing is made yet, so a diff that fails leaves nothing."""
    mark = folder / ".gitignore"
    if folder.exists() and not (mark.is_file() and mark.read_bytes() == _MARK.encode()):
        if not folder.is_dir():
            raise InputError(f"--out: {folder} is a file. Name a new or empty folder.")
        if others := sorted({entry.name for entry in folder.iterdir()} - {".DS_Store"}):
            raise InputError(
                f"--out: {folder} holds {others[0]}, which pfail diff did not write. Name a new or empty "
                "folder."
            )
    if markdown and (markdown.is_dir() or not (markdown.parent.is_dir() or markdown.parent == folder)):
        raise InputError(f"--markdown: cannot write {markdown}. Name a file in a folder that exists.")


def write_outputs(result: DiffResult, changed: Iterable[Sequence[object]], markdown: Path | None) -> None:
    """Git ignores the folder. The Markdown is written in place, since it may be a pipe or CI's own file."""
    folder = result.report.parent
    os.makedirs(folder, exist_ok=True)
    (folder / ".gitignore").write_text(_MARK)
    write_csv(folder / "changed.csv", _COLUMNS, changed)
    write_page(describe_diff(result, whole=True), result.report)
    if markdown:
        markdown.write_text(f"{as_markdown(describe_diff(result))}\n", "utf-8", "backslashreplace")
