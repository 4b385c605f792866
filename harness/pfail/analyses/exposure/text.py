"""The exposure ratio in words and tables."""

from pfail.analyses.exposure.records import Exposure, ExposureFit
from pfail.render.numbers import number, plural
from pfail.render.passages import Passage, Points, Table
from pfail.text import listed

ASSUMPTIONS = (
    "K = −T_L·R′/R, where R is the share of faults not yet found and T_L the time of one execution. K has "
    "no unit; all times are in one unit, which is executions when T_L = 1.",
    "Detection times are exponential. A masked fault can be found only after its parent, with a further "
    "delay.",
)
WEIGHTINGS = {
    "time": "Faults are weighted by their mean times, as by Wu and Malaiya (1993), so R is not the "
    "plain share of faults left. Beside a measured campaign, use --weights equal.",
    "equal": "Every fault weighs the same, so R is the plain share of faults left.",
}
_VERBS = {"dip": "dips to", "peak": "rises to"}
_MEANINGS = {
    "independent": "mean time of the independent faults",
    "shorter": "the shorter of the parent's mean time and the delay",
    "longer": "the longer of them",
    "ratio": "masked faults for each independent one",
    "scale": "factor on K, in the place of T_L",
}


def describe_exposure(result: Exposure) -> list[Passage]:
    columns = {
        "time": "t",
        "k": "Fitted K" if result.fit else "K",
        "observed": "Observed",
        "k_independent": "Independent",
        "k_masked": "Masked",
        "k_unmasked": "Without masking",
        "remaining": "R",
    }
    if result.rows[0].k_masked is None:
        del columns["k_independent"], columns["k_unmasked"]
    names = [name for name in columns if getattr(result.rows[0], name) is not None]
    rows = [[f"{row.time:g}", *(number(getattr(row, name), 5) for name in names[1:])] for row in result.rows]
    turns = [
        f"{_VERBS[turn.kind]} {number(turn.k, 4)} at t = {number(turn.time, 4)}" for turn in result.turns
    ]
    return [
        *(_describe_fit(result.fit) if result.fit else []),
        Table([columns[name] for name in names], rows, left=0),
        f"K {', then '.join(turns)}." if turns else "K has no dip and no peak.",
        Points("Assumptions", result.assumptions),
    ]


def _describe_fit(fit: ExposureFit) -> list[Passage]:
    rows = [
        [name, _MEANINGS[name], "not determined" if value is None else number(value, 4)]
        for name, value in fit.parameters.items()
    ]
    sentences = [
        "K is the same with the parent's time and the delay swapped, so no data can say which is which."
    ]
    if fit.undetermined:
        sentences.append(
            f"These data cannot tell {listed(fit.undetermined)} from half or twice the best value: with the "
            "other parameters refitted, the curve fits about as well (F test at 5%)."
        )
    if len(fit.undetermined) < len(fit.parameters):
        sentences.append(
            "The data fix each value shown to within a factor of two at least, not to its last digit."
        )
    return [
        f"Least squares on {plural(fit.points, 'point')}, with a sum of squares of {number(fit.sse)}. "
        f"{fit.read_as}",
        Table(["Parameter", "Meaning", "Value"], rows, left=2),
        " ".join(sentences),
    ]
