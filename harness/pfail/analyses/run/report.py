"""`pfail report`: draw a run's report and tables again from its store."""

import os
from pathlib import Path
from typing import Literal

from pfail.analyses.run.folder import write_folder
from pfail.analyses.run.summary import Summary
from pfail.errors import InputError
from pfail.store.reading import open_run


def write_report(
    run: str | os.PathLike[str],
    *,
    export: str | os.PathLike[str] | None = None,
    figure_format: Literal["svg", "png"] = "svg",
) -> Summary:
    """Write report.html, blocks.csv, faults.csv and summary.json into the run's folder. No input is run.

    `export` is a folder that also gets the results as README.md, and each figure as a file in
    `figure_format`.
    """
    from pfail.analyses.run.export import check_export_folder, export_results

    if figure_format not in ("svg", "png"):
        raise InputError(f"figure_format={figure_format!r} is not a format for figures. Give 'svg' or 'png'.")
    if export is not None:
        check_export_folder(Path(export))
    stored = open_run(Path(run), weighted=True)
    summary = write_folder(stored, page=True)
    if export is not None:
        export_results(stored, summary, Path(export), figure_format)
    return summary
