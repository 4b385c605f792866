"""How many of the faults that never failed in the survey get a rate from `--rare`.

    python benchmarks/rare_survey.py FAULTS INPUTS EXPLORE STUDY...

At most FAULTS of each study's faults, drawn at random, are run on the survey's 1,000 inputs of the first
profile. Those that never fail are then run with `--rare`. Prints a Markdown table.
"""

import sys
from random import Random

import numpy as np
from some_faults import faults_of, run_some

import pfail
from pfail.analyses.measures.rates import measure
from pfail.analyses.measures.weighted import FEW_FAILURES, weighted_faults

SURVEY_INPUTS = 1000


def main(most: str, inputs: str, explore: str, *names: str) -> None:
    print("| Program | Profile | Faults | Never failed | Now have a rate | Steered alone | Precise | Rates |")
    print("|---|---|--:|--:|--:|--:|--:|--:|")
    for study in map(pfail.load_study, names):
        profile, every = next(iter(study.profiles)), faults_of(study)
        sample = Random(0).sample(every, min(int(most), len(every)))
        before = measure(run_some(study, [profile], sample, SURVEY_INPUTS, stop_after=1), profile)
        silent = [sample[at] for at in np.flatnonzero(before.counted & (before.failures == 0))]
        run = run_some(study, [profile], silent, int(inputs), explore=int(explore))
        rates, behind = measure(run, profile).rates.value, weighted_faults(run.profiles[profile].weights)
        rated = np.flatnonzero(rates > 0)
        cells = [
            study.name,
            profile,
            f"{len(sample)} of {len(every)}",
            len(silent),
            len(rated),
            sum(not behind[at].plain_failures for at in rated),
            sum(behind[at].effective_failures >= FEW_FAILURES for at in rated),
            f"{rates[rated].min():.0e} to {rates[rated].max():.0e}" if len(rated) else "–",
        ]
        print(f"| {' | '.join(map(str, cells))} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
