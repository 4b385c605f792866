"""What follows from a survey and what does not. Every sentence is computed from the rows."""

from collections.abc import Iterable, Sequence
from statistics import median

from pfail.analyses.measures.verdicts import ENOUGH
from pfail.analyses.structure.text import place_in
from pfail.analyses.survey.records import HISTORICAL, SurveyRow
from pfail.render.numbers import count, fixed, number, percent, plural
from pfail.stats.simulation import LEVEL
from pfail.text import listed

Rows = Sequence[SurveyRow]

_MOST_NAMED = 4


def what_follows(rows: Rows) -> list[str]:
    parts = (_spread, _lognormal, _structure, _typicality, _pfail, _prediction, _bounds)
    return [" ".join(sentences) for part in parts if (sentences := part(rows))]


def what_does_not_follow(rows: Rows) -> list[str]:
    programs = {row.program for row in rows}
    sentences = [
        f"Nothing here is a rate for programs at large: the survey has {plural(len(programs), 'program')}, "
        "not drawn at random, and each figure holds only for its profile. The profiles of one program are "
        "not independent evidence.",
        "A test that does not reject does not show the model true. One that rejects does not say that the "
        "departure matters, and blocks depend on each other in more ways than any test here allows for.",
    ]
    if seeded := sorted({row.program for row in rows if set(row.origins) - set(HISTORICAL)}):
        sentences.append(
            f"Faults were seeded in {listed(seeded)}. Their typicality tests the seeding, and their Pfail "
            "need not be that of faults that people make."
        )
    if any("release" in row.origins for row in rows):
        sentences.append(
            "Differences between releases include features as well as fixes, and only faults that were found."
        )
    if silent := [row for row in rows if row.faults.never_failed]:
        shares = [row.faults.never_failed / row.faults.total for row in silent]
        sentences.append(
            f"In {_tally(silent, rows)}, some faults never failed "
            f"({_span(map(percent, (min(shares), max(shares))))} of them). They have no Pfail, so its "
            "variance is over the faults that are easier to find."
        )
    if any(not check.held for row in rows for check in row.bounds.values()):
        sentences.append(
            "The Hölder bound is on the average over sets of faults. One finite set can exceed it a little "
            "by chance, even where the model is true."
        )
    inputs = [row.inputs for row in rows]
    sentences.append(
        f"With {_span(map(count, (min(inputs), max(inputs))))} inputs, rates below about "
        f"{number(1 / max(inputs), 1)} are unseen. That shrinks σ, and leaves the bounds unchecked for "
        "longer testing."
    )
    if dependent := [row for row in rows if not row.independent_inputs]:
        sentences.append(f"Inputs were not independent draws in {_tally(dependent, rows, name=True)}.")
    return sentences


def _spread(rows: Rows) -> list[str]:
    sigmas = [row.lognormal.sigma for row in rows if row.lognormal]
    if not sigmas:
        return ["No profile ran enough blocks at distinct rates to give σ."]
    middle = f", with a median of {fixed(median(sigmas))}" if len(sigmas) > 2 else ""
    return [f"σ of the execution rates is {_range(sigmas)}{middle}. PREPRO had 2.4 and 2.5."]


def _lognormal(rows: Rows) -> list[str]:
    fitted = [row for row in rows if row.lognormal]
    fits = [row.lognormal for row in rows if row.lognormal]
    if not fits:
        return []
    return [
        f"The lognormal is {_verdicts(fitted, 'lognormal')}.",
        "A rejection counts only if it allows for the fit, and for blocks that run together. The textbook "
        f"test, which the PREPRO study used, rejects it in {sum(fit.ks_p <= LEVEL for fit in fits)}.",
        f"The K-S distance is {_range([fit.ks_d for fit in fits])}.",
    ]


def _structure(rows: Rows) -> list[str]:
    sentences = []
    for constant in ("published", "exact"):
        places = [
            place_in(span, row.lognormal.sigma)
            for row in rows
            if row.lognormal and (span := getattr(row, f"{constant}_range"))
        ]
        if places:
            sentences.append(
                f"The range of σ predicted from branch points with the {constant} constant holds the "
                f"measured σ in {places.count('inside')} of {plural(len(places), 'profile')}; σ is lower in "
                f"{places.count('below')} and higher in {places.count('above')}."
            )
    return sentences


def _typicality(rows: Rows) -> list[str]:
    tested = [(row, row.historical) for row in rows if row.historical and row.historical.faults >= ENOUGH]
    if tested:
        rejected: Rows = [row for row, test in tested if test.ks_p_simulated <= LEVEL]
        sentences = [
            "For historical faults, typicality is rejected in "
            f"{_tally(rejected, [row for row, _ in tested], name=True)}.",
            f"Their blocks run {_range([test.ratio for _, test in tested])} times as often as the typical "
            "block.",
        ]
    else:
        sentences = [f"No profile reached {ENOUGH} historical faults, so where real faults sit is untested."]
    if seeded := [row for row in rows if row.typicality and not set(row.origins) & set(HISTORICAL)]:
        sentences.append(f"Where all faults were seeded, typicality is {_verdicts(seeded, 'typicality')}.")
    return sentences


def _pfail(rows: Rows) -> list[str]:
    measured = [row for row in rows if row.pfail]
    if not measured:
        return []
    variances = [row.pfail.var_ln for row in rows if row.pfail]
    larger = [
        row for row in rows if row.pfail and row.lognormal and row.pfail.var_ln > row.lognormal.sigma**2
    ]
    return [
        f"The variance of ln Pfail is {_range(variances)}. PREPRO had 0.69.",
        f"It exceeds the variance of ln execution rate in {_tally(larger, measured, name=True)}.",
        f"That Pfail does not depend on the execution rate is {_verdicts(measured, 'independence')}.",
    ]


def _prediction(rows: Rows) -> list[str]:
    if measured := [row for row in rows if row.pfail]:
        return [f"The failure rates that the model predicts are {_verdicts(measured, 'prediction')}."]
    return []


def _bounds(rows: Rows) -> list[str]:
    checked = [row for row in rows if "holder" in row.bounds]
    if not checked:
        return []
    checks = [row.bounds["holder"] for row in checked]
    exceeded = [row for row in checked if not row.bounds["holder"].held]
    sentences = [
        f"The Hölder bound is exceeded, at some t, in {_tally(exceeded, checked, name=True)}.",
        f"At its peak the measured rate is {_range([check.ratio for check in checks])} times the bound.",
    ]
    if any(row.faults.never_failed for row in checked):
        strict = [check.ratio_failed_only for check in checks]
        sentences.append(
            f"Faults that never failed flatter it: without them in N the ratio is {_range(strict)}, and "
            f"above 1 in {sum(ratio > 1 for ratio in strict)}."
        )
    worst = max(row.bounds["worst_case"].ratio for row in checked)
    return [*sentences, f"The worst case cannot be exceeded; the nearest approach is {fixed(worst)} of it."]


def _verdicts(rows: Rows, assumption: str) -> str:
    """Rows without a verdict are counted too, so that the rest are not taken for all."""
    rejected = [row for row in rows if row.verdicts[assumption] == "rejected"]
    undecided = sum(row.verdicts[assumption] == "undecided" for row in rows)
    return f"rejected in {_tally(rejected, rows, name=True)}" + (
        f", and undecided in {undecided}" if undecided else ""
    )


def _tally(some: Rows, rows: Rows, *, name: bool = False) -> str:
    tally = f"{len(some)} of {plural(len(rows), 'profile')}"
    return f"{tally} ({_names(some)})" if name and 0 < len(some) < min(len(rows), _MOST_NAMED + 1) else tally


def _names(rows: Rows) -> str:
    return listed(f"{row.program}/{row.profile}" for row in rows)


def _range(values: Sequence[float]) -> str:
    return _span(map(fixed, (min(values), max(values))))


def _span(ends: Iterable[str]) -> str:
    return " to ".join(dict.fromkeys(ends))
