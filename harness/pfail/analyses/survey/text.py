"""A survey as tables and sentences, and as a Markdown page."""

import shlex
from collections.abc import Callable, Sequence

from pfail.analyses.structure.records import SigmaRange
from pfail.analyses.survey.records import HISTORICAL, Survey, SurveyRow
from pfail.render.numbers import MISSING, count, fixed, p_value
from pfail.render.passages import Code, Page, Passage, Picture, Points, Section, Table

PAGE_MARK = "<!-- Written by pfail survey, and overwritten when it is run again. -->"

_COLUMNS = (
    "σ is the standard deviation of ln execution rate, with a 95% bootstrap interval. Predicted σ is for "
    "ten beads to one, with the exact constant; Published is the same with the published one.",
    "p is the textbook K-S test of the lognormal, and p fitted allows for μ and σ being fitted. p grouped "
    "also draws blocks that run together as one, and a rejection must survive it. D is their distance.",
    "Typicality is the p-value for faults lying in blocks drawn at random. Historical faults come from git "
    "or from releases, and have a column of their own; seeded ones come from a catalogue or from mutation.",
    "Hölder says whether the measured failure rate stayed under N/(√(2π)·σ·t) for all t. Peak is its "
    "greatest share of that bound, and Peak, failed is the same with only the faults that failed in N.",
)


def describe_survey(survey: Survey) -> list[Passage]:
    return [_table(survey, _results), *_reading(survey)]


def survey_page(survey: Survey, picture: Picture, commands: Sequence[Sequence[str]]) -> Page:
    """`commands` are those that made the runs."""
    lead = (
        "Bishop and Bloomfield (2003) found, for the C program PREPRO, that execution rates were lognormal, "
        "that faults lay in typical blocks, and that Pfail varied little. This page puts the same questions "
        "to other programs."
    )
    script = Code("\n".join(map(shlex.join, commands)), "sh")
    runs = Section(
        "The runs", [script, "pfail survey RUN... --page FILE makes this page from their folders."]
    )
    passages = [lead, _table(survey, _results), picture, *_reading(survey)]
    return Page("Survey", "The PREPRO model on other programs", passages, [runs])


def _reading(survey: Survey) -> list[Passage]:
    return [
        Points("What follows", survey.follows),
        Points("What does not follow", survey.does_not_follow),
        "These figures lie behind the first table:",
        _table(survey, _support),
        Points("The columns", _COLUMNS),
    ]


def _table(survey: Survey, cells: Callable[[SurveyRow], dict[str, str]]) -> Table:
    rows = [{"Program": row.program, "Profile": row.profile} | cells(row) for row in survey.rows]
    return Table.of(rows, left=2)


def _results(row: SurveyRow) -> dict[str, str]:
    fit, holder = row.lognormal, row.bounds.get("holder")
    kinds = sorted({"historical" if origin in HISTORICAL else "seeded" for origin in row.origins})
    return {
        "σ": f"{fixed(fit.sigma)} ({fixed(fit.sigma_low)} to {fixed(fit.sigma_high)})" if fit else MISSING,
        "Predicted σ": _span(row.exact_range),
        "p": p_value(fit.ks_p if fit else None),
        "p fitted": p_value(fit.ks_p_fitted if fit else None),
        "Faults": "both" if len(kinds) == 2 else "".join(kinds) or "none",
        "Typicality": p_value(row.typicality.ks_p_simulated if row.typicality else None),
        "var ln Pfail": fixed(row.pfail.var_ln if row.pfail else None),
        "Hölder": MISSING if holder is None else "held" if holder.held else "exceeded",
    }


def _support(row: SurveyRow) -> dict[str, str]:
    fit, holder = row.lognormal, row.bounds.get("holder")
    return {
        "Inputs": count(row.inputs),
        "Blocks": count(fit.blocks if fit else None),
        "D": fixed(fit.ks_d if fit else None, 3),
        "p grouped": p_value(fit.ks_p_grouped if fit else None),
        "Branches": count(row.branches),
        "Published": _span(row.published_range),
        "Faults": ", ".join(f"{count(amount)} {origin}" for origin, amount in row.origins.items()) or "0",
        "Failed": count(row.faults.failed),
        "Historical": p_value(row.historical.ks_p_simulated if row.historical else None),
        "Peak": fixed(holder.ratio if holder else None),
        "Peak, failed": fixed(holder.ratio_failed_only if holder else None),
    }


def _span(span: SigmaRange | None) -> str:
    return f"{fixed(span.low)} to {fixed(span.high)}" if span else MISSING
