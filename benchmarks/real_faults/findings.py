"""The figures of the page, from the committed tables. A case is one fault under one profile."""

import math
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from estimates import Estimate, LognormalOfCounts, estimate, peak, share_of_programs

import pfail
from pfail.analyses.measures.rates import LEAST_MODELLED
from pfail.analyses.measures.weighted import FEW_FAILURES
from pfail.stats.bounds import holder_bound, worst_case_bound
from pfail.stats.risk import risk

FAULT = ["program", "fault"]
TESTED_INPUTS = 2000


def read_cases(results: Path) -> pd.DataFrame:
    """With `set_apart`, as the rule has it, and `shown` if the suite or either profile shows a change."""
    profiles = pd.read_csv(results / "profiles.csv")
    profiles["turn"] = profiles.groupby("program").cumcount()
    cases = pd.read_csv(results / "faults.csv").merge(profiles)

    def either(flags: pd.Series) -> pd.Series:
        return flags.groupby([cases[name] for name in FAULT]).transform("any")

    cases["set_apart"] = either(cases.failures == cases.tried)
    cases["failed"] = either(cases.failures > 0)
    cases["shown"] = cases.failed | (cases.suite == "caught")
    return cases


def spread(cases: pd.DataFrame) -> dict[str, object]:
    failing, modelled = cases[cases.rate > 0], cases[cases.rate >= LEAST_MODELLED]
    return {
        "sigma": estimate(cases, LognormalOfCounts(cases).sigma),
        "failing": estimate(cases, lambda rows: (rows.rate > 0).mean()),
        "median": estimate(failing, lambda rows: rows.rate.median()),
        "seen_sigma": estimate(modelled, lambda rows: np.log(rows.rate).std(ddof=0)),
    }


def steered(fixes: pd.DataFrame) -> dict[str, object]:
    """What `--rare` adds to its own plain half."""
    alone = fixes[(fixes.rate > 0) & (fixes.plain_failures == 0)]
    precise = fixes.rate[fixes.effective_failures >= FEW_FAILURES]
    fit = LognormalOfCounts(fixes)
    return {
        "failing": (fixes.rate > 0).sum(),
        "alone": len(alone),
        "least": precise.min(),
        "tails": [
            {
                "rate": rate,
                "seen": ((fixes.rate > 0) & (fixes.rate < rate)).sum(),
                "precise": (precise < rate).sum(),
                "expected": estimate(fixes, partial(fit.expected_below, rate=rate)),
            }
            for rate in (1e-4, 1e-5)
        ],
    }


def family_tests(fixes: pd.DataFrame) -> tuple:
    """`pfail rates` on the plain counts of the first profiles, and of the second: a fault is once in each.

    The tests need one number of inputs, so short runs are left out and the others thinned to the fewest.
    """
    fixes = fixes[fixes.inputs >= TESTED_INPUTS]
    inputs, failures = fixes.plain_inputs.min(), fixes.plain_failures
    counts = np.random.default_rng(0).hypergeometric(failures, fixes.plain_inputs - failures, inputs)
    table = pd.DataFrame({"profile": fixes.turn, "failures": counts, "inputs": inputs})
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(path := Path(folder, "counts.csv"), index=False)
        return pfail.rates(path).samples


def places(cases: pd.DataFrame) -> dict[str, object]:
    ran, placed = cases[cases.block == "ran"], cases[cases.block != "startup"]
    return {
        "rank": estimate(ran, lambda rows: rows.block_rank.mean()),
        "ran": estimate(placed, lambda rows: (rows.block == "ran").mean()),
        "blocks_ran": (placed.blocks_run / placed.blocks).mean(),
        "of_risk": estimate(ran, lambda rows: rows.rate.sum() / risk(rows.reach).sum()),
        "mean": estimate(cases, lambda rows: rows.rate.mean()),
    }


def contrast(cases: pd.DataFrame) -> Estimate:
    """Automatic faults over real ones. Each program's automatic faults weigh as much as its real ones."""
    counts = cases.groupby(["program", "kind"]).fault.transform("size")
    cases = cases.assign(weight=(cases.kind == "fix").groupby(cases.program).transform("sum") / counts)

    def ratio(rows: pd.DataFrame, values: pd.Series) -> float:
        is_real = (rows.kind == "fix").to_numpy()
        weights, values = rows.weight.to_numpy(), values.to_numpy()
        return np.divide(*(np.average(values[part], weights=weights[part]) for part in (~is_real, is_real)))

    return estimate(cases, lambda rows: ratio(rows, rows.rate))


def bounds(fixes: pd.DataFrame) -> pd.DataFrame:
    """For each profile, the most that the measured curve comes to of each bound."""

    def ratios(rows: pd.DataFrame) -> pd.Series:
        height, sigma, failed = peak(rows.rate.to_numpy()), rows.sigma.iloc[0], int((rows.rate > 0).sum())
        return pd.Series(
            {
                "worst": height / worst_case_bound(len(rows), 1),
                "holder": height / holder_bound(len(rows), sigma, 1),
                "holder_uncut": height / holder_bound(len(rows), rows.sigma_of_all.iloc[0], 1),
                "holder_failed": height / holder_bound(failed, sigma, 1) if failed else math.nan,
            }
        )

    return fixes.groupby(["program", "profile"]).apply(ratios, include_groups=False)


def held(ratios: pd.Series) -> dict[str, object]:
    ratios = ratios.dropna()
    return {
        "profiles": f"{(ratios <= 1).sum()} of {len(ratios)}",
        "programs": share_of_programs((ratios <= 1).groupby("program").all()),
        "most": ratios.max(),
    }
