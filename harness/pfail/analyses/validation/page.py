"""The validation report of a run."""

import json
import shlex
from collections.abc import Sequence
from dataclasses import dataclass

from matplotlib.figure import Figure

from pfail.analyses.bounds.section import bounds_section
from pfail.analyses.comparison.figures import draw_comparisons
from pfail.analyses.comparison.records import Comparison, Side, compare_sides
from pfail.analyses.comparison.text import describe_comparison
from pfail.analyses.measures.verdicts import ASSUMPTIONS
from pfail.analyses.validation.cautions import audit_sentences, origin_sentences
from pfail.analyses.validation.fault_rows import fault_rows
from pfail.analyses.validation.figures import draw_run
from pfail.analyses.validation.source_view import SHADES, view_sources
from pfail.analyses.validation.summary import Summary
from pfail.analyses.validation.text import READING, findings, headline, overview
from pfail.render.figures import inline_svg
from pfail.render.page import render_page
from pfail.store.records import Run
from pfail.text import shared_length

_COMPARED_ROWS = 8
_CONTEXT = 160


@dataclass(frozen=True)
class Drawn:
    """What the page and the Markdown page both show. Each figure's label describes it."""

    figures: dict[str, Figure]
    comparisons: Sequence[Comparison]
    bounds: dict[str, object]


def draw_report(run: Run, summary: Summary) -> Drawn:
    comparisons = [
        compare_sides(Side(pair.first, run, pair.first), Side(pair.second, run, pair.second))
        for pair in summary.pairs
    ]
    compared = {
        f"comparison-{position}": draw_comparisons([each]) for position, each in enumerate(comparisons)
    }
    bounds, bounds_figures = bounds_section(run)
    return Drawn(draw_run(run, summary) | compared | bounds_figures, comparisons, bounds)


def render_report(run: Run, summary: Summary) -> str:
    drawn = draw_report(run, summary)
    rows = list(fault_rows(run))
    return render_page(
        "validation/templates/run.html",
        run=run,
        summary=summary,
        headline=headline(summary),
        overview=overview(summary),
        findings=findings(summary),
        assumptions=ASSUMPTIONS,
        reading=READING,
        origins=origin_sentences(run),
        audits=audit_sentences(run.audits),
        figures={
            name: inline_svg(each, f"figure-{name}", str(each.get_label()))
            for name, each in drawn.figures.items()
        },
        captions={name: str(each.get_label()) for name, each in drawn.figures.items()},
        comparisons=[(each, describe_comparison(each, _COMPARED_ROWS)) for each in drawn.comparisons],
        bounds=drawn.bounds,
        faults=[row for row in rows if row.fault.set_apart is None],
        set_apart=[row for row in rows if row.fault.set_apart is not None],
        sources=list(view_sources(run)),
        files={name: position for position, name in enumerate(run.sources)},
        shades=SHADES,
        contrast=_contrast,
        command=shlex.join(run.command),
        settings={
            name: json.dumps(each.settings, ensure_ascii=False, default=str)
            for name, each in run.profiles.items()
        },
    )


def _contrast(text: str, other: str) -> tuple[str, str, str]:
    """`text` before, within and after the stretch in which it differs, with what is far from that cut."""
    if text == other:  # The difference lies past what the store keeps.
        return text, "", ""
    start = shared_length(text, other)
    end = len(text) - shared_length(text[start:][::-1], other[start:][::-1])
    before = "…" * (start > _CONTEXT) + text[max(0, start - _CONTEXT) : start]
    return before, text[start:end], text[end : end + _CONTEXT] + "…" * (len(text) > end + _CONTEXT)
