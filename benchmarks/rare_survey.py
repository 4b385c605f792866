"""How many of the faults that never failed in the survey get a rate from `--rare`.

    python benchmarks/rare_survey.py FAULTS INPUTS EXPLORE STUDY...

At most FAULTS of each study's faults, drawn at random, are run on the survey's 1,000 inputs of the first
profile. Those that never fail are then run with `--rare`. Prints a Markdown table.
"""

import sys
import tempfile
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from random import Random

import numpy as np

import pfail
from pfail.analyses.measures.rates import measure
from pfail.analyses.measures.weighted import FEW_FAILURES, weighted_faults
from pfail.engine.study_run import Options, StudyRun
from pfail.faults.collecting import collect_faults
from pfail.store.reading import open_run
from pfail.study.sources import locate_sources

SURVEY_INPUTS = 1000


def run_some(study, profile, faults, inputs, explore):
    with tempfile.TemporaryDirectory() as folder:
        out, stop_after = Path(folder, "run"), None if explore else 1
        options = Options((profile,), inputs, 0, out, 1, "probes", False, stop_after, None, explore)
        run = StudyRun(study, options, lambda done, total: None)
        run._faults = faults
        with closing(run.run()):
            return open_run(out, weighted=True)


def main(most: str, inputs: str, explore: str, *names: str) -> None:
    print("| Program | Profile | Faults | Never failed | Now have a rate | Steered alone | Precise | Rates |")
    print("|---|---|--:|--:|--:|--:|--:|--:|")
    for study in map(pfail.load_study, names):
        profile, every = next(iter(study.profiles)), collect_faults(study, locate_sources(study), seed=0)
        sample = tuple(Random(0).sample(every.faults, min(int(most), len(every.faults))))
        before = measure(
            run_some(study, profile, replace(every, faults=sample), SURVEY_INPUTS, None), profile
        )
        silent = tuple(sample[at] for at in np.flatnonzero(before.counted & (before.failures == 0)))
        run = run_some(study, profile, replace(every, faults=silent), int(inputs), int(explore))
        rates, behind = measure(run, profile).rates.value, weighted_faults(run.profiles[profile].weights)
        rated = np.flatnonzero(rates > 0)
        cells = [
            study.name,
            profile,
            f"{len(sample)} of {len(every.faults)}",
            len(silent),
            len(rated),
            sum(not behind[at].plain_failures for at in rated),
            sum(behind[at].effective_failures >= FEW_FAILURES for at in rated),
            f"{rates[rated].min():.0e} to {rates[rated].max():.0e}" if len(rated) else "–",
        ]
        print(f"| {' | '.join(map(str, cells))} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
