"""The report on campaigns."""

import shlex
from collections.abc import Sequence

from pfail.analyses.campaign import figures as draw
from pfail.analyses.campaign import text
from pfail.analyses.campaign.history import History
from pfail.analyses.campaign.records import Campaign
from pfail.analyses.campaign.scores import period_of
from pfail.render.numbers import fixed, number, plural
from pfail.render.passages import Aside, Code, Page, Passage, Picture, Points, Section


def campaign_page(campaign: Campaign, histories: Sequence[History]) -> Page:
    lead = [text.describe_setting(campaign), text.describe_leader(campaign)]
    sections = [
        _truth(campaign, histories),
        *([_models(campaign)] if campaign.scores else []),
        _limits(campaign),
        _bounds(campaign),
        *([_quick_mode(campaign)] if campaign.replay else []),
        _rules(campaign),
    ]
    return Page(
        "Test and fix campaigns", campaign.name, [*lead, Points("", campaign.warnings, "mixed")], sections
    )


def _truth(campaign: Campaign, histories: Sequence[History]) -> Section:
    logs = Picture(
        "logs",
        draw.draw_logs(campaign, histories),
        "Each campaign goes on for as long again after its log ends, to show the failures to come.",
        "Failures against tests in each campaign",
    )
    reading = Aside(
        "Means over the campaigns. The true rate is measured on inputs apart from the tests. K is that rate "
        "for each live fault left. Independent faults, each removed at its own first failure, would give the "
        "last column."
    )
    return Section("The truth", [logs, text.truth_table(campaign), reading], "truth")


def _models(campaign: Campaign) -> Section:
    last, tables = campaign.truth[-1], text.question_tables(campaign.scores)
    coverage = Picture(
        "coverage",
        draw.draw_coverage(campaign.scores),
        "The models in order of their forecasts of failures to come. Honest intervals would reach the dashed "
        "line.",
        "How often each model's intervals held",
    )
    reading = Aside(
        "Bias is the median of forecast minus truth. An interval is too low when the truth lies above it. An "
        "unbounded interval has no upper end, so it holds easily and says little."
    )
    to_come = (
        f"{fixed(campaign.to_come, 1)} came, on average. A fit with no finite estimate is scored on what its "
        "limit answers."
    )
    remaining = (
        f"{fixed(last.live_left, 1)} live faults were left, on average, of {fixed(last.faults_left, 1)} in "
        "all. No log holds a trace of a fault that cannot fail, so the live ones are the truth, except in "
        "the last column. A model of endless faults is left out."
    )
    rate = (
        f"The true rate was {number(last.rate.value)}, on average. It is measured with an error of its own, "
        "which lowers the share that held. Compatible intervals meet the true rate's 95% interval, which "
        "errs the other way."
    )
    questions = [
        Section(f"Failures in the next {plural(campaign.tests, 'test')}", [to_come, tables["to_come"]]),
        Section("Faults remaining", [remaining, tables["remaining"]]),
        Section("Failure rate at the end of the log", [rate, tables["rate"]]),
    ]
    return Section("Models against the truth", [coverage, reading, *questions], "models", "Models")


def _limits(campaign: Campaign) -> Section:
    reading = Aside(
        "The limit is that of pfail bound --log, and knows nothing but the log. The usual rule gives 3 over "
        "the tests since the last failure, and ∞ straight after one. A measured rate has an error of its "
        "own, which can put it above a limit that holds."
    )
    passages: list[Passage] = [text.describe_limits(campaign), text.limit_table(campaign), reading]
    return Section("The limit against the truth", passages, "limit", "Limit")


def _bounds(campaign: Campaign) -> Section:
    truth = Picture(
        "truth",
        draw.draw_truth(campaign),
        "Means over the campaigns; the band is the 95% interval. A test removes one fault at most, so real "
        "testing lags behind independent faults at first.",
        "The true failure rate, the bounds and K against tests",
    )
    sigma = f", and σ = {fixed(campaign.sigma)} is the spread of ln execution rate" if campaign.sigma else ""
    reading = Aside(
        f"N is the {fixed(campaign.truth[0].live_left, 1)} live faults of a first build{sigma}. A bound is "
        "on the expected rate, so one campaign may lie above it."
    )
    verdict, table = text.describe_bounds(campaign), text.bound_table(campaign)
    return Section("Bounds and exposure", [verdict, truth, table, reading], "bounds", "Bounds")


def _quick_mode(campaign: Campaign) -> Section:
    reading = Aside(
        "A difference is quick minus real, as a 95% interval over the campaigns. The last column is the "
        "share of the faults removed in either that were removed in both. Early on it is low by chance "
        "alone: the quick mode draws the results of faults that fail often."
    )
    gap, table = text.describe_replay(campaign), text.replay_table(campaign)
    return Section("The quick mode against real builds", [gap, table, reading], "quick", "Quick mode")


def _rules(campaign: Campaign) -> Section:
    rules = [
        "A test that fails removes one fault, and testing goes on with the next input.",
        "No build of several faults was run. A test fails if one of its faults fails alone, and one of those "
        "is removed at random."
        if campaign.quick
        else "The responsible fault is one that alone gives the outcome that was seen, chosen at random. If "
        "none does, faults are switched on one after another, and one whose arrival completes that outcome "
        "is responsible.",
        "Faults join a build in random order. One that overlaps an earlier one, or does not compile beside "
        "it, stays off.",
        f"Each campaign shuffles the same {plural(campaign.inputs, 'input')}. So they share that sample's "
        "luck, which more campaigns do not average out. The interval of the mean rate allows for it.",
        f"Models that need counts are given periods of {plural(period_of(campaign.tests), 'test')}.",
    ]
    return Section("Rules", [Points("", rules), Code(shlex.join(campaign.command), "sh")], "rules")
