"""How many of the faults that never failed in a plain run get a rate from `--rare`.

    python benchmarks/rare_survey.py INPUTS EXPLORE RUN...

Each RUN is the folder of a plain run, such as `make survey` leaves in build/runs/survey. Its first profile is
run again with `--rare`, on those faults alone. Prints a Markdown table.
"""

import sys
import tempfile
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

import pfail
from pfail.analyses.measures.rates import measure
from pfail.analyses.measures.weighted import weighted_faults
from pfail.engine.study_run import Options, StudyRun
from pfail.store.reading import open_run


def run_again(plain, profile, silent, inputs, explore, folder):
    study, origins = pfail.load_study(plain.command[2]), [fault.origin for fault in plain.faults]
    releases = study.faults.releases if "release" in origins else ()
    study = replace(study, faults=replace(study.faults, mutate=origins.count("mutation"), releases=releases))
    options = Options((profile,), inputs, plain.seed, folder, 1, "probes", False, None, None, explore)
    run = StudyRun(study, options, lambda done, total: None)
    run._faults = replace(run._faults, faults=tuple(each for each in run._faults.faults if each.id in silent))
    with closing(run.run()):
        return open_run(folder, weighted=True)


def main(inputs: str, explore: str, *folders: str) -> None:
    print(
        "| Program | Profile | Never failed | Now have a rate | Steered alone | Precise | Lowest | New "
        "blocks |"
    )
    print("|---|---|--:|--:|--:|--:|--:|--:|")
    for plain in map(open_run, folders):
        profile = next(iter(plain.profiles))
        before = measure(plain, profile)
        silent = {plain.faults[at].id for at in np.flatnonzero(before.counted & (before.failures == 0))}
        with tempfile.TemporaryDirectory() as folder:
            run = run_again(plain, profile, silent, int(inputs), int(explore), Path(folder, "run"))
        after, behind = measure(run, profile), weighted_faults(run.profiles[profile].weights)
        rated = np.flatnonzero(after.rates.value > 0)
        cells = [
            plain.name,
            profile,
            f"{len(run.faults)} of {before.counted.sum()}",
            len(rated),
            sum(not behind[at].plain_failures for at in rated),
            sum(behind[at].effective_failures >= 5 for at in rated),
            f"{after.rates.value[rated].min():.0e}" if len(rated) else "–",
            (after.fitted & ~before.fitted).sum(),
        ]
        print(f"| {' | '.join(map(str, cells))} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
