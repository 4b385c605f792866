"""How often each test of `pfail rates` rejects, on simulated faults whose truth is known.

    python benchmarks/rates_calibration.py [SAMPLES]

Prints a Markdown table. A hypothesis that is true of a row, marked *, should be rejected in about 2.5% of its
samples. Faults that share inputs fall into five families; within one, a fault fails wherever a rarer one
does.
"""

import sys

import numpy as np

from pfail.analyses.rates.hypotheses import examine_faults
from pfail.analyses.rates.intensities import FailureCounts, FaultSample, intensities_of
from pfail.stats.intervals import failure_rates

FAULTS, INPUTS, MODULES, FAMILIES, LEVEL = 100, 3000, 4, 5, 0.025
MODULE = np.arange(FAULTS) % MODULES

DESIGNS = {"apart": (False, None), "shared": (True, None), "shared, stopped at 30": (True, 30)}

# Each truth: how its intensities are drawn, the columns whose hypothesis is true of it, and its designs.
TRUTHS = {
    "equal, 0.02": (lambda rng: np.full(FAULTS, 0.02), {"H1", "H2"}, ["shared", "shared, stopped at 30"]),
    "equal in a module, 0.004 to 0.1": (
        lambda rng: np.geomspace(0.004, 0.1, MODULES)[MODULE],
        {"H2"},
        ["apart"],
    ),
    "gamma, shape 0.5, mean 0.02": (
        lambda rng: rng.gamma(0.5, 0.04, FAULTS),
        {"Gamma", "Plain gamma", "Continuous"},
        DESIGNS,
    ),
    "lognormal, μ −6, σ 2.5": (
        lambda rng: rng.lognormal(-6, 2.5, FAULTS),
        {"Lognormal", "Plain lognormal", "Continuous"},
        DESIGNS,
    ),
    "three values, 0.01 to 0.3": (
        lambda rng: rng.choice([0.01, 0.05, 0.3], FAULTS),
        set(),
        ["apart", "shared"],
    ),
}


def simulate(rng, intensities, shared, stop_after):
    draws = rng.random((FAMILIES if shared else FAULTS, INPUTS))
    if shared:
        draws = draws[rng.integers(FAMILIES, size=FAULTS)]
    failing = [np.flatnonzero(row)[:stop_after] for row in draws < -np.expm1(-intensities)[:, None]]
    failures = np.array([len(each) for each in failing])
    stopped = failures == stop_after
    inputs = np.array(
        [each[-1] + 1 if ended else INPUTS for each, ended in zip(failing, stopped, strict=True)]
    )
    measured = intensities_of(failure_rates(failures, inputs, stopped).value)
    return FaultSample(
        "", measured, list(map(str, MODULE)), FailureCounts(failures, inputs, stop_after, failing)
    )


def p_values(findings):
    gamma, lognormal = findings.gamma, findings.lognormal
    return {
        "H1": findings.equal.p,
        "H2": findings.equal_in_module.p,
        "Gamma": gamma.p,
        "Lognormal": lognormal.p,
        "Continuous": findings.continuous.p,
        "Plain gamma": gamma.plain_dropped and gamma.plain_dropped.ks_p,
        "Plain lognormal": lognormal.plain_dropped and lognormal.plain_dropped.ks_p,
    }


def main(samples):
    print(
        f"Per cent rejected at the {LEVEL:.1%} level: {samples} samples of {FAULTS} faults on {INPUTS} "
        "inputs.\n"
    )
    for row, (truth, (draw, true, designs)) in enumerate(TRUTHS.items()):
        for seed, design in enumerate(designs):
            rng = np.random.default_rng([row, seed])
            results = [
                p_values(examine_faults(simulate(rng, draw(rng), *DESIGNS[design]), LEVEL)[0])
                for _ in range(samples)
            ]
            if row == seed == 0:
                print("| Intensities | Inputs |", " | ".join(results[0]), "|")
                print("|---|---|" + "--:|" * len(results[0]))
            cells = []
            for test in results[0]:
                tested = [result[test] for result in results if result[test] is not None]
                share = (
                    f"{100 * np.mean(np.array(tested) <= LEVEL):.1f}" if 2 * len(tested) > samples else "–"
                )
                cells.append(share + (r"\*" if test in true and share != "–" else ""))
            print(f"| {truth} | {design} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 200)
