"""Does the corrected σ find the truth, and does its interval hold its level?

    python benchmarks/unseen_blocks.py simulated [--runs N]
    python benchmarks/unseen_blocks.py real [--programs NAME...] [--long N] [--folder DIR]

The first draws blocks with a known σ. The second sets runs of 100 and 1,000 inputs of the examples against
long runs on other inputs. The runs are kept in the folder.
"""

import argparse
import dataclasses
from pathlib import Path

import numpy as np

import pfail
from pfail.analyses.measures.statistics import fit_profile
from pfail.stats.lognormal import fit_lognormal
from pfail.stats.unseen_blocks import fit_corrected
from pfail.store.reading import open_run
from pfail.study.model import FaultSources

SIGMA = 2.5
INPUTS = 1000
PROGRAMS = ["tomllib", "shlex", "antenna", "packaging", "python-dateutil", "markdown-it-py", "pycparser"]


@dataclasses.dataclass(frozen=True)
class World:
    """`together` blocks run as one, and an input that reaches a rare block runs it `burst` times: both
    means."""

    mu: float = -5
    blocks: int = 240
    dead: int = 100
    together: float = 1
    burst: float = 1


WORLDS = {
    "few unseen": World(mu=-2),
    "a third unseen": World(mu=-6.3),
    "the same, no dead code": World(mu=-6.3, dead=0),
    "tied blocks": World(together=1.75),
    "loops of 2 rounds": World(burst=2),
    "loops of 4 rounds": World(burst=4),
    "40 blocks": World(blocks=40, dead=20),
}


def one_run(rng, world):
    sizes = rng.geometric(1 / world.together, round(world.blocks / world.together))
    rates = np.exp(rng.normal(world.mu, SIGMA, len(sizes)))
    reach = -np.expm1(-rates / (1 + (world.burst - 1) * rng.exponential(size=len(sizes))))
    reached = rng.binomial(INPUTS, reach)
    measured = (reached + rng.poisson(reached * np.maximum(rates / reach - 1, 0))) / INPUTS
    seen = reached > 0
    plain = fit_lognormal(measured[seen].repeat(sizes[seen]), np.arange(seen.sum()).repeat(sizes[seen]))
    never_ran = int(sizes[~seen].sum()) + world.dead
    return plain, fit_corrected(measured[seen], reached[seen], sizes[seen], INPUTS, never_ran)


def holds(fit, sigma):
    return fit is not None and fit.sigma_low <= sigma <= fit.sigma_high


def simulated(runs):
    print("| Blocks | Plain σ | Its interval held | Corrected σ | Its interval held |\n|---|--:|--:|--:|--:|")
    for name, world in WORLDS.items():
        rng = np.random.default_rng(2)
        cells = [
            f"{np.median([fit.sigma for fit in fits if fit]):.2f} | "
            f"{np.mean([holds(fit, SIGMA) for fit in fits]):.0%}"
            for fits in zip(*(one_run(rng, world) for _ in range(runs)), strict=True)
        ]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


def fits_of(folder, name, inputs, seed):
    out = folder / f"{name}-{inputs}"
    if not (out / "summary.json").exists():
        study = dataclasses.replace(pfail.load_study(name), faults=FaultSources())
        pfail.run(study, inputs=inputs, seed=seed, out=out, jobs=1, report=False)
    run = open_run(out)
    return {profile: fit_profile(run, profile) for profile in run.profiles}


def real(folder, programs, inputs):
    """The long run's plain σ is the yardstick, as it owes nothing to the correction."""
    pairs = {100: [], 1000: []}
    print("program, profile, inputs: plain σ, corrected σ, long run's σ; unseen blocks, new in the long run")
    for name in programs:
        long = fits_of(folder, name, inputs, 1)
        for size, found in pairs.items():
            for profile, fit in fits_of(folder, name, size, 2).items():
                found.append((fit, long[profile]))
                print(
                    f"{name}, {profile}, {size}: {fit.sigma:.2f}, {fit.corrected.sigma:.2f}, "
                    f"{long[profile].sigma:.2f}; {fit.corrected.unseen_blocks:.0f}, "
                    f"{long[profile].blocks - fit.blocks}"
                )
    print("\n| Inputs | σ | Mean error | Mean absolute error | Interval held |\n|--:|---|--:|--:|--:|")
    for size, found in pairs.items():
        for label, choose in (("plain", lambda fit: fit), ("corrected", lambda fit: fit.corrected)):
            errors = np.array([choose(fit).sigma - long.sigma for fit, long in found])
            held = sum(holds(choose(fit), long.sigma) for fit, long in found)
            cells = f"{errors.mean():+.2f} | {np.abs(errors).mean():.2f} | {held} of {len(found)}"
            print(f"| {size:,} | {label} | {cells} |")
    for size, found in pairs.items():
        foretold = sum(fit.corrected.unseen_blocks for fit, _ in found)
        new = sum(long.blocks - fit.blocks for fit, long in found)
        print(f"After {size:,} inputs, {foretold:,.0f} unseen blocks were foretold, and {new:,} were found.")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("truth", choices=["simulated", "real"])
    parser.add_argument("--runs", type=int, default=400, help="simulated runs in each row")
    parser.add_argument("--folder", type=Path, default=Path("build/runs/counts"))
    parser.add_argument("--programs", nargs="+", default=PROGRAMS, metavar="NAME")
    parser.add_argument("--long", type=int, default=100_000, help="inputs of a long run")
    options = parser.parse_args()
    if options.truth == "simulated":
        simulated(options.runs)
    else:
        real(options.folder, options.programs, options.long)


if __name__ == "__main__":
    main()
