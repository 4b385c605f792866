"""Which predictor of a fault's failure rate holds up on programs that it was not fitted to?

    python benchmarks/fault_rates.py [--folder DIR] [RUN...]

Each predictor gives a distribution of λ for a fault in an executed block. It is fitted by maximum likelihood
to the automatic faults of all programs but one, and scored on that one's. Faults that never failed count like
any other. Other kinds of fault, and those of any further RUN, are only scored. The runs take about ten
minutes of one core, and are kept in the folder.
"""

import argparse
import dataclasses
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np
from scipy import optimize, special

import pfail
from pfail.analyses.measures.rates import measure
from pfail.analyses.run.summary import summarise
from pfail.stats.risk import check_risk
from pfail.store.reading import open_run

INPUTS = {
    **dict.fromkeys(["tomllib", "shlex", "packaging", "python-dateutil", "antenna", "stock"], 1000),
    **dict.fromkeys(["markdown-it-py", "pycparser", "sqlparse"], 300),
}
FIELDS = [(name, float) for name in ("failures", "tried", "x", "r", "rate", "inputs")]

# The share P, in bins that crowd towards both ends.
LOGITS = np.linspace(-13, 8, 64)
EDGES = np.r_[0, special.expit(LOGITS), 1]
P = np.r_[0, special.expit((LOGITS[1:] + LOGITS[:-1]) / 2), 1]

# Each gives λ for every fault and bin. P is beta distributed, and some have a third parameter c.
PREDICTORS = {
    "P": lambda faults: P + 0 * faults["r"],
    "X·P, at most 1": lambda faults: np.minimum(faults["x"] * P, 1),
    "R·P": lambda faults: faults["r"] * P,
    "R·P, P shifted by c·ln R": lambda faults, c: (
        faults["r"] * special.expit(special.logit(P) + c * np.log(faults["r"]))
    ),
    "R·P, with (X/R)^c tries at P": lambda faults, c: (
        faults["r"] * (1 - (1 - P) ** ((faults["x"] / faults["r"]) ** c))
    ),
}


def log_chances(predictor, parameters, faults):
    """Of each fault's count. A stopped fault's is off by a factor that is the same for every predictor."""
    faults = faults[:, None]
    weights = np.diff(special.betainc(*np.exp(parameters[:2]), EDGES))
    rates, failures, tried = predictor(faults, *parameters[2:]), faults["failures"], faults["tried"]
    ways = -special.betaln(failures + 1, tried - failures + 1) - np.log(tried + 1)
    chances = np.exp(ways + special.xlogy(failures, rates) + special.xlog1py(tried - failures, -rates))
    return np.log(chances @ weights + 1e-12)  # A fault that acts outside its block must not decide it all.


def fitted(predictor, programs):
    faults = np.concatenate(programs)
    start = [-1, -1, 0][: predictor.__code__.co_argcount + 1]
    return optimize.minimize(lambda each: -log_chances(predictor, each, faults).mean(), start, tol=1e-4).x


def survey_run(folder, name):
    """With the study's catalogue if it has one, and else with automatic faults alone."""
    if not (folder / name / "summary.json").exists():
        study = pfail.load_study(name)
        mutate = 0 if study.faults.catalogue else study.faults.mutate or 100
        study = dataclasses.replace(
            study, faults=dataclasses.replace(study.faults, mutate=mutate, releases=())
        )
        pfail.run(study, inputs=INPUTS[name], stop_after=50, out=folder / name, report=False)
    return open_run(folder / name)


def by_origin(runs):
    found = defaultdict(lambda: defaultdict(list))
    for run in runs:
        for profile, result in run.profiles.items():
            x, r = measure(run, profile), measure(run, profile, by_reach=True)
            for at in np.flatnonzero(x.in_fitted):
                rates = x.fault_block_rates[at], r.fault_block_rates[at], x.rates.value[at]
                row = x.failures[at], result.faults[at].inputs, *rates, x.inputs
                found[run.faults[at].origin][run.name].append(row)
    return {
        origin: {name: np.array(rows, FIELDS) for name, rows in programs.items()}
        for origin, programs in found.items()
    }


def print_scores(faults):
    automatic = faults["mutation"]
    others = {
        origin: np.concatenate(list(each.values()))
        for origin, each in faults.items()
        if each is not automatic
    }
    print(f"| λ | {' | '.join([*automatic, 'all', *others])} | α, β, c |")
    for label, predictor in PREDICTORS.items():
        held_out = [
            log_chances(
                predictor, fitted(predictor, [each for each in automatic.values() if each is not own]), own
            )
            for own in automatic.values()
        ]
        best = fitted(predictor, list(automatic.values()))
        scores = [
            *held_out,
            np.concatenate(held_out),
            *(log_chances(predictor, best, each) for each in others.values()),
        ]
        parameters = np.r_[np.exp(best[:2]), best[2:]].round(3)
        print(
            f"| {label} | {' | '.join(f'{each.mean():.2f}' for each in scores)} | {parameters} |", flush=True
        )


def print_checks(faults):
    print("\nThe constants in pfail: cases; mean rate and number that never failed, predicted and observed")
    for origin, programs in faults.items():
        for name, each in programs.items():
            inputs = each["inputs"].max()
            check = check_risk(each["rate"], np.rint(each["r"] * inputs).astype(int), inputs)
            print(
                f"{name}, {origin}: {check.faults}; {check.predicted_rate:.3f}, {check.observed_rate:.3f}; "
                f"{check.predicted_silent:.0f}, {check.observed_silent}"
            )


def print_verdicts(runs):
    counts = defaultdict(Counter)
    spreads = defaultdict(list)
    for summary in map(summarise, runs):
        for label, verdicts in (("X", summary.verdicts), ("R", summary.verdicts_by_reach)):
            for verdict in verdicts:
                counts[verdict.assumption, label][verdict.result] += 1
        for profile in summary.profiles.values():
            spreads["X"].append(profile.pfail.var_ln)
            spreads["R"].append(profile.reach.pfail.var_ln)
    print("\nVerdicts over all profiles")
    for (assumption, label), results in sorted(counts.items()):
        print(f"{assumption}, with {label}: {dict(results)}")
    for label, values in spreads.items():
        print(f"Median var ln Pfail, with {label}: {np.median(values):.2f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--folder", type=Path, default=Path("build/runs/automatic"))
    parser.add_argument("runs", nargs="*", type=Path, metavar="RUN")
    options = parser.parse_args()
    runs = [survey_run(options.folder, name) for name in INPUTS]
    faults = by_origin(runs)
    for origin, programs in by_origin(map(open_run, options.runs)).items():
        faults[f"{origin}, in further runs"] = programs
    print_scores(faults)
    print_checks(faults)
    print_verdicts(runs)


if __name__ == "__main__":
    main()
