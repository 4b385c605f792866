"""What `pfail profile tune` gains on faults and inputs that it never saw.

    python benchmarks/tuning_gain.py TESTS STUDY...

Tuning runs no fault. Here automatic faults are then measured on new inputs: in use, and apart from that under
each test profile. Faults that never fail in use add nothing, and are not tested.
A fault is left after t tests if none of t inputs, taken from the run without replacement,
fails it; the table sums the rates in use of those that are left. Flat weights are the grammar's defaults.
"""

import json
import sys
from dataclasses import replace

import numpy as np
from scipy import stats
from some_faults import faults_of, run_some

import pfail
from pfail.analyses.measures.rates import measure

FAULTS, ENOUGH = 150, 20
TUNING, IN_USE, IN_TEST = 40, 25, 6
"""The inputs of each stage, for each test."""
SEED = 1
"""Tuning uses the seed 0."""


def main(tests: int, *names: str) -> None:
    print("| Program | Use | Faults | Left by use | By flat | By tuned | Gain | Predicted | Lengths |")
    print("|---|---|--:|--:|--:|--:|--:|--:|--:|")
    for name in names:
        study = pfail.load_study(name)
        use = next(iter(study.profiles.values()))
        tuned = pfail.tune_profile(
            study, use=use.name, name="tuned", tests=tests, inputs=TUNING * tests, jobs=1
        )
        settings = {"same": use.settings, "flat": {}, "tuned": tuned.weights, "field": use.settings}
        profiles = {name: replace(use, name=name, settings=each) for name, each in settings.items()}
        study = replace(study, profiles=profiles, faults=type(study.faults)(mutate=FAULTS))
        faults, options = faults_of(study, SEED), {"seed": SEED, "stop_after": ENOUGH}
        in_use = measure(run_some(study, ["field"], faults, IN_USE * tests, **options), "field").rates.value
        failing = np.flatnonzero(in_use > 0)
        in_use, faults = in_use[failing], [faults[at] for at in failing]
        tested = run_some(study, list(profiles)[:3], faults, IN_TEST * tests, **options)
        left, lengths = {}, []
        for profile, result in tested.profiles.items():
            failures, inputs = np.array([(each.failures, each.inputs) for each in result.faults]).T
            left[profile] = in_use * stats.hypergeom.pmf(0, inputs, failures, np.minimum(tests, inputs))
            lengths.append(
                np.mean(
                    [len(json.loads(each)) for each in pfail.generate(study, profile=profile, inputs=1000)]
                )
            )
        picks = np.random.default_rng(0).integers(len(in_use), size=(2000, len(in_use)))
        low, high = np.percentile(
            left["same"][picks].sum(axis=1) / left["tuned"][picks].sum(axis=1), [2.5, 97.5]
        )
        cells = [
            name,
            use.name,
            str(len(faults)),
            *(f"{each.sum():.2g}" for each in left.values()),
            f"{left['same'].sum() / left['tuned'].sum():.1f} ({low:.1f} to {high:.1f})",
            f"{tuned.gain:.1f}",
            ", ".join(f"{each:.0f}" for each in lengths),
        ]
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]), *sys.argv[2:])
