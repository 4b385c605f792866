"""`pfail survey`: several programs' runs in one table and figure."""

import os
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from pfail.analyses.measures.runs import as_run
from pfail.analyses.survey.conclusions import what_does_not_follow, what_follows
from pfail.analyses.survey.records import Survey
from pfail.analyses.survey.rows import survey_rows
from pfail.analyses.survey.text import PAGE_MARK, survey_page
from pfail.errors import InputError
from pfail.render.files import figure_path, write_atomically
from pfail.render.markdown import as_markdown
from pfail.render.passages import Picture
from pfail.store.records import Run


def survey(
    runs: Iterable[str | os.PathLike[str]],
    *,
    plot: str | os.PathLike[str] | None = None,
    page: str | os.PathLike[str] | None = None,
) -> Survey:
    """Set the profiles of `runs` side by side, and say what follows from them and what does not.

    `page` writes it all as Markdown, with the figure at `plot` or else beside the page as SVG.
    """
    figure = figure_path(plot)
    if page is not None:
        page = Path(page)
        _check_page(page, beside=figure is None)
        figure = figure or page.with_suffix(".svg")
    opened = [as_run(run) for run in ([runs] if isinstance(runs, str | os.PathLike) else runs)]
    if not opened:
        raise InputError("A survey needs runs. Give the folder of each.")

    rows = [
        row
        for run, program in zip(opened, _programs(opened), strict=True)
        for row in survey_rows(run, program)
    ]
    result = Survey(tuple(rows), tuple(what_follows(rows)), tuple(what_does_not_follow(rows)))
    if figure:
        from pfail.analyses.survey.figures import draw_survey
        from pfail.render.figures import save_figure

        about = "σ, the variance of ln Pfail and the Hölder bound, for each program and profile"
        picture = Picture("survey", draw_survey(result), description=about)
        save_figure(picture.figure, figure)
        if page is not None:
            link = os.path.relpath(figure, Path(page).parent)
            text = as_markdown(survey_page(result, picture, [run.command for run in opened]), lambda _: link)
            write_atomically(Path(page), f"{PAGE_MARK}\n\n{text}\n")
    return result


def _programs(runs: list[Run]) -> list[str]:
    """Each run's name; where two share it and a profile, their folders tell them apart."""
    folders = Counter(run.folder.resolve() for run in runs)
    for folder, times in folders.items():
        if times > 1:
            raise InputError(f"{folder} is given {times} times, and would count as often. Give it once.")
    uses = Counter((run.name, profile) for run in runs for profile in run.profiles)
    root = os.path.commonpath([folder.parent for folder in folders])
    return [
        f"{run.name} ({run.folder.resolve().relative_to(root)})"
        if any(uses[run.name, profile] > 1 for profile in run.profiles)
        else run.name
        for run in runs
    ]


def _check_page(page: Path, *, beside: bool) -> None:
    if page.suffix.lower() != ".md":
        raise InputError(f"{page}: the page is Markdown. End its name with .md.")
    if not page.parent.is_dir():
        raise InputError(f"{page}: the folder {page.parent} does not exist. Make it, or choose another.")
    if page.exists():
        taken = None if page.is_file() and PAGE_MARK.encode() in page.read_bytes() else page
    else:
        taken = page.with_suffix(".svg") if beside and page.with_suffix(".svg").exists() else None
    if taken:
        raise InputError(
            f"{taken} exists and is not a survey's, so it is left as it is. Choose another --page."
        )
