"""The tests of failure intensities in words and tables."""

from collections.abc import Mapping, Sequence

from pfail.analyses.rates.intensities import FaultSample, GroupedSample
from pfail.analyses.rates.records import FamilyFinding, HypothesisTest, HypothesisTests, Rates
from pfail.render.numbers import MISSING, count, fixed, number, p_value, percent, plural
from pfail.render.passages import Passage, Points, Table
from pfail.store.records import Run
from pfail.text import listed

_HYPOTHESES = {
    "equal": "H1: all equal",
    "equal_in_module": "H2: equal in a module",
    "gamma": "H3: gamma",
    "lognormal": "Lognormal",
    "continuous": "Continuous, not discrete",
}
_SYMBOLS = {"mu": "μ", "sigma": "σ"}


def describe_rates(result: Rates) -> list[Passage]:
    passages: list[Passage] = [f"{result.source} Tests are at the {percent(result.level)} level."]
    if all(sample.tied is None for sample in result.samples):
        passages += _describe_groups(result.samples)
    else:
        for sample in result.samples:
            passages += _describe_faults(sample, named=sample.name != "all")
    return [
        *passages,
        Points("Methods", _methods(result.samples)),
        Points("Assumptions", [result.unit, *result.assumptions]),
        Points("Notes", result.notes),
    ]


def _describe_faults(sample: HypothesisTests, *, named: bool) -> list[Passage]:
    lead = f"{sample.name}: " if named else ""
    lead += f"{plural(sample.faults or 0, 'fault')}."
    if sample.never_failed:
        lead += (
            f" {count(sample.never_failed)} never failed: left out of every test, as the rate has only an "
            "upper limit."
        )
    if sample.always_failed:
        lead += (
            f" {count(sample.always_failed)} always failed: the intensity is infinite, so only in H1 and H2."
        )
    lead += f" Tied with another: {count(sample.tied)}."
    rows = []
    for key, title in _HYPOTHESES.items():
        finding: HypothesisTest = getattr(sample, key)
        fit = _fit(finding) if isinstance(finding, FamilyFinding) else ""
        statistic = (
            count(round(finding.statistic))
            if key == "continuous" and finding.statistic
            else number(finding.statistic)
        )
        rows.append([title, finding.verdict, fit, count(finding.faults), statistic, p_value(finding.p)])
    passages: list[Passage] = [
        lead,
        Table(["Hypothesis", "Verdict", "Fit", "Faults", "Statistic", "p"], rows, left=3),
    ]

    rows = []
    for title, family in (("Gamma", sample.gamma), ("Lognormal", sample.lognormal)):
        ways = {"set to 10,000": family.plain_capped, "dropped": family.plain_dropped}
        for way, plain in (ways if sample.always_failed else {"none": family.plain_dropped}).items():
            if plain:
                figures = count(plain.faults), number(plain.ks_d), p_value(plain.ks_p)
                rows.append([title, way, _parameters(plain.parameters), *figures])
    if rows:
        passages.append(
            Table(["Plain K-S, as published", "Always failing", "Fit", "Faults", "D", "p"], rows, left=3)
        )
    return passages


def _describe_groups(samples: tuple[HypothesisTests, ...]) -> list[Passage]:
    tested = any(sample.faults for sample in samples)
    header = [
        "Column",
        "Distribution",
        "Fit",
        "K-S distance",
        *(["Faults", "p", "Verdict"] if tested else []),
    ]
    rows = [
        [
            sample.name,
            title,
            _fit(fit),
            number(fit.statistic),
            count(sample.faults),
            p_value(fit.p),
            fit.verdict,
        ]
        for sample in samples
        for title, fit in (("lognormal", sample.lognormal), ("gamma", sample.gamma))
    ]
    return [Table(header, [row[: len(header)] for row in rows], left=3)]


def _methods(samples: tuple[HypothesisTests, ...]) -> list[str]:
    """One sentence for each method or reason, with the hypotheses and samples that it covers."""
    uses: dict[tuple[bool, str], dict[str, dict[str, None]]] = {}
    for sample in samples:
        for key, title in _HYPOTHESES.items():
            finding: HypothesisTest = getattr(sample, key)
            use = uses.setdefault((finding.p is None, finding.method), {"titles": {}, "samples": {}})
            use["titles"][title.partition(":")[0].partition(",")[0]] = use["samples"][sample.name] = None
    sentences = []
    for (untested, method), use in uses.items():
        where = "" if len(use["samples"]) == len(samples) else f" ({listed(use['samples'])})"
        sentences.append(f"{listed(use['titles'])}{where}: {'untested, as ' if untested else ''}{method}.")
    if any(sample.gamma.plain_dropped for sample in samples):
        sentences.append(
            "The plain test takes the fitted parameters as known and the counts as exact. No verdict rests "
            "on it."
        )
    return sentences


def _fit(finding: FamilyFinding) -> str:
    return f"no estimate: {finding.limit}" if finding.limit else _parameters(finding.parameters) or MISSING


def _parameters(parameters: Mapping[str, float]) -> str:
    return ", ".join(
        f"{_SYMBOLS[name]} = {fixed(value)}" if name in _SYMBOLS else f"{name} = {number(value)}"
        for name, value in parameters.items()
    )


def notes_on_run(run: Run) -> list[str]:
    notes = []
    if set_apart := sum(fault.set_apart is not None for fault in run.faults):
        notes.append(
            f"Set apart as no faults, and left out of every test: {plural(set_apart, 'difference')}."
        )
    if run.stop_after:
        notes.append(
            f"Faults were stopped at {run.stop_after} failures, which the tests allow for. One that failed "
            f"on each of its first {run.stop_after} inputs counts as always failing."
        )
    if not all(profile.independent for profile in run.profiles.values()):
        notes.append("The inputs may not be independent, so the tests may reject too often.")
    return notes


def notes_on_table(samples: Sequence[FaultSample | GroupedSample]) -> list[str]:
    notes = []
    if any(isinstance(each, GroupedSample) for each in samples):
        notes.append(
            "Class edges lie midway in ln intensity. Faults over half a class below the rarest count as "
            "unseen."
        )
    if any(isinstance(each, GroupedSample) and each.total is None for each in samples):
        notes.append("For a test, give the number of faults behind the shares with --faults.")
    if any(isinstance(each, FaultSample) and each.counts is None for each in samples):
        notes.append(
            "If the rates were measured on N inputs each, give --inputs N: all the tests can then be made."
        )
    if any(isinstance(each, FaultSample) and each.counts and not each.counts.one_design for each in samples):
        notes.append(
            "The faults had different numbers of inputs. If that came of --stop-after, give the run's folder."
        )
    return notes
