"""Write reports/growth-public.md: which growth models forecast best, and how often their intervals hold.

    python benchmarks/growth_public.py

It takes several minutes of CPU.
"""

import math
from collections import defaultdict

import numpy as np
from growth_peer import REQUIREMENT, ROOT, public_logs
from scipy.stats import rankdata

from pfail.analyses.growth.holdout import beginnings
from pfail.analyses.growth.models.catalogue import fit_model, obstacle, suitable_models
from pfail.analyses.growth.trend import laplace_test
from pfail.render.markdown import as_markdown
from pfail.render.passages import Table
from pfail.tables.failures import Failures

BY_AIC = "whichever has the best AIC"
SIMULATIONS = 200
SIMULATED_BY_HOUR = ("hgdm", "hgdm-linear")


def forecast_cases(logs):
    """For each beginning of each log: its name, its trend, its final count, and every forecast of that."""
    for name, log in logs.items():
        for known in beginnings(log):
            fits = {model: fit_model(model, known) for model in suitable_models(known)}
            if fits:
                forecasts = {model: fit.failures_by(log.end) for model, fit in fits.items()}
                best = min(
                    (model for model in fits if fits[model].aic is not None),
                    key=lambda m: round(fits[m].aic, 5),
                )
                yield name, laplace_test(known).verdict, log.total, forecasts | {BY_AIC: forecasts[best]}


def forecast_table(cases):
    models = list(cases[0][3])
    actual = np.array([[case[2]] for case in cases])
    value, low, high = np.array(
        [[(f.value, f.low, f.high) for f in case[3].values()] for case in cases]
    ).transpose(2, 0, 1)
    errors = np.abs(value - actual) / actual
    ranks = rankdata(errors.round(5), axis=1).mean(axis=0)
    growing = np.array([case[1] == "growth" for case in cases])
    held = (low <= actual) & (actual <= high)
    rows = [
        [
            models[at],
            f"{ranks[at]:.1f}",
            f"{np.median(errors[:, at]):.1%}",
            f"{np.quantile(errors[:, at], 0.9):.0%}",
            f"{held[:, at].mean():.0%}",
            f"{held[growing, at].mean():.0%}",
            f"{(actual > high)[:, at].mean():.0%}",
            f"{np.median(((high - low) / actual)[:, at]):.0%}",
        ]
        for at in np.argsort(ranks, kind="stable")
    ]
    header = [
        "Model",
        "Mean rank",
        "Median error",
        "Worst tenth",
        "Held",
        "Held, given growth",
        "Too low",
        "Width",
    ]
    logs = len({case[0] for case in cases})
    lead = f"{len(cases)} forecasts on {logs} logs. The Laplace test found growth before {growing.sum()}."
    return as_markdown([lead, Table(header, rows)])


def simulate(truth, rng):
    """A log from a fitted curve, the count at 1.5 times its length, and the faults left at its end."""
    end = truth.failures.end
    grid = np.append(0, np.geomspace(1e-7 * end, end, 4000))
    curve = truth.mean(grid)
    times = np.sort(np.interp(rng.uniform(0, curve[-1], rng.poisson(curve[-1])), curve, grid))
    soon = float(truth.mean(np.array([1.5 * end]))[0]) - curve[-1]
    further, left = rng.poisson(soon), truth.remaining().value
    remaining = further + rng.poisson(max(left - soon, 0)) if math.isfinite(left) else None
    log = Failures.from_times(times, end=end)
    return log.grouped(3600) if truth.failures.is_counts else log, times.size + further, remaining


def calibration(sys1):
    rows, flattered = [], 0
    for model in [*suitable_models(sys1), *SIMULATED_BY_HOUR]:
        truth = fit_model(model, sys1.grouped(3600) if obstacle(model, sys1) else sys1)
        rng, held = np.random.default_rng(0), defaultdict(list)
        for _ in range(SIMULATIONS):
            log, later, remaining = simulate(truth, rng)
            fit = fit_model(model, log)
            held["later"].append(fit.failures_by(1.5 * log.end).holds(later))
            if remaining is not None:
                held["remaining"].append(fit.remaining().holds(remaining))
            if model == "goel-okumoto":
                flattered += fit_model("connective", log).aic < fit.aic
        rows.append(
            [model, *(f"{np.mean(held[what]):.0%}" if held[what] else "–" for what in ("later", "remaining"))]
        )
    table = as_markdown([Table(["Model", "Failures by 1.5 T", "Faults remaining"], rows)])
    return table, flattered / SIMULATIONS


def main():
    logs = public_logs()
    timed = list(forecast_cases({name: log for name, log in logs.items() if not log.is_counts}))
    counted = list(forecast_cases({name: log for name, log in logs.items() if log.is_counts}))
    table, flattered = calibration(logs["sys1"])
    page = f"""\
# Growth models on public data

Which model forecasts best, and how often does its 90% interval hold what happened?

```sh
python benchmarks/growth_public.py
```

The data are those that {REQUIREMENT.replace("==", " ")} ships: the 16 projects that John Musa collected
at Bell Labs, each as failure times and as counts per day; monthly counts for five modules of Tomcat 5; and
three sets of daily counts. Each model is fitted to the first half, two thirds and five sixths of a log's
time, and forecasts the log's final count. The three forecasts of a log overlap, and the two tables share
Musa's projects, so small differences between models mean little.

| Column | Meaning |
| --- | --- |
| Mean rank | by error, among the rows of the table; 1 is best |
| Median error, worst tenth | the miss as a share of the final count: its median and 90th percentile |
| Held | how often the 90% interval held the final count |
| Held, given growth | the same, where the Laplace test on the fitted part found growth |
| Too low | how often the final count was above the interval |
| Width | the interval's median width, as a share of the final count |

## Failure times

{forecast_table(timed)}

## Counts per period

{forecast_table(counted)}

goel-okumoto-imperfect draws the same curve as hgdm, and so makes the same forecasts.

## When the model is right

To tell a wrong model from a wrong interval, each model's fit to Musa's SYS1 is taken as the truth, and
{SIMULATIONS} logs are simulated from it as a Poisson process (counted by the hour for the hgdm models).
The table says how often the model's 90% interval held the true figure. Each share has a standard error of
about {100 * math.sqrt(0.9 * 0.1 / SIMULATIONS):.0f} points. A dash marks a truth with endless faults.

{table}

On the logs simulated from goel-okumoto, connective had the better AIC in {flattered:.0%}, although they
have no second wave.
"""
    (ROOT / "reports" / "growth-public.md").write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main()
