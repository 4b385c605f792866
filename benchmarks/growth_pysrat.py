"""Compare pfail's growth fits with pysrat's, in likelihood and in time, on the data that pysrat ships.

    python benchmarks/growth_pysrat.py

Both fit the same arrays with their default settings, one after the other. Time is CPU time inside the fits,
the least of three rounds. The exit status is 1 if pfail is worse in any likelihood or slower in total.
"""

import json
import subprocess
import sys
import time

from growth_peer import REQUIREMENT, peer_python, public_logs

from pfail.analyses.growth.models.catalogue import fit_model, suitable_models
from pfail.cli.passages import print_passages
from pfail.render.passages import Table

# pysrat's lognormal is of detection times and its Pareto is a Poisson process, so neither is a model of ours.
SHARED = {"goel-okumoto": "ExponentialNHPP", "gamma": "GammaNHPP", "weibull": "LogExtremeValueMinNHPP"}
ROUNDS = 3
ROUNDING = 1e-6

PEER = """
import json, sys, time, warnings
from pysrat.data import NHPPData
from pysrat.nhpp import models

warnings.simplefilter("ignore")
shared, logs = json.load(sys.stdin)
results = {model: [] for model in shared}
for lengths, counts, timed in logs:
    data = NHPPData.from_intervals(intervals=lengths, counts=counts, on_boundary=timed)
    for model, name in shared.items():
        started = time.process_time()
        fit = getattr(models, name)().fit(data)
        results[model].append((float(fit.llf_), time.process_time() - started))
print(json.dumps(results))
"""


def theirs():
    logs = []
    for log in public_logs().values():
        # pysrat takes one timed failure a row, so failures at one instant get rows of no length.
        rows = [
            (length, count, min(timed, 1)) if repeat == 0 else (0, 0, 1)
            for length, count, timed in zip(log.lengths, log.counts, log.timed, strict=True)
            for repeat in range(max(int(timed), 1))
        ]
        logs.append(list(zip(*rows, strict=True)))
    request = json.dumps([SHARED, logs])
    done = subprocess.run(
        [peer_python(), "-c", PEER], input=request, stdout=subprocess.PIPE, text=True, check=True
    )
    return json.loads(done.stdout.splitlines()[-1])


def ours():
    results = {}
    for model in SHARED:
        results[model] = []
        for log in public_logs().values():  # Read again, so that no model gains from another's fit.
            started = time.process_time()
            loglik = fit_model(model, log).loglik
            results[model].append((loglik, time.process_time() - started))
    return results


def main():
    rounds = [(ours(), theirs()) for _ in range(ROUNDS)]
    rows, worse, totals = [], 0, [0.0, 0.0]
    for model in SHARED:
        gains = [mine[0] - other[0] for mine, other in zip(*(side[model] for side in rounds[0]), strict=True)]
        seconds = [min(sum(fit[1] for fit in each[side][model]) for each in rounds) for side in (0, 1)]
        totals = [total + part for total, part in zip(totals, seconds, strict=True)]
        lower = sum(not gain >= -ROUNDING for gain in gains)
        worse += lower
        figures = [
            len(gains),
            lower,
            sum(gain > 0.01 for gain in gains),
            f"{min(gains):.1e}",
            f"{max(gains):.2f}",
        ]
        rows.append([model, *map(str, figures), *(f"{each:.2f}" for each in seconds)])
    header = ["Model", "Logs", "Lower", "Higher by 0.01", "Least gain", "Most gain", "pfail, s", "pysrat, s"]
    print(f"pfail's log-likelihood against {REQUIREMENT}\n")
    print_passages([Table(header, rows)])
    print(f"\nIn total pfail takes {totals[0] / totals[1]:.2f} of pysrat's time.")

    log, started = public_logs()["sys5"], time.process_time()
    fits = [fit_model(model, log) for model in suitable_models(log)]
    fitted = time.process_time()
    for fit in fits:
        fit.remaining(), fit.intensity(), fit.failures_by(1.5 * log.end)
    print(
        f"All {len(fits)} models on the {log.total} failures of SYS5: {fitted - started:.1f} s, "
        f"and {time.process_time() - fitted:.1f} s more for three intervals each."
    )
    return int(worse > 0 or totals[0] > totals[1])


if __name__ == "__main__":
    sys.exit(main())
