"""Write reports/forecast-rule.md: the recommended forecast beside a rule of two lines, on the public logs.

    python benchmarks/forecast_rule.py WORKBOOK

WORKBOOK is as for growth_forecast.py. This takes about a minute of CPU.
"""

import math
import sys
from collections import defaultdict
from dataclasses import astuple

import numpy as np
from forecast_cases import public_beginnings
from forecast_split import FIXING, HELD_OUT
from growth_forecast import judge
from growth_peer import ROOT
from scipy.stats import nbinom

from pfail.analyses.growth.recommended.outlook import Outlook, why_no_outlook
from pfail.render.markdown import as_markdown
from pfail.render.passages import Table


def by_rule(known, time):
    """The median and the 90% interval of all failures by a later time."""
    half = known.end / 2
    early = known.timed[known.ends <= half].sum()
    early += np.interp(half, np.append(0, known.ends), np.append(0, np.cumsum(known.counts)))
    mean = (known.total - early + 0.5) * math.log2(time / known.end)
    return known.total + nbinom.ppf([0.5, 0.05, 0.95], 2, 2 / (2 + mean))


def rows(half, workbook):
    kinds = {"Failure times": defaultdict(list), "Counts": defaultdict(list)}
    for name, known, log in public_beginnings(half, workbook):
        if not why_no_outlook(known):
            forecasts = astuple(Outlook(known).failures_by(log.end)), by_rule(known, log.end)
            judged = [judge([each], np.array([log.total])) for each in forecasts]
            kinds["Counts" if known.is_counts else "Failure times"][name].append(judged)
    for title, logs in kinds.items():
        (held, *_, score), (rule_held, *_, rule_score) = np.concatenate(list(logs.values())).mean(axis=0)
        gaps = [[own[3] - rule[3] for own, rule in each] for each in logs.values()]
        sums, sizes = np.array([(sum(each), len(each)) for each in gaps]).T
        draws = np.random.default_rng(0).integers(len(gaps), size=(2000, len(gaps)))
        low, high = np.quantile(sums[draws].sum(axis=1) / sizes[draws].sum(axis=1), [0.025, 0.975])
        yield [
            f"{title}, {half} ({len(logs)})",
            *(f"{score:.2f}", f"{held:.0%}", f"{rule_score:.2f}", f"{rule_held:.0%}"),
            f"{score - rule_score:+.2f} ({low:+.2f} to {high:+.2f})",
        ]


def main(workbook):
    header = ["Logs", "Forecast: score", "held", "Rule: score", "held", "Difference"]
    table = Table(header, [*rows(HELD_OUT, workbook), *rows(FIXING, workbook)])
    page = f"""\
# The recommended forecast beside a simple rule

Is the forecast of `pfail growth` better than a rule of two lines? By the rule, the further failures from
the log's end T until time t are negative binomial, with size 2 and mean (failures in the log's second half
+ ½)·log2(t/T).

The public logs, their halves and the interval score are those of [the forecast's own
test](growth-forecast.md). A lower score is better, so a positive difference favours the rule. Its 95%
interval resamples whole logs, whose number is in brackets. `python benchmarks/forecast_rule.py WORKBOOK`
writes this page.

{as_markdown([table])}

The forecast was fixed on the "fixing" logs. The rule came later, so no log here is known to be held out
from it.
"""
    (ROOT / "reports" / "forecast-rule.md").write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
