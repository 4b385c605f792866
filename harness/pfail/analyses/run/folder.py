"""The files of a run's folder that are drawn from its store."""

import dataclasses
import json

from pfail.analyses.run.summary import Summary, summarise
from pfail.analyses.run.tables import write_tables
from pfail.render.files import write_atomically
from pfail.store.records import Run


def write_folder(run: Run, *, page: bool) -> Summary:
    """Write blocks.csv, faults.csv, summary.json and, if `page`, report.html.

    Without `page`, a report.html from before is removed, as it may show other figures than the tables.
    """
    write_tables(run)
    summary = summarise(run)
    results = dataclasses.asdict(summary)
    del results["audits"], results["report"]
    write_atomically(run.folder / "summary.json", json.dumps(results, indent=2, allow_nan=False) + "\n")
    path = run.folder / "report.html"
    if not page:
        path.unlink(missing_ok=True)
        return summary

    # Loading Matplotlib takes longer than a quick run does.
    from pfail.analyses.run.page import report_page
    from pfail.render.page import write_page

    write_page(report_page(run, summary), path)
    return dataclasses.replace(summary, report=path)
