"""Write reports/growth-truth.md: which growth models forecast best where the truth is known.

    python benchmarks/growth_truth.py

It takes about seven minutes of CPU.
"""

import shlex
import tempfile
from pathlib import Path

import numpy as np

from pfail.analyses.campaign import text
from pfail.analyses.campaign.api import campaign
from pfail.analyses.campaign.figures import draw_coverage, draw_truth
from pfail.analyses.campaign.scores import BY_AIC
from pfail.render.figures import save_figure
from pfail.render.markdown import as_markdown
from pfail.render.numbers import MISSING, fixed, number
from pfail.render.passages import Table
from pfail.text import listed

REPORTS = Path(__file__).parents[1] / "reports"
FAULTS = {"antenna": None, "tomllib": 50, "shlex": 50}
TESTS, SEEDS = 200, 20


def measure():
    with tempfile.TemporaryDirectory() as folder:
        return [
            campaign(name, tests=TESTS, seeds=SEEDS, faults=faults, out=Path(folder, name), report=False)
            for name, faults in FAULTS.items()
        ]


def pooled(scores, question, share):
    """A share of intervals over all the subjects' campaigns."""
    shares = [getattr(getattr(each, question), share, None) for each in scores]
    return None if None in shares else np.average(shares, weights=[each.fits for each in scores])


def percent(share):
    return MISSING if share is None else f"{share:.0%}"


def overall(results):
    """Each model's scores on the subjects, best mean rank first."""
    by_model = {}
    for result in results:
        for score in result.scores:
            by_model.setdefault(score.model, []).append(score)
    return dict(sorted(by_model.items(), key=lambda item: np.mean([each.rank for each in item[1]])))


def ranking_table(results, models):
    names = [result.name for result in results]
    rows = [
        [
            model,
            fixed(np.mean([each.rank for each in scores]), 1),
            *(f"{fixed(each.to_come.error, 1)} ({each.to_come.bias:+z.1f})" for each in scores),
        ]
        for model, scores in models.items()
    ]
    truth = ["true count, mean", "", *(fixed(result.to_come, 1) for result in results)]
    return Table(["Model", "Mean rank", *names], [*rows, truth])


def coverage_table(models):
    columns = {
        "To come: held": ("to_come", "held"),
        "too low": ("to_come", "below"),
        "Live faults: held": ("remaining", "held"),
        "too low ": ("remaining", "below"),
        "unbounded": ("remaining", "unbounded"),
        "All faults: held": ("remaining_all", "held"),
        "Rate: held": ("rate", "held"),
        "too low  ": ("rate", "below"),
    }
    rows = [
        [
            model,
            *(percent(pooled(scores, *column)) for column in columns.values()),
            str(sum(each.no_estimate for each in scores)),
        ]
        for model, scores in models.items()
    ]
    return Table(["Model", *columns, "No estimate"], rows)


def replay_table(results):
    header = ["Subject", "Failures: real", "quick", "Difference", "Rate: real", "quick", "Difference"]
    rows = [[result.name, *text.replay_table(result).rows[-1][1:]] for result in results]
    return Table([*header, "Same faults"], rows)


def findings(results, models):
    ranked = [model for model in models if model != BY_AIC]
    held = {model: pooled(scores, "to_come", "held") for model, scores in models.items()}
    low = [model for model in ranked if all(each.to_come.bias < 0 for each in models[model])]
    counting = [model for model in ranked if pooled(models[model], "remaining", "held") is not None]
    bounded = {
        model: pooled(models[model], "remaining", "held")
        for model in counting
        if pooled(models[model], "remaining", "unbounded") < 0.25
    }
    leaders = [
        f"{next(each.model for each in result.scores if each.model != BY_AIC)} on {result.name}"
        for result in results
    ]
    return [
        f"{ranked[0]} forecasts the failures to come best, and {ranked[1]} next. Their 90% intervals held "
        f"{percent(held[ranked[0]])} and {percent(held[ranked[1]])} of the time. The leaders are "
        f"{listed(leaders)}.",
        f"{len(low)} of the {len(ranked)} models forecast too few failures on every subject, in the median. "
        f"The intervals of goel-okumoto held {percent(held['goel-okumoto'])} of the time, and those of "
        f"jelinski-moranda {percent(held['jelinski-moranda'])}.",
        f"Taking the model with the best AIC gives intervals that held {percent(held[BY_AIC])} of the time.",
        "Among the models that usually put an upper end on the faults remaining, the intervals held the true "
        f"number of live faults from {percent(min(bounded.values()))} to {percent(max(bounded.values()))} of "
        "the time.",
    ]


def subject_section(result):
    folder = REPORTS / "growth-truth"
    folder.mkdir(parents=True, exist_ok=True)
    save_figure(draw_coverage(result.scores), folder / f"{result.name}-coverage.svg")
    save_figure(draw_truth(result), folder / f"{result.name}-truth.svg")
    end = result.truth[-1]
    truth = (
        f"A log held {fixed(end.failures, 1)} failures on average. At its end {fixed(end.live_left, 1)} live "
        f"faults were left, of {fixed(end.faults_left, 1)}, and the true rate was {number(end.rate.value)}."
    )
    return f"""\
## {result.name}

```sh
{shlex.join(result.command)}
```

{as_markdown([text.describe_setting(result), truth, text.score_table(result.scores)])}

![How often the intervals held on {result.name}](growth-truth/{result.name}-coverage.svg)

{as_markdown([text.describe_bounds(result)])}

![The true rate, the bounds and K on {result.name}](growth-truth/{result.name}-truth.svg)
"""


def write_page(results):
    models = overall(results)
    fitted = sum(result.scores[0].fits for result in results)
    bullets = "\n".join(f"- {as_markdown([sentence])}" for sentence in findings(results, models))
    sections = "\n".join(map(subject_section, results))
    page = f"""\
# Growth models against the truth

Which model should you trust on a real program? Here each is fitted to {fitted} failure logs whose truth is
known: the failures to come, the faults left and the failure rate.

```sh
python benchmarks/growth_truth.py
```

The logs come from [campaigns](../docs/campaign.md) of {TESTS} tests on real builds: {SEEDS} each on antenna,
with its seeded faults, and on the standard library's tomllib and shlex, with automatic faults. The subjects
were fixed before measuring. [Growth models on public data](growth-public.md) asks the same of real projects'
logs, where only the later failures are known.

## Findings

{bullets}

## Failures to come

The median error of the forecast for the next {TESTS} tests, and in brackets the median of forecast minus
truth. The mean rank is by error within each campaign; 1 is best.

{as_markdown([ranking_table(results, models)])}

## How often the 90% intervals held

Over all {fitted} campaigns, so a share has a standard error of up to {50 / fitted**0.5:.0f} points, and
somewhat more since a subject's campaigns share their inputs. An interval is too low when the truth lies above
it. Live faults are those that can fail under the profile. An unbounded interval holds easily and says little.
The true rate has a measuring error of its own, which lowers the share that held.

{as_markdown([coverage_table(models)])}

## The quick mode against real builds

At the end of the log, on the same seeds. A difference is quick minus real, as a 95% interval.

{as_markdown([replay_table(results)])}

{sections}
## Limits

- The faults are seeded or automatic, and every fix is perfect. Faults that reach a real test team may have
  other rates, and so favour other models.
- The logs are short, and their first tests nearly all fail. A test removes one fault at most, so a log
  starts straighter than independent faults would make it.
- Each subject has one profile and one sample of {results[0].inputs:,} inputs. A fault that fails on none
  of them does not count as live, though it may be able to fail.
"""
    (REPORTS / "growth-truth.md").write_text(page, encoding="utf-8")


if __name__ == "__main__":
    write_page(measure())
