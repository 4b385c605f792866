"""Write reports/growth-forecast.md: how often the recommended forecast holds, and its interval score.

    git clone https://github.com/LanceFiondella/srt.core build/srt.core
    python benchmarks/growth_forecast.py build/srt.core/model_testing/model_data.xlsx

The first run takes about fifteen minutes of CPU. Later ones reuse its campaigns and fits, and take one.
"""

import sys
from dataclasses import astuple

import numpy as np
from forecast_cases import SEEDS, TESTS, campaign_cases, public_cases
from forecast_split import FIXING, HELD_OUT, SUBJECTS
from growth_peer import REQUIREMENT, ROOT

from pfail.analyses.growth.recommended.outlook import Outlook, why_no_outlook
from pfail.render.markdown import as_markdown
from pfail.render.passages import Table
from pfail.tables.failures import Failures
from pfail.text import listed

HEADER = ["Logs", "Forecasts", "Held", "Too low", "Too high", "Score", "Best model", "Its score", "It held"]
SIMULATIONS = 20
LAWS = {
    "constant rate": lambda rng, size: rng.uniform(0, 1.5, size),
    "goel-okumoto, 63% found": lambda rng, size: rng.exponential(1, size),
    "goel-okumoto, 98% found": lambda rng, size: rng.exponential(1 / 4, size),
    "delayed-s, 91% found": lambda rng, size: rng.gamma(2, 1 / 4, size),
    "lognormal, σ = 2.5": lambda rng, size: rng.exponential(1 / rng.lognormal(1, 2.5, size)),
}


def judge(forecasts, actual):
    """The shares that held, were too low and too high, and the mean interval score over the final count."""
    _, low, high = np.array(forecasts).T
    score = high - low + 20 * (np.maximum(low - actual, 0) + np.maximum(actual - high, 0))
    under, over = np.mean(high < actual), np.mean(actual < low)
    return 1 - under - over, under, over, np.mean(score / actual)


def row(title, cases):
    """The models are scored on the same cases: those whose logs support a recommended forecast."""
    cases = [case for case in cases if not why_no_outlook(case.known)]
    actual = np.array([case.actual for case in cases])
    *shares, score = judge([case.recommended for case in cases], actual)
    models = {model: judge([case.models[model] for case in cases], actual) for model in cases[0].models}
    best = min(models, key=lambda model: models[model][3])
    figures = [*(f"{share:.0%}" for share in shares), f"{score:.2f}", best, f"{models[best][3]:.2f}"]
    return [title, str(len(cases)), *figures, f"{models[best][0]:.0%}", f"{score / models[best][3]:.2f}"]


def half_section(half, workbook):
    campaigns, public = list(campaign_cases(half)), list(public_cases(half, workbook))
    kinds = {
        "Campaigns": campaigns,
        "Public failure times": [case for case in public if not case.known.is_counts],
        "Public counts": [case for case in public if case.known.is_counts],
    }
    subjects = [name for name in SUBJECTS if SUBJECTS[name] == half]
    rows = [row(f"{title} ({len({c.name for c in cases})})", cases) for title, cases in kinds.items()]
    rates = [case.outlook.rate().holds(case.rate) for case in campaigns if not why_no_outlook(case.known)]
    refused = sum(bool(why_no_outlook(case.known)) for case in campaigns + public)
    note = (
        f"The campaigns are on {listed(subjects)}. There the interval for the present failure rate held the "
        f"measured rate {np.mean(rates):.0%} of the time. Logs that supported no forecast: {refused}."
    )
    return as_markdown([Table([*HEADER, "Ratio"], rows), note])


def simulated_table():
    rng, rows = np.random.default_rng(1), []
    for title, draw in LAWS.items():
        rows.append([title])
        for faults in (80, 600, 20_000):
            logs = [np.sort(draw(rng, rng.poisson(faults))) for _ in range(SIMULATIONS)]
            made = [astuple(Outlook(Failures.from_times(t[t < 1], end=1)).failures_by(1.5)) for t in logs]
            rows[-1].append(f"{judge(made, np.array([(t < 1.5).sum() for t in logs]))[0]:.0%}")
    return as_markdown([Table(["Truth", "80 faults", "600", "20,000"], rows)])


def main(workbook):
    page = f"""\
# The recommended forecast, tested

Does the 90% interval that `pfail growth` leads with hold, and is it as sharp as the best model's?

```sh
git clone https://github.com/LanceFiondella/srt.core build/srt.core
python benchmarks/growth_forecast.py build/srt.core/model_testing/model_data.xlsx
```

The subjects and logs were [dealt into two halves](../benchmarks/forecast_split.py) before any method was
tried. The method was fixed on one half and on simulated logs, and then run once on the other half.

## The held-out half

{half_section(HELD_OUT, workbook)}

An interval is too low when more failures came. The score is the mean interval score (Gneiting and Raftery,
2007) as a share of the final count: the width, plus 20 times any miss. Lower is better. The best model is
picked with hindsight, for each row. The ratio is the recommended forecast's score over that model's. In
brackets is the number of programs or logs. Forecasts from one of them are related, so a share is uncertain
by five points or more.

## The half that it was fixed on

{half_section(FIXING, workbook)}

## When one model is exactly right

How often the interval held, half a log's length ahead, on {SIMULATIONS} simulated logs of each kind.
A short log cannot show whether its faults are running out or only getting rarer. The forecast then leans
towards rarer, which is what campaigns find.

{simulated_table()}

## The data

- **Campaigns.** Each subject has {SEEDS} [campaigns](../docs/campaign.md) of {TESTS} tests, and the forecast
  is for the next {TESTS}. Antenna, shlex and tomllib get real builds, and the others are replayed.
  The measured rate has an error of its own, which lowers the share that held.
- **Public logs.** These are the logs that {REQUIREMENT.replace("==", " ")} ships, most of them collected by
  John Musa at Bell Labs, and the other logs in SFRAT's workbook, among them those of Lyu's Handbook of
  Software Reliability Engineering. Each is cut at a half, two thirds and five sixths of its time, and the
  forecast is for its final count. They have no measured rate, so the present rate is untested on them.
"""
    (ROOT / "reports" / "growth-forecast.md").write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
