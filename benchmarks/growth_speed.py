"""CPU time of `pfail growth` on 2,000 and on 200,000 failure times, and what the quadrature changes.

    python benchmarks/growth_speed.py

It takes about half a minute. Add `--agree` to fit 20,000 times both ways, which takes as long again.
"""

import subprocess
import sys
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np
from commands import children_seconds

from pfail.analyses.growth.fitting import quadrature
from pfail.analyses.growth.models.catalogue import fit_model, suitable_models
from pfail.tables.failures import Failures


def failure_times(size):
    """The first third to fail, of faults whose rates are lognormal."""
    rng = np.random.default_rng(1)
    return 1000 * np.sort(rng.exponential(size=3 * size) / rng.lognormal(0, 1.5, 3 * size))[:size]


def cpu_seconds(size):
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log.csv")
        np.savetxt(log, failure_times(size), header="time", comments="", fmt="%.6f")
        before = children_seconds()
        subprocess.run([sys.executable, "-m", "pfail", "growth", log], check=True, stdout=subprocess.DEVNULL)
        return children_seconds() - before


def fits(times):
    log = Failures.from_times(times)
    return [fit_model(model, log) for model in suitable_models(log)]


def agreement(size):
    times = failure_times(size)
    with mock.patch.object(quadrature, "_MOST_SUMMED_ONE_BY_ONE", size):
        exact = fits(times)
    for whole, quick in zip(exact, fits(times), strict=True):
        pairs = zip(whole.diagnosis.parameters.values(), quick.diagnosis.parameters.values(), strict=True)
        gap = max(abs(other / one - 1) for one, other in pairs if one)
        print(
            f"{whole.model}: log L differs by {abs(whole.loglik - quick.loglik):.0e}, parameters by {gap:.0e}"
        )


if __name__ == "__main__":
    cpu_seconds(20)  # Python compiles its modules on the first run.
    short, long = cpu_seconds(2000), cpu_seconds(200_000)
    print(f"2,000 times: {short:.1f} s. 200,000: {long:.1f} s. Ratio: {long / short:.2f}.")
    if "--agree" in sys.argv:
        agreement(20_000)
