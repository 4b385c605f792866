"""A run in short: what the terminal shows of it, and its verdicts for the report."""

import itertools
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from pfail.analyses.measures.statistics import ProfileSummary
from pfail.analyses.measures.verdicts import ASSUMPTIONS, Result, Verdict
from pfail.analyses.run.alerts import alerts_for, suspect_profile
from pfail.analyses.run.cautions import audit_sentences
from pfail.analyses.run.endpoints import describe_endpoints, describe_reproduction
from pfail.analyses.run.fault_rows import FaultRow, fault_rows
from pfail.analyses.run.leading_faults import describe_leading_faults
from pfail.analyses.run.next_steps import next_steps
from pfail.analyses.run.rarest_faults import describe_rarest_faults
from pfail.analyses.run.suite_text import describe_suite
from pfail.analyses.run.summary import Summary
from pfail.render.numbers import MISSING, count, fixed
from pfail.render.passages import Aside, Badge, Passage, Points, Section, Table, Tone
from pfail.store.records import Run
from pfail.text import listed

_LONGEST_NAME = 16
_TONES: dict[Result, Tone] = {
    "rejected": "bad",
    "not rejected": "open",
    "supported": "good",
    "undecided": "unknown",
}

_ROWS: dict[str, Callable[[ProfileSummary], str]] = {
    "Inputs": lambda each: count(each.inputs),
    "Excluded": lambda each: count(each.excluded),
    "Blocks executed": lambda each: (
        f"{each.blocks.executed:,} of {each.blocks.total - each.blocks.startup:,}"
        + (f" ({each.blocks.uncounted:,} not counted)" if each.blocks.uncounted else "")
    ),
    "μ of ln X": lambda each: fixed(each.lognormal.mu) if each.lognormal else MISSING,
    "σ of ln X": lambda each: fixed(each.lognormal.sigma) if each.lognormal else MISSING,
    "σ with unseen blocks": lambda each: (
        fixed(each.lognormal.corrected.sigma) if each.lognormal and each.lognormal.corrected else MISSING
    ),
    "Faults that failed": lambda each: f"{each.faults.failed:,} of {each.faults.total:,}",
    "Reached, never failed": lambda each: count(each.faults.never_failed - each.faults.never_reached),
    "Never reached": lambda each: count(each.faults.never_reached),
    "var ln Pfail": lambda each: fixed(each.pfail.var_ln) if each.pfail else MISSING,
}


@dataclass(frozen=True)
class ModelVerdict:
    profiles: str
    result: Result
    evidence: str


def verdict_badge(result: Result) -> Badge:
    return Badge(result.capitalize(), _TONES[result])


def overview(summary: Summary) -> Table:
    """The short table, with a column for each profile."""
    rows = [[title, *map(cell, summary.profiles.values())] for title, cell in _ROWS.items()]
    return Table(["Profile", *summary.profiles], rows)


def findings(summary: Summary) -> dict[str, list[ModelVerdict]]:
    """The verdicts on each assumption. Profiles with the same verdict for the same reason share one."""
    found: dict[str, list[ModelVerdict]] = {}
    for (key, result, evidence), alike in itertools.groupby(
        summary.verdicts, lambda each: (each.assumption, each.result, each.evidence)
    ):
        profiles = ", ".join(" and ".join(verdict.profiles) for verdict in alike)
        found.setdefault(key, []).append(ModelVerdict(profiles, result, evidence))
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
        sentence += (
            " under at least one profile" if len(summary.profiles) > 1 else ""
        ) + f": {listed(rejected)}"
    return f"{sentence}." + (f" It cannot decide on {listed(undecided)}." if undecided else "")


def verdict_lines(summary: Summary) -> Table:
    """A line for each assumption, over all profiles. Without faults only the first can be tested."""
    has_faults = any(profile.faults.total for profile in summary.profiles.values())
    rows = [
        [ASSUMPTIONS[key].claim, _over_profiles(list(verdicts))]
        for key, verdicts in itertools.groupby(summary.verdicts, lambda each: each.assumption)
        if has_faults or key == "lognormal"
    ]
    return Table(["Assumption of the model", "Verdict"], rows, left=2)


def _over_profiles(verdicts: Sequence[Verdict]) -> str:
    results = Counter(each.result for each in verdicts)
    if len(results) == 1:
        return verdicts[0].result
    if rejected := [each.profiles for each in verdicts if each.result == "rejected"]:
        if len(rejected[0]) == 2:
            return f"rejected in {len(rejected)} of {len(verdicts)} pairs"
        if len(rejected) == 1 and len(rejected[0][0]) <= _LONGEST_NAME:
            return f"rejected under {rejected[0][0]}"
        return f"rejected in {len(rejected)} of {len(verdicts)} profiles"
    undecided = f"; {results['undecided']} of {len(verdicts)} undecided" if results["undecided"] else ""
    return ("not rejected" if results["not rejected"] else "supported") + undecided


def alert_points(alerts: Sequence[str]) -> Points:
    return Points("Read this first", alerts, "bad")


def describe_lead(run: Run, rows: Sequence[FaultRow], summary: Summary, *, narrow: bool) -> Iterator[Passage]:
    if summary.suite and summary.suite.score is not None:
        return describe_suite(run, rows, summary.suite, narrow=narrow)
    return describe_leading_faults(run, rows, narrow=narrow)


def describe_run(run: Run, summary: Summary) -> tuple[list[Passage], Section]:
    """For the terminal: what was found, and what to do next. The warnings go between the two."""
    rows, alerts = list(fault_rows(run)), alerts_for(run, summary.profiles)
    lines = verdict_lines(summary)
    pfail = "Pfail is the chance that one execution of a fault fails. " if len(lines.rows) > 1 else ""
    on_the_model: list[Passage] = [
        lines,
        Aside(f'{pfail}"Not rejected" is no proof. The report gives the evidence for each verdict.'),
    ]
    if run.suite or any(each.generator.startswith("recording") for each in run.profiles.values()):
        on_the_model = [Aside("The report also tests the lognormal model of failure rates on this run.")]
    found = [
        alert_points(alerts),
        *describe_reproduction(run),
        *describe_lead(run, rows, summary, narrow=True),
        *describe_endpoints(run, rows, narrow=True),
        *describe_rarest_faults(run, rows),
        *on_the_model,
        Points("Audits", audit_sentences(run.audits)),
    ]
    return found, next_steps(run, rows, suspect_profile(summary.profiles) if alerts else None)
