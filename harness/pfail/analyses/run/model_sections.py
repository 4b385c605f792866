"""The report's sections on the model's assumptions: for each a figure, a table, and how to read them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from pfail.analyses.measures.statistics import ProfileSummary
from pfail.analyses.run.cautions import origin_sentences
from pfail.analyses.run.figures import draw_run
from pfail.analyses.run.summary import Summary
from pfail.analyses.run.text import findings
from pfail.render.numbers import count, fixed, number, p_value, percent
from pfail.render.passages import Aside, Passage, Picture, Section, Table
from pfail.stats.lognormal import LognormalFit
from pfail.stats.prediction import Prediction
from pfail.stats.spread import PfailSpread
from pfail.stats.typicality import Typicality
from pfail.store.records import Run

Cells = dict[str, str]


@dataclass(frozen=True)
class _Evidence:
    summary: Summary
    pictures: Mapping[str, Picture]

    def on(
        self, part: str, assumption: str, cells: Callable[[Any, ProfileSummary], Cells], *reading: str
    ) -> list[Passage]:
        """The figure and the table of the profiles whose summary has `part`; if none has, the reason."""
        rows = [
            {"Profile": name} | cells(found, profile)
            for name, profile in self.summary.profiles.items()
            if (found := getattr(profile, part))
        ]
        if not rows:
            return [Aside(f"Not measured. {findings(self.summary)[assumption][0].evidence}")]
        return [self.pictures[part], Table.of(rows), *reading]


def model_sections(run: Run, summary: Summary) -> list[Section]:
    evidence = _Evidence(summary, draw_run(run, summary))
    if not any(profile.faults.total for profile in summary.profiles.values()):
        return [_execution(evidence)]
    return [_execution(evidence), _typicality(run, evidence), _pfail(run, evidence), _prediction(evidence)]


def _execution(evidence: _Evidence) -> Section:
    def cells(fit: LognormalFit, profile: ProfileSummary) -> Cells:
        return {
            "Blocks": count(fit.blocks),
            "Distinct rates": count(fit.distinct),
            "μ": fixed(fit.mu),
            "σ": fixed(fit.sigma),
            "Interval of σ": f"{fixed(fit.sigma_low)} to {fixed(fit.sigma_high)}",
            "K-S distance": fixed(fit.ks_d, 3),
            "Textbook p": p_value(fit.ks_p),
            "p": p_value(fit.ks_p_fitted),
            "Grouped p": p_value(fit.ks_p_grouped),
            "Chance of a new block": number(profile.new_block_chance, 2),
        }

    lead = (
        "A block's execution rate X is how often the oracle entered it, for each input. It exceeds 1 in a "
        "loop. Blocks that never ran, and startup blocks, which run only on import, are left out of the fit."
    )
    reading = (
        "The textbook p takes μ and σ as known, which flatters a fitted distribution; p allows for the fit "
        "(Lilliefors's test). Both take blocks as independent, which they are not. The grouped p and the "
        "interval of σ draw blocks that always run together as one, and a rejection needs both; looser "
        "dependence remains. The chance that the next input reaches a new block is Good and Turing's "
        "estimate."
    )
    sigma = [evidence.pictures["sigma"]] if "sigma" in evidence.pictures else []
    shown = evidence.on("lognormal", "lognormal", cells, reading)
    return Section("Execution rates", [lead, *shown, *sigma, *_corrected(evidence.summary)], "execution")


def _corrected(summary: Summary) -> list[Passage]:
    rows = [
        {
            "Profile": name,
            "Blocks that never ran": count(profile.blocks.never_ran),
            "Of those, unseen": fixed(fit.unseen_blocks, 1),
            "Corrected μ": fixed(fit.mu),
            "Corrected σ": fixed(fit.sigma),
            "Interval of σ": f"{fixed(fit.sigma_low)} to {fixed(fit.sigma_high)}",
        }
        for name, profile in summary.profiles.items()
        if profile.lognormal and (fit := profile.lognormal.corrected)
    ]
    lead = (
        "The corrected fit allows for unseen blocks: those that a longer run would reach. It continues the "
        "lognormal below the rates that this run could see (Bulmer, 1974). It is the better estimate of σ. "
        "The verdicts and the bounds use the plain σ, as the published method does."
    )
    return [lead, Table.of(rows)] if rows else []


def _typicality(run: Run, evidence: _Evidence) -> Section:
    def cells(test: Typicality, profile: ProfileSummary) -> Cells:
        return {
            "Faults": count(test.faults),
            "In startup blocks": count(profile.faults.in_startup),
            "Never reached": count(profile.faults.never_reached + profile.faults.failed_unreached),
            "X against the typical block's": f"×{number(test.ratio, 2)}",
            "K-S distance": fixed(test.ks_d, 3),
            "p": p_value(test.ks_p_simulated),
            "Textbook p": p_value(test.ks_p),
        }

    lead = " ".join(
        [*origin_sentences(run), "Faults in startup blocks, and in blocks that never ran, are left out."]
    )
    reading = (
        "p is the chance of so wide a gap when faults are put into these very blocks at random. The textbook "
        "two-sample test takes the blocks for an independent sample, and rejects too seldom."
    )
    shown = evidence.on("typicality", "typicality", cells, reading)
    return Section("Are faulty blocks typical?", [lead, *shown], "typicality", "Typicality")


def _pfail(run: Run, evidence: _Evidence) -> Section:
    def cells(spread: PfailSpread, profile: ProfileSummary) -> Cells:
        test = profile.independence
        return {
            "Faults": count(spread.faults),
            "Never failed": count(profile.faults.never_failed),
            "Geometric mean": number(spread.geometric_mean, 2),
            "Decades": fixed(spread.decades, 1),
            "var ln Pfail": fixed(spread.var_ln),
            "Share of variance": percent(spread.dominance),
            "Correlation with X": fixed(test.correlation if test else None),
            "If independent": fixed(test.expected if test else None),
            "p": p_value(test.p_simulated if test else None),
        }

    lead = (
        "Pfail is λ / X, with X = 1 in a startup block. It can exceed 1 if a fault also acts outside its "
        "block"
        f"{', or by chance if it was stopped early' if run.stop_after else ''}. A fault that never failed "
        "has an upper bound, not a rate of zero: it is left out here, so the true spread may be wider."
    )
    reading = (
        "The share of variance is var ln Pfail / (σ² + var ln Pfail); above one half, Pfail dominates. A "
        "rare block cannot show a low Pfail, so the rank correlation is negative even if the two are "
        "independent. p comes from runs simulated with that blind spot. A fault fails at most once for each "
        "input, so in a loop Pfail is at most 1/X. That is a true departure from the model, and p counts it."
    )
    return Section("Pfail", [lead, *evidence.on("pfail", "dominance", cells, reading)], "pfail")


def _prediction(evidence: _Evidence) -> Section:
    def cells(test: Prediction, profile: ProfileSummary) -> Cells:
        return {
            "Faults": count(test.faults),
            "Never failed": count(profile.faults.never_failed),
            "Always failed": count(profile.faults.always_failed),
            "Predicted to fail always": percent(test.predicted_always),
            "Predicted median": number(test.predicted_median, 2),
            "Observed median": number(test.observed_median, 2),
            "K-S distance": fixed(test.ks_d, 3),
            "p": p_value(test.ks_p_simulated),
        }

    lead = (
        "The prediction is the fitted lognormal X times the observed Pfail. As Pfail comes from the same "
        "faults, this tests where faults sit and how X and Pfail combine; it is no forecast for unseen "
        "faults. p allows for that, and for faults that never or always failed being left out, as are those "
        "in startup blocks. The test is weak: it can pass while Pfail depends on X."
    )
    shown = evidence.on("prediction", "prediction", cells)
    return Section("Predicted and observed failure rates", [lead, *shown], "prediction", "Prediction")
