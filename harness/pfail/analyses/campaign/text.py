"""Campaigns in words and tables, for the terminal, the report and Markdown."""

from collections.abc import Sequence

from pfail.analyses.campaign.history import History
from pfail.analyses.campaign.records import Campaign, FaultCounts, FixCounts
from pfail.analyses.campaign.scores import BY_AIC, Accuracy, Score
from pfail.analyses.campaign.truth import BoundCheck, LimitCheck, Mean, Moment
from pfail.render.numbers import MISSING, count, fixed, interval, number, percent, plural
from pfail.render.passages import Passage, Table, some_of
from pfail.text import listed

_ENOUGH_SEEDS = 30
_LISTED = 8
_LAG = "The bounds take every fault to go at its own first failure, whereas a test removes one at most."


def cautions(faults: FaultCounts, fixes: FixCounts, histories: Sequence[History], fitted: int) -> list[str]:
    sentences = []
    if unfitted := len(histories) - fitted:
        sentences.append(
            f"No model was fitted to {plural(unfitted, 'campaign')} with fewer than 3 failures, so the "
            "scores leave out the quietest logs. Give more --tests or more faults."
        )
    if 0 < fitted < _ENOUGH_SEEDS:
        sentences.append(
            f"With {plural(fitted, 'campaign')} scored, a share of intervals has a standard error of up to "
            f"{50 / fitted**0.5:.0f} points. Give more --seeds."
        )
    if faults.switched_on < faults.wanted:
        sentences.append(
            f"A first build held {fixed(faults.switched_on, 1)} faults on average, not {faults.wanted:,}: "
            "the others overlap one of those, or do not compile beside them."
        )
    if fixes.unreplaced:
        sentences.append(
            f"For {fixes.unreplaced:,} of the fixes that were due to bring in a fault, none was left. "
            "Give fewer --faults, so that more are held in reserve."
        )
    return sentences


def describe_setting(campaign: Campaign) -> str:
    faults, fixes = campaign.faults, campaign.fixes
    how = "replayed from single-fault results" if campaign.quick else "on real builds"
    sentences = [
        f"{plural(campaign.seeds, 'campaign')} of {plural(campaign.tests, 'test')} on {campaign.name} under "
        f"profile {campaign.profile}, {how}.",
        f"Each began with {_amount(faults.switched_on)} of the {plural(faults.total, 'fault')} switched "
        f"on, and {_amount(campaign.truth[0].live_left)} of those were live: able to fail on the "
        f"{plural(campaign.inputs, 'input')} drawn.",
    ]
    if campaign.excluded:
        sentences.append(f"The oracle crashed or hung on {campaign.excluded:,} inputs, which are left out.")
    if always := faults.always_failing:
        sentences.append(
            f"Left out, for failing on every input or not importing: {some_of(always, _LISTED)}."
        )
    if fixes.total and not campaign.quick:
        sentences.append(
            f"Of {plural(fixes.total, 'failure')}, one fault alone explained {fixes.alone:,}, and it took "
            f"several for {fixes.joint + fixes.interaction:,}."
        )
    if fixes.interaction:
        sentences.append(f"Faults that each pass alone caused {fixes.interaction:,} of those.")
    if campaign.imperfect:
        sentences.append(
            f"A fix brought in another fault with chance {campaign.imperfect:g}: {fixes.introduced:,} did."
        )
    return " ".join(sentences)


def truth_table(campaign: Campaign) -> Table:
    header = [
        "Tests",
        "Failures",
        "Faults left",
        "Live",
        "True rate",
        "95% interval",
        "K",
        "K if independent",
    ]
    rows = [
        [
            count(at.tests),
            *(fixed(mean, 1) for mean in (at.failures, at.faults_left, at.live_left)),
            number(at.rate.value),
            interval(at.rate.low, at.rate.high),
            number(at.k),
            number(at.independent_k),
        ]
        for at in campaign.truth
    ]
    return Table(header, rows, left=0)


def describe_leader(campaign: Campaign) -> str:
    if not campaign.scores:
        return "No campaign had enough failures to fit a model."
    best = next(each for each in campaign.scores if each.model != BY_AIC)
    text = (
        f"{fixed(campaign.to_come, 1)} failures came in the next {plural(campaign.tests, 'test')}, on "
        f"average. {best.model} ranked best at forecasting them, with a median error of "
        f"{fixed(best.to_come.error, 1)}, and {_share(best.to_come.held)} of its 90% intervals held."
    )
    if own := campaign.recommended:
        text += (
            f" The recommended forecast, made for {plural(own.fits, 'log')}, had a median error of "
            f"{fixed(own.to_come.error, 1)}. {_share(own.to_come.held)} of its intervals held, and "
            f"{_share(own.rate.held)} of those for the failure rate."
        )
    return text


def score_table(scores: Sequence[Score]) -> Table:
    """Each question's median error, and the share of 90% intervals that held the truth."""
    header = ["Model", "Rank", "To come: error", "held", "Remaining: error", "held", "Rate: error", "held"]
    rows = [
        [
            each.model,
            fixed(each.rank, 1),
            *_brief(each.to_come),
            *_brief(each.remaining),
            number(each.rate.error, 2),
            _share(each.rate.held),
        ]
        for each in scores
    ]
    return Table(header, rows)


def question_tables(scores: Sequence[Score]) -> dict[str, Table]:
    header = ["Model", "Median error", "Bias", "Held", "Too low", "Unbounded"]
    return {
        "to_come": Table(
            [*header, "Mean rank", "No estimate"],
            [[s.model, *_whole(s.to_come), fixed(s.rank, 1), count(s.no_estimate)] for s in scores],
        ),
        "remaining": Table(
            [*header, "Held, of all faults"],
            [
                [s.model, *_whole(s.remaining), _share(s.remaining_all.held)]
                for s in scores
                if s.remaining and s.remaining_all
            ],
        ),
        "rate": Table(
            [*header, "Compatible"],
            [[s.model, *_whole(s.rate, is_count=False), _share(s.rate_compatible)] for s in scores],
        ),
    }


def describe_bounds(campaign: Campaign) -> str:
    checks = [check for at in campaign.truth for check in (at.worst_case, at.holder)]
    sentences = [
        _verdict("worst-case bound", [(at, at.worst_case) for at in campaign.truth]),
        _verdict("Hölder bound", [(at, at.holder) for at in campaign.truth]),
        _LAG if any(check and check.verdict == "exceeded" for check in checks) else "",
        "The bounds do not allow for fixes that bring in faults." if campaign.imperfect else "",
    ]
    return " ".join(filter(None, sentences))


def bound_table(campaign: Campaign) -> Table:
    header = ["Tests", "True rate", "If independent", "Worst case", "Verdict", "Campaigns above"]
    rows = [
        [count(at.tests), number(at.rate.value), number(at.independent_rate)]
        + [cell for check in (at.worst_case, at.holder) for cell in _checked(check)]
        for at in campaign.truth[1:]
    ]
    return Table([*header, "Hölder", *header[-2:]], rows, left=0)


def describe_limits(campaign: Campaign) -> str:
    last = campaign.truth[-1]
    assert last.claim and last.usual_rule
    text = (
        f"The 95% limit from a campaign's own log ended at a median of {number(last.claim.median)}, against "
        f"a mean true rate of {number(last.rate.value)}. The measured rate was above it, at any of the "
        f"{len(campaign.truth) - 1} moments checked, in {last.claim.ever_above:,} of "
        f"{plural(campaign.seeds, 'campaign')}. It was above the limit of the usual rule, which counts only "
        f"the tests since the last failure, in {last.usual_rule.ever_above:,}."
    )
    if campaign.imperfect:
        text += " Neither allows for a fix that raises the rate."
    return text


def limit_table(campaign: Campaign) -> Table:
    def cells(check: LimitCheck) -> list[str]:
        return [number(check.median), count(check.above)]

    rows = [
        [count(at.tests), number(at.rate.value), *cells(at.claim), *cells(at.usual_rule)]
        for at in campaign.truth
        if at.claim and at.usual_rule
    ]
    header = ["Tests", "True rate", "Median limit", "Campaigns above", "Usual rule", "Campaigns above"]
    return Table(header, rows, left=0)


def describe_replay(campaign: Campaign) -> str:
    real, quick = campaign.truth[-1], campaign.replay[-1]
    widest = max(campaign.replay, key=lambda gap: abs(gap.more_failures.value))
    return (
        f"On the same seeds the quick mode logged {fixed(quick.failures, 1)} failures, against "
        f"{fixed(real.failures, 1)} on real builds, and ended at a rate of {number(quick.rate)}, against "
        f"{number(real.rate.value)}. On the way, the mean counts of failures differed by "
        f"{fixed(abs(widest.more_failures.value), 1)} at most."
    )


def replay_table(campaign: Campaign) -> Table:
    header = [
        "Tests",
        "Failures: real",
        "quick",
        "Difference",
        "Rate: real",
        "quick",
        "Difference",
        "Same faults",
    ]
    rows = [
        [
            count(real.tests),
            fixed(real.failures, 1),
            fixed(quick.failures, 1),
            _span(quick.more_failures, 1),
            number(real.rate.value),
            number(quick.rate),
            _span(quick.more_rate, 4),
            percent(quick.same_faults),
        ]
        for real, quick in zip(campaign.truth, campaign.replay, strict=True)
    ]
    return Table(header, rows, left=0)


def describe_campaign(campaign: Campaign) -> list[Passage]:
    return [
        describe_setting(campaign),
        truth_table(campaign),
        describe_leader(campaign),
        *([score_table(campaign.scores)] if campaign.scores else []),
        describe_limits(campaign),
        describe_bounds(campaign),
        *([describe_replay(campaign)] if campaign.replay else []),
    ]


def _verdict(name: str, checks: Sequence[tuple[Moment, BoundCheck | None]]) -> str:
    def after(verdict: str) -> list[str]:
        return [count(at.tests) for at, check in checks if check and check.verdict == verdict]

    exceeded, unclear = after("exceeded"), after("unclear")
    if exceeded:
        return f"The mean rate exceeded the {name} at {listed(exceeded)} tests."
    if unclear:
        return f"After {listed(unclear)} tests the mean rate cannot be told from the {name}."
    return f"The {name} held throughout." if after("held") else ""


def _checked(check: BoundCheck | None) -> list[str]:
    return [number(check.bound), check.verdict, count(check.above)] if check else [MISSING] * 3


def _brief(accuracy: Accuracy | None) -> list[str]:
    return [fixed(accuracy.error, 1), _share(accuracy.held)] if accuracy else [MISSING] * 2


def _whole(accuracy: Accuracy, *, is_count: bool = True) -> list[str]:
    errors = (fixed(each, 1) if is_count else number(each, 2) for each in (accuracy.error, accuracy.bias))
    return [*errors, *map(_share, (accuracy.held, accuracy.below, accuracy.unbounded))]


def _share(share: float | None) -> str:
    return MISSING if share is None else f"{share:.0%}"


def _span(mean: Mean, places: int) -> str:
    """The 95% interval, or the one campaign's figure."""
    if mean.low is None:
        return fixed(mean.value, places)
    return f"{fixed(mean.low, places)} to {fixed(mean.high, places)}"


def _amount(mean: float) -> str:
    return f"{mean:,.0f}" if mean.is_integer() else f"about {mean:,.0f}"
