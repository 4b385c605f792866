"""A run's results as a Markdown page with its figures beside it, for a repository or a paper."""

import re
import shlex
from dataclasses import replace
from pathlib import Path

from matplotlib.figure import Figure

from pfail.analyses.run.cautions import audit_sentences
from pfail.analyses.run.fault_rows import fault_rows
from pfail.analyses.run.page import findings_page
from pfail.analyses.run.summary import Summary
from pfail.errors import InputError
from pfail.render.figures import save_figure
from pfail.render.files import write_atomically
from pfail.render.markdown import as_markdown
from pfail.render.passages import Code, Passage, Picture, Section
from pfail.store.records import Run

_PAGE = "README.md"
_MARK = "<!-- Written by `pfail report --export`, which replaces this page and its figures. -->"
_FIGURE = re.compile(r"(lognormal|sigma|typicality|pfail|prediction|(comparison|bounds)-\d+)\.(svg|png)")


def check_export_folder(folder: Path) -> None:
    """Refuse a folder in which the export would replace a file that pfail did not write."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give --export a folder.")
    page = folder / _PAGE
    if page.is_file() and page.read_bytes().startswith(_MARK.encode()):
        return
    for path in sorted(folder.glob("*")):
        if path.name.lower() == _PAGE.lower() or _FIGURE.fullmatch(path.name.lower()):
            raise InputError(
                f"{path} is not from `pfail report`, and would be replaced. Export to another folder."
            )


def export_results(run: Run, summary: Summary, folder: Path, figure_format: str) -> None:
    """The report without its faults, source, study and inputs, which need not be for others to see."""
    page = findings_page(run, summary, list(fault_rows(run)))
    versions = ", ".join(f"{name} {version}" for name, version in run.versions.items())
    reproduction: list[Passage] = [
        Code(shlex.join(run.command), "sh"),
        f"Then give that run's folder to pfail report, with --export. Versions: {versions}.",
        " ".join(audit_sentences(run.audits)),
    ]
    page = replace(page, sections=[*page.sections, Section("How to reproduce this page", reproduction)])
    figures: dict[str, Figure] = {}

    def place(picture: Picture) -> str:
        figures[name := f"{picture.name}.{figure_format}"] = picture.figure
        return name

    # The page comes first: its mark is what lets a later export replace the figures.
    folder.mkdir(parents=True, exist_ok=True)
    write_atomically(folder / _PAGE, f"{_MARK}\n\n{as_markdown(page, place)}\n")
    for name, figure in figures.items():
        save_figure(figure, folder / name)
