"""What `pfail profile tune` gains on faults and inputs that it never saw.

    python benchmarks/tuning_gain.py [STUDY...]

Tuning runs no fault. Here automatic faults are then measured on new inputs: in use, and apart from that under
each test profile. A fault is left after t tests if none of t inputs, taken from the run without replacement,
fails it; the table sums the rates in use of those that are left. Flat weights are the grammar's defaults.
"""

import json
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import stats

import pfail
from pfail.analyses.measures.rates import measure
from pfail.store.reading import open_run

TESTS, FAULTS, INPUTS, ENOUGH = 300, 150, 3000, 40
SEED = 1
"""Tuning uses the seed 0."""


def main(*names: str) -> None:
    print("| Program | Use | Left by use | By flat weights | By tuned weights | Gain | Predicted | Lengths |")
    print("|---|---|--:|--:|--:|--:|--:|--:|")
    for name in names or ("tomllib", "shlex", "packaging"):
        study = pfail.load_study(name)
        use = next(iter(study.profiles.values()))
        tuned = pfail.tune_profile(study, use=use.name, name="tuned", tests=TESTS, jobs=1)
        settings = {"same": use.settings, "flat": {}, "tuned": tuned.weights, "field": use.settings}
        profiles = {name: replace(use, name=name, settings=each) for name, each in settings.items()}
        study = replace(study, profiles=profiles, faults=type(study.faults)(mutate=FAULTS))
        with tempfile.TemporaryDirectory() as folder:
            options = {"seed": SEED, "jobs": 1, "report": False, "stop_after": ENOUGH}
            tested = pfail.run(
                study, profiles=list(profiles)[:3], inputs=INPUTS, out=Path(folder, "t"), **options
            )
            field = pfail.run(study, profiles=["field"], inputs=4 * INPUTS, out=Path(folder, "f"), **options)
            in_use, tested = measure(open_run(field), "field").rates.value, open_run(tested)
        left, lengths = {}, []
        for profile, result in tested.profiles.items():
            failures, inputs = np.array([(each.failures, each.inputs) for each in result.faults]).T
            left[profile] = in_use * stats.hypergeom.pmf(0, inputs, failures, np.minimum(TESTS, inputs))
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
            *(f"{each.sum():.2g}" for each in left.values()),
            f"{left['same'].sum() / left['tuned'].sum():.1f} ({low:.1f} to {high:.1f})",
            f"{tuned.gain:.1f}",
            ", ".join(f"{each:.0f}" for each in lengths),
        ]
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
