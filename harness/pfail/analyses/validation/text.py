"""A run in short: its table and its verdicts, as the terminal, the report and the Markdown page show them."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

from pfail.analyses.measures.statistics import ProfileSummary
from pfail.analyses.measures.verdicts import ASSUMPTIONS, Result
from pfail.analyses.validation.cautions import audit_sentences
from pfail.analyses.validation.summary import Summary
from pfail.render.numbers import MISSING, count, fixed
from pfail.render.passages import Passage, Points, Table, listed

READING = (
    '"Not rejected" means that the data do not contradict an assumption at the 5% level, not that it holds. '
    "Verdicts rest on simulated p-values; the textbook ones are there to set beside published figures."
)

_ROWS: dict[str, Callable[[ProfileSummary], str]] = {
    "Inputs": lambda each: count(each.inputs),
    "Excluded": lambda each: count(each.excluded),
    "Blocks executed": lambda each: (
        f"{each.blocks.executed:,} of {each.blocks.total - each.blocks.startup:,}"
    ),
    "μ of ln X": lambda each: fixed(each.lognormal.mu) if each.lognormal else MISSING,
    "σ of ln X": lambda each: fixed(each.lognormal.sigma) if each.lognormal else MISSING,
    "Faults that failed": lambda each: f"{each.faults.failed:,} of {each.faults.total:,}",
    "Reached, never failed": lambda each: count(each.faults.never_failed - each.faults.never_reached),
    "Never reached": lambda each: count(each.faults.never_reached),
    "var ln Pfail": lambda each: fixed(each.pfail.var_ln) if each.pfail else MISSING,
}


@dataclass(frozen=True)
class Finding:
    profiles: str
    result: Result
    evidence: str


def overview(summary: Summary) -> Table:
    """The short table, with a column for each profile."""
    rows = [[title, *map(cell, summary.profiles.values())] for title, cell in _ROWS.items()]
    return Table(["Profile", *summary.profiles], rows)


def findings(summary: Summary) -> dict[str, list[Finding]]:
    """The verdicts on each assumption. Profiles with the same verdict for the same reason share one."""
    found: dict[str, list[Finding]] = {}
    for (key, result, evidence), alike in itertools.groupby(
        summary.verdicts, lambda each: (each.assumption, each.result, each.evidence)
    ):
        profiles = ", ".join(" and ".join(verdict.profiles) for verdict in alike)
        found.setdefault(key, []).append(Finding(profiles, result, evidence))
    return found


def headline(summary: Summary) -> str:
    """The verdicts in one or two sentences."""
    results = {key: {each.result for each in found} for key, found in findings(summary).items()}
    rejected = [ASSUMPTIONS[key].name for key, each in results.items() if "rejected" in each]
    undecided = [ASSUMPTIONS[key].name for key, each in results.items() if each == {"undecided"}]
    if len(undecided) == len(results):
        return "This run has too little data for a verdict on any of the model's assumptions."
    sentence = f"This run rejects {len(rejected) or 'none'} of the model's {len(results)} assumptions"
    if rejected:
        sentence += " under at least one profile" * (len(summary.profiles) > 1) + f": {listed(rejected)}"
    return f"{sentence}." + (f" It cannot decide on {listed(undecided)}." if undecided else "")


def describe_summary(summary: Summary) -> list[Passage]:
    has_faults = any(profile.faults.total for profile in summary.profiles.values())
    verdicts = [
        Points(ASSUMPTIONS[key].claim, [f"{each.profiles}: {each.result}. {each.evidence}" for each in found])
        for key, found in findings(summary).items()
        if has_faults or key == "lognormal"
    ]
    return [overview(summary), *verdicts, READING, Points("Audits", audit_sentences(summary.audits))]
