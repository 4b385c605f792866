"""The validation report of a run. `findings_page` is the part that Markdown can show too."""

import dataclasses
import json
import shlex
from collections.abc import Iterator, Sequence

from pfail.analyses.bounds.section import bounds_section
from pfail.analyses.comparison.section import comparison_section
from pfail.analyses.measures.verdicts import ASSUMPTIONS
from pfail.analyses.run.alerts import alerts_for
from pfail.analyses.run.cautions import audit_sentences, origin_sentences
from pfail.analyses.run.endpoints import describe_endpoints, describe_reproduction
from pfail.analyses.run.fault_rows import FaultRow, fault_rows
from pfail.analyses.run.model_sections import model_sections
from pfail.analyses.run.rarest_faults import describe_rarest_faults
from pfail.analyses.run.reach_section import reach_section
from pfail.analyses.run.shaded_source import source_section
from pfail.analyses.run.suite_text import suite_section
from pfail.analyses.run.summary import Summary
from pfail.analyses.run.text import (
    alert_points,
    describe_lead,
    findings,
    headline,
    overview,
    verdict_badge,
)
from pfail.render.numbers import count, percent, plural
from pfail.render.page import fragment
from pfail.render.passages import (
    Aside,
    Code,
    Diff,
    Example,
    Folded,
    Headline,
    Link,
    Page,
    Passage,
    Points,
    Section,
    Table,
    line_id,
)
from pfail.store.records import ProfileResult, Run

_MODEL = (
    "The model is Bishop and Bloomfield's (2003). A fault sits in one block of code, and every block is as "
    "likely to hold one. Its failure rate λ is its block's execution rate X times Pfail, the chance that one "
    "execution fails. If execution rates are lognormal and Pfail varies little, failure rates are lognormal "
    "too, and testing bounds them."
)
_READING = (
    '"Not rejected" means that the data do not contradict an assumption at the 5% level, not that it holds. '
    "Verdicts rest on simulated p-values; the textbook ones are there to set beside published figures. "
    "Intervals are 95%.",
    "A p-value is not the chance that an assumption is true. With many blocks or faults a small departure is "
    "rejected: the K-S distance, the widest gap between two cumulative distributions, says how large it is.",
    "PREPRO is the C program of 10,000 lines on which the model was first tested. About 1% of its inputs "
    "were excluded.",
)


def report_page(run: Run, summary: Summary) -> Page:
    rows = list(fault_rows(run))
    page = findings_page(run, summary, rows)
    faults = [_faults(run, rows)] if run.faults or run.left_out else []
    return dataclasses.replace(
        page, sections=[*page.sections, *faults, source_section(run, rows), _reproduction(run)]
    )


def findings_page(run: Run, summary: Summary, rows: Sequence[FaultRow]) -> Page:
    alerts = alerts_for(run, summary.profiles)
    tried = sum(fault.set_apart is None for fault in run.faults)
    lead = [
        alert_points(alerts),
        *describe_reproduction(run),
        *describe_lead(run, rows, summary, narrow=False),
        *describe_endpoints(run, rows, narrow=False),
        *describe_rarest_faults(run, rows),
        *([Aside("Each fault was tried alone, against the program with none: the oracle.")] if tried else []),
        Points("", [each for each in summary.warnings if each not in alerts], "mixed"),
    ]
    bounds = [bounds_section(run)] if tried else []
    pairs = [(pair.first, pair.second) for pair in summary.pairs]
    sections = [
        *([suite_section(run, rows, summary.suite)] if summary.suite and tried else []),
        _verdicts(run, summary, bounds),
        *model_sections(run, summary),
        *([reach_section(summary)] if tried else []),
        *([comparison_section(run, pairs)] if pairs and not run.weighted else []),
        *bounds,
    ]
    return Page("Validation report", run.name, lead, sections)


def _verdicts(run: Run, summary: Summary, bounds: Sequence[Section]) -> Section:
    rows = [
        [
            "" if position else ASSUMPTIONS[key].claim,
            each.profiles,
            verdict_badge(each.result),
            _unbroken(each.evidence),
            "" if position else _unbroken(ASSUMPTIONS[key].published),
        ]
        for key, found in findings(summary).items()
        for position, each in enumerate(found)
    ]
    header = ["Assumption", "Profile", "Verdict", "Evidence", "Published for PREPRO"]
    table = overview(summary)
    for section in bounds:
        held = [each.badge or "" for each in section.passages if isinstance(each, Section)]
        table = Table(table.header, [*table.rows, [Link("The model's bound", section.id), *held]])
    origins = [" ".join(sentences)] if (sentences := origin_sentences(run)) else []
    reading = Points("How to read this", [*_READING, *origins])
    verdicts = Table(header, rows, left=len(header))
    return Section(
        "Verdicts", [Headline(headline(summary)), Aside(_MODEL), verdicts, table, reading], "verdicts"
    )


def _unbroken(text: str) -> str:
    """Keep a figure such as "p = 0.42" on one line of a narrow cell."""
    return text.replace(" = ", "\u00a0=\u00a0").replace(" < ", "\u00a0<\u00a0")


def _faults(run: Run, rows: Sequence[FaultRow]) -> Section:
    files = {name: position for position, name in enumerate(run.sources)}
    tables = fragment(
        "run/templates/faults.html",
        run=run,
        faults=[row for row in rows if row.fault.set_apart is None],
        set_apart=[row for row in rows if row.fault.set_apart is not None],
        line_of=lambda fault: line_id(files[fault.file], fault.line) if fault.file in files else None,
        details=lambda row: [Folded(row.fault.summary or "Show the edit", list(_details(run, row)))],
    )
    left_out = Folded(
        f"{plural(len(run.left_out), 'change')} did not become a fault", [Points("", run.left_out)]
    )
    return Section("Faults", [tables, *([Section("Left out", [left_out])] if run.left_out else [])], "faults")


def _details(run: Run, row: FaultRow) -> Iterator[Passage]:
    results = {name: cell.result for name, cell in zip(run.profiles, row.figures, strict=True)}
    kinds = [
        f"Under {name}: {each.wrong:,} wrong, {each.crashed:,} crashed, {each.hung:,} hung, of "
        f"{plural(each.inputs, 'input')}."
        for name, each in results.items()
        if each.failures
    ]
    if row.suite:
        kinds.append(f"Suite: {row.suite}.")
    yield Aside(
        " ".join([f"Origin: {', '.join(filter(None, [row.fault.origin, row.fault.provenance]))}.", *kinds])
    )
    yield Diff(row.fault.diff)
    if row.shortest:
        name, example = row.shortest
        outcomes = {"The oracle": example.expected, "With the fault": example.actual}
        yield Example(f"Shortest failing input ({name}, input {example.index})", example.input, outcomes)


def _reproduction(run: Run) -> Section:
    settings = [
        ("Seed", str(run.seed)),
        ("Counter", run.counter),
        ("A fresh process for every build and input", "yes" if run.exhaustive else "no"),
        *([("Each fault stopped after", plural(run.stop_after, "failure"))] if run.stop_after else []),
        *run.versions.items(),
    ]
    audits = audit_sentences(run.audits)
    passages: list[Passage] = [
        Code(shlex.join(run.command), "sh"),
        "The same study, source and seed give the same tables with any number of jobs.",
        Table(["Setting", "Value"], settings, left=2),
        Table(["Hash of", "Value"], list(run.hashes.items()), left=2),
        *([Section("Audits", [Points("", audits)])] if audits else []),
        Section("Inputs", [Section(name, list(_inputs(each))) for name, each in run.profiles.items()]),
        Section("Study", [Folded("The study file", [Code(run.study_text, "toml")])]),
        Aside("The model, and the figures for PREPRO, are from Bishop and Bloomfield's study of 2003."),
    ]
    return Section("How to reproduce this run", passages, "reproduce", "Reproduce")


def _inputs(profile: ProfileResult) -> Iterator[Passage]:
    how = "drawn independently" if profile.independent else "not known to be independent draws"
    if profile.weights:
        how = "of which every other one was steered towards rare choices"
    bent = f" The grammar's depth limit bent the weights for {count(profile.depth_limited)}."
    excluded = (
        f"The oracle crashed or hung on {count(profile.excluded)} "
        f"({percent(profile.excluded / profile.inputs)}), which every rate leaves out."
        if profile.excluded
        else "None was excluded."
    )
    drawn = f"{plural(profile.inputs, 'input')} from {profile.generator}, {how}."
    yield f"{drawn}{bent if profile.depth_limited else ''} {excluded}"
    if profile.settings:
        yield Folded("Weights", [Code(json.dumps(profile.settings, ensure_ascii=False, default=str), "json")])
    if profile.exclusions:
        examples = [
            Example(f"Input {each.index}", each.input, {"The oracle": each.outcome})
            for each in profile.exclusions
        ]
        yield Folded("The first excluded inputs", examples)
