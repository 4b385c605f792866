"""Run a program's two studies, and reduce them to rows that hold none of its code."""

from pathlib import Path

import numpy as np
import pandas as pd
from programs import Program
from scipy.stats import percentileofscore

import pfail
from pfail.analyses.measures.rates import measure
from pfail.analyses.measures.statistics import fit_profile
from pfail.analyses.measures.weighted import weighted_faults
from pfail.store.reading import open_run
from pfail.store.records import Run


def run_use(program: Program, folder: Path) -> None:
    study, out = folder / "project" / "study.toml", folder / "run"
    size = program.inputs
    pfail.run(study, inputs=size, rare=True, explore=size // 4, out=out, jobs=1, report=False)


def run_suite(folder: Path) -> None:
    pfail.suite(folder / "project" / "suite.toml", out=folder / "suite", jobs=1)


def rows_of(program: Program, folder: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each fault under each profile, and one for each profile. `suite` is empty if none ran."""
    run = open_run(folder / "run", weighted=True)
    verdicts = folder / "suite" / "suite.csv"
    status = pd.read_csv(verdicts, index_col="fault").status if verdicts.exists() else {}
    faults = pd.concat(_fault_rows(run, name) for name in run.profiles)
    faults["suite"] = [status.get(fault.id) for _ in run.profiles for fault in run.faults]
    profiles = pd.DataFrame(_profile_row(run, name) for name in run.profiles)
    for table in faults, profiles:
        table.insert(0, "program", program.name)
    return faults, profiles


def _fault_rows(run: Run, name: str) -> pd.DataFrame:
    found, reach = measure(run, name), measure(run, name, by_reach=True)
    result = run.profiles[name]
    behind = weighted_faults(result.weights)
    own = np.where(found.in_fitted, found.fault_block_rates, np.nan)
    is_fix = [fault.origin == "git" for fault in run.faults]
    columns = {
        "profile": name,
        "kind": np.where(is_fix, "fix", "automatic"),
        "fault": [
            each.provenance.split()[1] if fix else each.id
            for each, fix in zip(run.faults, is_fix, strict=True)
        ],
        "tried": [each.inputs for each in result.faults],
        "failures": found.failures,
        "plain_inputs": result.weights.plain_inputs,
        "plain_failures": result.weights.plain_failures,
        "effective_failures": [each.effective_failures for each in behind],
        "rate": found.rates.value,
        "rate_low": found.rates.low,
        "rate_high": found.rates.high,
        "block": np.select([found.in_fitted, found.fault_block_rates > 0], ["ran", "startup"], "unreached"),
        "block_rate": found.fault_block_rates,
        "reach": reach.fault_block_rates,
        "block_rank": percentileofscore(found.block_rates[found.fitted], own, kind="mean") / 100,
    }
    return pd.DataFrame(columns)


def _profile_row(run: Run, name: str) -> dict[str, object]:
    result, found = run.profiles[name], measure(run, name)
    logs = np.log(found.block_rates[found.fitted])
    return {
        "profile": name,
        "inputs": result.inputs,
        "excluded": result.inputs - result.included,
        "blocks": int((~result.startup).sum()),
        "blocks_run": logs.size,
        "sigma": fit_profile(run, name).sigma,
        "sigma_of_all": logs.std(),
    }


def store(program: Program, folder: Path, results: Path) -> None:
    """Put the program's rows into faults.csv and profiles.csv, in the place of any that it had."""
    results.mkdir(exist_ok=True)
    for name, rows in zip(("faults", "profiles"), rows_of(program, folder), strict=True):
        path = results / f"{name}.csv"
        others = [pd.read_csv(path).query("program != @program.name")] if path.exists() else []
        table = pd.concat([*others, rows]).sort_values("program", kind="stable")
        table.to_csv(path, index=False, float_format="%.4g")
