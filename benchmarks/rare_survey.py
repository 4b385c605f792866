"""How many of the faults that never failed in the survey get a rate from `--rare`.

    python benchmarks/rare_survey.py INPUTS RUN...

Each RUN is a folder that `make survey` wrote. Under each of its profiles, the faults that never failed are
run with `--rare` on INPUTS inputs, after the default search. Prints a Markdown table.
"""

import sys

import numpy as np
from some_faults import faults_of, run_some

import pfail
from pfail.analyses.measures.rates import measure
from pfail.analyses.measures.weighted import FEW_FAILURES, weighted_faults
from pfail.analyses.run.api import DEFAULT_EXPLORE
from pfail.store.reading import open_run

COLUMNS = ["Program", "Profile", "Inputs", "Never failed", "Now have a rate", "Steered alone", "Precise"]
COLUMNS += ["Rates", "Unreached"]


def row(study, profile, silent, inputs):
    """`Unreached` counts those that still have no rate, and whose block no input entered."""
    run = run_some(study, [profile], silent, inputs, explore=DEFAULT_EXPLORE)
    found, behind = measure(run, profile), weighted_faults(run.profiles[profile].weights)
    rates = found.rates.value
    rated = np.flatnonzero(rates > 0)
    return [
        study.name,
        profile,
        f"{inputs:,}",
        len(silent),
        len(rated),
        sum(not behind[at].plain_failures for at in rated),
        sum(behind[at].effective_failures >= FEW_FAILURES for at in rated),
        f"{rates[rated].min():.0e} to {rates[rated].max():.0e}" if len(rated) else "–",
        ((rates == 0) & (found.fault_block_rates == 0)).sum(),
    ]


def main(inputs: str, *folders: str) -> None:
    print(f"| {' | '.join(COLUMNS)} |\n|---|---|{'--:|' * 7}")
    for survey in map(open_run, folders):
        study = pfail.load_study(survey.name)
        faults = {fault.id: fault for fault in faults_of(study)}
        for profile in survey.profiles:
            before = measure(survey, profile)
            never = np.flatnonzero(before.counted & (before.failures == 0))
            cells = row(study, profile, [faults[survey.faults[at].id] for at in never], int(inputs))
            print(f"| {' | '.join(map(str, cells))} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
