"""The report's section on reach: the model's assumptions again, and the risk predicted from it."""

from collections.abc import Mapping

from pfail.analyses.measures.statistics import ModelTests, ProfileSummary
from pfail.analyses.measures.verdicts import ASSUMPTIONS
from pfail.analyses.run.summary import Summary
from pfail.analyses.run.text import verdict_badge
from pfail.render.numbers import count, fixed, number
from pfail.render.passages import Passage, Section, Table
from pfail.stats.risk import MEAN_SHARE

_LEAD = (
    "A block's reach R is the share of inputs that enter it. A loop raises X but not R, and an input fails "
    "once at most, so R may tell more about a fault. Here the same tests are made with R in the place of X. "
    "Pfail is then λ / R, the share of the inputs that reach a fault on which it fails. R cannot exceed 1, "
    "so it is seldom lognormal."
)
_RISK = (
    f"A block's risk is the failure rate to expect of a fault in it: {fixed(MEAN_SHARE)} × R. That factor "
    "comes from automatic faults in published programs, and shades the source below. Real faults, which "
    "outlasted testing, failed at a small fraction of it. This table sets the prediction against this run's "
    "faults in executed blocks."
)


def reach_section(summary: Summary) -> Section:
    verdicts = [
        [ASSUMPTIONS[on_x.assumption].claim, " and ".join(on_x.profiles)]
        + [verdict_badge(each.result) for each in (on_x, on_reach)]
        for on_x, on_reach in zip(summary.verdicts, summary.verdicts_by_reach, strict=True)
    ]
    figures = [
        {"Profile": name, "Measure": measure} | _figures(tests)
        for name, profile in summary.profiles.items()
        for measure, tests in (("X", profile), ("R", profile.reach))
    ]
    passages: list[Passage] = [
        _LEAD,
        Table.of(figures, left=2),
        Table(["Assumption", "Profile", "With X", "With R"], verdicts, left=4),
        *_risk(summary.profiles),
    ]
    return Section("Reach in place of the execution rate", passages, "reach", "Reach")


def _figures(tests: ModelTests) -> dict[str, str]:
    fit, spread, independence = tests.lognormal, tests.pfail, tests.independence
    return {
        "σ": fixed(fit.sigma if fit else None),
        "K-S distance": fixed(fit.ks_d if fit else None, 3),
        "var ln Pfail": fixed(spread.var_ln if spread else None),
        "Correlation of Pfail": fixed(independence.correlation if independence else None),
        "If independent": fixed(independence.expected if independence else None),
    }


def _risk(profiles: Mapping[str, ProfileSummary]) -> list[Passage]:
    rows = [
        {
            "Profile": name,
            "Faults": count(check.faults),
            "Mean rate, predicted": number(check.predicted_rate, 2),
            "Observed": number(check.observed_rate, 2),
            "Never failed, predicted": fixed(check.predicted_silent, 1),
            "Counted": count(check.observed_silent),
        }
        for name, profile in profiles.items()
        if (check := profile.risk)
    ]
    return [_RISK, Table.of(rows)] if rows else []
