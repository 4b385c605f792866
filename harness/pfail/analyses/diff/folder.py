"""The folder of a diff: its report, and a table of the changed inputs."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from pfail.analyses.diff.records import DiffResult
from pfail.analyses.diff.text import describe_diff
from pfail.errors import InputError
from pfail.render.files import write_atomically
from pfail.render.markdown import as_markdown
from pfail.render.page import write_page
from pfail.render.sheets import write_csv
from pfail.store.folders import Claim

REPORT = "report.html"
_MARK = "# pfail diff may replace the files in this folder.\n*\n"
_COLUMNS = ("profile", "input", "kind", "group")


def claim_outputs(folder: Path, markdown: Path | None) -> Claim:
    """Before any long work. A diff that fails leaves nothing."""
    if markdown and (markdown.is_dir() or not (markdown.parent.is_dir() or markdown.parent == folder)):
        raise InputError(f"--markdown: cannot write {markdown}. Name a file in a folder that exists.")
    mark = folder / ".gitignore"
    if mark.is_file() and mark.read_bytes() != _MARK.encode():
        raise InputError(f"{folder} holds a .gitignore of its own. Give --out a new or empty folder.")
    return Claim(folder, "diff", lambda folder: mark.is_file())


def write_outputs(result: DiffResult, changed: Iterable[Sequence[object]], markdown: Path | None) -> None:
    """Git ignores the folder. The Markdown is written in place, since it may be a pipe or CI's own file."""
    folder = result.report.parent
    write_atomically(folder / ".gitignore", _MARK)
    write_csv(folder / "changed.csv", _COLUMNS, changed)
    write_page(describe_diff(result, whole=True), result.report)
    if markdown:
        markdown.write_text(f"{as_markdown(describe_diff(result))}\n", "utf-8", "backslashreplace")
