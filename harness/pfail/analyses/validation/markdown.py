"""A run's results as a Markdown page with its figures beside it, for a repository or a paper."""

import re
import shlex
from pathlib import Path

from pfail.analyses.comparison.text import describe_comparison
from pfail.analyses.measures.verdicts import ASSUMPTIONS
from pfail.analyses.validation.cautions import audit_sentences, origin_sentences
from pfail.analyses.validation.page import draw_report
from pfail.analyses.validation.summary import Summary
from pfail.analyses.validation.text import READING, findings, headline, overview
from pfail.errors import InputError
from pfail.render.figures import save_figure
from pfail.render.files import write_atomically
from pfail.render.page import visible
from pfail.render.passages import Points, Table, as_markdown
from pfail.store.records import Run

_PAGE = "README.md"
_MARK = "<!-- Written by `pfail report --export`, which replaces this page and its figures. -->"
_FIGURE = re.compile(r"(lognormal|sigma|typicality|pfail|prediction|(comparison|bounds)-\d+)\.(svg|png)")
_COMPARED_ROWS = 5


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
    drawn = draw_report(run, summary)

    def shown(prefix: str) -> list[str]:
        return [
            f"![{name}]({name}.{figure_format})\n\n{as_markdown([str(figure.get_label())])}"
            for name, figure in drawn.figures.items()
            if re.fullmatch(prefix, name)
        ]

    verdicts = [
        [
            ASSUMPTIONS[key].claim * first,
            each.profiles,
            each.result,
            each.evidence,
            ASSUMPTIONS[key].published * first,
        ]
        for key, found in findings(summary).items()
        for first, each in ((position == 0, each) for position, each in enumerate(found))
    ]
    header = ["Assumption", "Profile", "Verdict", "Evidence", "Published for PREPRO"]
    parts = [
        _MARK,
        f"# {as_markdown([run.name])}",
        as_markdown([headline(summary), overview(summary), " ".join(origin_sentences(run))]),
        "## Verdicts",
        as_markdown(
            [Table(header, verdicts, left=len(header)), READING, Points("Cautions", summary.warnings)]
        ),
        "## Figures",
        *shown("[a-z]+"),
    ]
    for position, comparison in enumerate(drawn.comparisons):
        parts += [
            f"## {as_markdown([f'Profiles {comparison.first} and {comparison.second}'])}",
            *shown(f"comparison-{position}"),
            as_markdown(describe_comparison(comparison, _COMPARED_ROWS)),
        ]
    if bounds := shown(r"bounds-\d+"):
        parts += ["## Bounds", *bounds]
    versions = ", ".join(f"{name} {version}" for name, version in run.versions.items())
    parts += [
        "## How to reproduce this page",
        "\n".join(f"    {line}" for line in shlex.join(run.command).splitlines()),
        as_markdown([f"Then give that run's folder to pfail report, with --export. Versions: {versions}."]),
        as_markdown([" ".join(audit_sentences(run.audits))]),
    ]

    folder.mkdir(parents=True, exist_ok=True)
    write_atomically(folder / _PAGE, visible("\n\n".join(part.strip("\n") for part in parts if part)) + "\n")
    for name, figure in drawn.figures.items():
        save_figure(figure, folder / f"{name}.{figure_format}")
