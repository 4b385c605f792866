"""The verdict on each assumption of the model, in words.

A test can reject an assumption or fail to; it cannot show that one holds. Where there is too little data for
a rejection to have been likely, or ties alone would force one, the verdict is "undecided" and says why.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from pfail.analyses.measures.statistics import ProfilePair, ProfileSummary
from pfail.render.numbers import fixed, number, p_equals, percent, plural
from pfail.stats.lognormal import LognormalFit
from pfail.stats.simulation import LEVEL

Result = Literal["rejected", "not rejected", "supported", "undecided"]
_Finding = tuple[Result, str]

ENOUGH = 10
"""Fewer faults than this, or fewer distinct execution rates, bear no verdict."""

_NO_RATES = "--stop-after 1 tells only whether each fault was found, and measures no rates."
_NOT_PLAIN = "The test allows for what plain inputs miss, so it needs a run without --rare."


@dataclass(frozen=True)
class Assumption:
    """`published` is what Bishop and Bloomfield (2003) found for the program PREPRO."""

    name: str
    claim: str
    published: str


ASSUMPTIONS = {
    "lognormal": Assumption(
        "lognormal execution rates", "Execution rates are lognormal", "σ = 2.5 and 2.4; textbook p = 0.93"
    ),
    "typicality": Assumption(
        "typical faults", "Faults sit in typical blocks", "28 faults; textbook p = 0.42"
    ),
    "dominance": Assumption(
        "a narrow spread of Pfail",
        "Pfail varies less than execution rates do",
        "var ln Pfail = 0.69; Pfail spans two decades",
    ),
    "independence": Assumption("Pfail independent of X", "Pfail does not depend on the execution rate", "–"),
    "likeness": Assumption(
        "Pfail alike across profiles",
        "Pfail is distributed alike under each profile",
        "Alike under both profiles",
    ),
    "prediction": Assumption(
        "the predicted failure rates", "The model predicts the failure rates", "Close to the observed rates"
    ),
}


@dataclass(frozen=True)
class Verdict:
    """`assumption` is a key of `ASSUMPTIONS`. `profiles` holds one name, or two for a verdict on a pair."""

    assumption: str
    profiles: tuple[str, ...]
    result: Result
    evidence: str


def judge(
    profiles: Mapping[str, ProfileSummary], pairs: Sequence[ProfilePair], stop_after: int | None
) -> tuple[Verdict, ...]:
    on_blocks = {"lognormal": _lognormal, "typicality": _typicality}
    on_failures = {"dominance": _dominance, "independence": _independence, "prediction": _prediction}
    findings: dict[tuple[str, tuple[str, ...]], _Finding] = {
        (key, (name,)): finding(profile)
        for key, finding in (on_blocks | on_failures).items()
        for name, profile in profiles.items()
    }
    findings |= {("likeness", (pair.first, pair.second)): _likeness(pair) for pair in pairs}
    for key, names in findings:
        if key != "lognormal" and not profiles[names[0]].faults.total:
            findings[key, names] = "undecided", "The run has no faults."
        elif key not in on_blocks and stop_after == 1:
            findings[key, names] = "undecided", _NO_RATES
        elif key in ("independence", "prediction") and profiles[names[0]].weighted:
            findings[key, names] = "undecided", _NOT_PLAIN
    verdicts = [Verdict(key, names, *finding) for (key, names), finding in findings.items()]
    return tuple(sorted(verdicts, key=lambda verdict: list(ASSUMPTIONS).index(verdict.assumption)))


def judge_by_reach(
    profiles: Mapping[str, ProfileSummary], pairs: Sequence[ProfilePair], stop_after: int | None
) -> tuple[Verdict, ...]:
    """The same verdicts, with a block's reach in the place of its execution rate."""
    return judge(
        {name: replace(profile, **vars(profile.reach)) for name, profile in profiles.items()},
        [replace(pair, pfail=pair.pfail_by_reach) for pair in pairs],
        stop_after,
    )


def _tested(p: float, faults: int, evidence: str) -> _Finding:
    return _unless_few("rejected" if p <= LEVEL else "not rejected", faults, evidence)


def _unless_few(result: Result, faults: int, evidence: str) -> _Finding:
    if faults < ENOUGH:
        return "undecided", f"{evidence} A verdict needs at least {ENOUGH} faults."
    return result, evidence


def _lognormal(profile: ProfileSummary) -> _Finding:
    fit = profile.lognormal
    if fit is None:
        ran = plural(profile.blocks.executed, "block")
        return "undecided", f"{ran} ran: too few, or at too few distinct rates, to fit a distribution."
    evidence = (
        f"σ = {fixed(fit.sigma)} ({fixed(fit.sigma_low)} to {fixed(fit.sigma_high)}) over {fit.blocks:,} "
        f"blocks. K-S distance {fixed(fit.ks_d, 3)}, {p_equals(fit.ks_p_fitted)} (textbook "
        f"{p_equals(fit.ks_p)})."
    )
    if rejects_lognormal(fit):
        return "rejected", evidence
    if fit.distinct < ENOUGH:
        return (
            "undecided",
            f"{evidence} With {fit.distinct} distinct rates, ties alone would decide the test.",
        )
    if fit.ks_p_fitted > LEVEL:
        return "not rejected", evidence
    return "undecided", (
        f"{evidence} That test rejects it, but ties may be the cause: with blocks that run together "
        f"drawn as one, {p_equals(fit.ks_p_grouped)}."
    )


def rejects_lognormal(fit: LognormalFit) -> bool:
    return fit.distinct >= ENOUGH and max(fit.ks_p_fitted, fit.ks_p_grouped) <= LEVEL


def _typicality(profile: ProfileSummary) -> _Finding:
    test = profile.typicality
    if test is None:
        return "undecided", "Too few faults are in blocks that inputs reach, or all blocks run at one rate."
    return _tested(
        test.ks_p_simulated,
        test.faults,
        f"The blocks of {test.faults:,} faults run {number(test.ratio, 2)} times as often as the typical "
        f"block. K-S distance {fixed(test.ks_d, 3)}, {p_equals(test.ks_p_simulated)} (textbook "
        f"{p_equals(test.ks_p)}).",
    )


def _dominance(profile: ProfileSummary) -> _Finding:
    spread = profile.pfail
    if spread is None:
        return "undecided", "Too few faults failed to measure the spread of Pfail."
    evidence = f"var ln Pfail = {fixed(spread.var_ln)} over {spread.faults:,} faults that failed"
    if spread.dominance_low is None or spread.dominance_high is None:
        return "undecided", f"{evidence}, but there is no σ to set it against."
    evidence += (
        f": {percent(spread.dominance)} of all variance "
        f"({percent(spread.dominance_low)} to {percent(spread.dominance_high)})."
    )
    if spread.dominance_low > 0.5:
        return _unless_few("rejected", spread.faults, evidence)
    if spread.dominance_high >= 0.5:
        return "undecided", f"{evidence} The interval includes one half."
    if silent := profile.faults.never_failed - profile.faults.never_reached:
        evidence += f" {silent:,} more ran without failing, and could widen it."
    return _unless_few("not rejected" if silent else "supported", spread.faults, evidence)


def _independence(profile: ProfileSummary) -> _Finding:
    test = profile.independence
    if test is None:
        return "undecided", "Too few faults failed, or they all share one Pfail or one execution rate."
    return _tested(
        test.p_simulated,
        test.faults,
        f"Rank correlation {fixed(test.correlation)} over {test.faults:,} faults that failed, where "
        f"independence would show {fixed(test.expected)}; {p_equals(test.p_simulated)}.",
    )


def _likeness(pair: ProfilePair) -> _Finding:
    test = pair.pfail
    if test is None:
        return "undecided", "Too few faults failed under both profiles."
    return _tested(
        test.ks_p_paired,
        test.pairs,
        f"K-S distance {fixed(test.ks_d_paired, 3)} over {test.pairs:,} faults that failed under both, "
        f"{p_equals(test.ks_p_paired)} (textbook {p_equals(test.ks_p)}). "
        f"The median fault's Pfail moves by a factor of {number(test.typical_factor)}.",
    )


def _prediction(profile: ProfileSummary) -> _Finding:
    test = profile.prediction
    if test is None:
        return (
            "undecided",
            "It needs a lognormal fit, and more faults that failed on some inputs but not all.",
        )
    return _tested(
        test.ks_p_simulated,
        test.faults,
        f"Median rate {number(test.predicted_median, 2)} predicted and {number(test.observed_median, 2)} "
        f"observed, over {test.faults:,} faults. K-S distance {fixed(test.ks_d, 3)}, "
        f"{p_equals(test.ks_p_simulated)}.",
    )
