"""`pfail show`: one fault of a run."""

import os
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pfail.analyses.measures.ordered import EndpointCount, by_endpoint, ordered_rates
from pfail.analyses.measures.runs import as_run
from pfail.analyses.measures.weighted import WeightedFault, weighted_failure_rates, weighted_faults
from pfail.errors import InputError
from pfail.stats.intervals import failure_rates
from pfail.store.records import FailingInput, Run
from pfail.text import nearest


@dataclass(frozen=True)
class FaultUnderProfile:
    """The rate has a 95% interval, and is None where a run only asked whether the fault is found.

    If it is `weighted`, the inputs and failures include steered ones, and their quotient is no rate.
    """

    inputs: int
    failures: int
    wrong: int
    crashed: int
    hung: int
    rate: float | None
    rate_low: float | None
    rate_high: float | None
    shortest: FailingInput | None
    weighted: WeightedFault | None = None
    endpoints: tuple[EndpointCount, ...] = ()


@dataclass(frozen=True)
class ShownFault:
    """`set_apart` says why a difference between releases was not taken for a fault."""

    id: str
    summary: str
    origin: str
    provenance: str
    file: str
    line: int
    diff: str
    set_apart: str | None
    profiles: Mapping[str, FaultUnderProfile]


def show_fault(run: str | os.PathLike[str], fault: str) -> ShownFault:
    """Give a fault's diff, and for each profile its rate, its shortest failing input and both outcomes."""
    stored = as_run(run, weighted=True)
    ids = [record.id for record in stored.faults]
    if fault not in ids:
        near = nearest(fault, ids)
        advice = f"Did you mean {near}?" if near else "The ids are in its faults.csv."
        raise InputError(f'{stored.folder} has no fault "{fault}". {advice}')
    position = ids.index(fault)
    record = stored.faults[position]
    profiles = {name: _under(stored, name, position) for name in stored.profiles}
    return ShownFault(
        record.id,
        record.summary,
        record.origin,
        record.provenance,
        record.file,
        record.line,
        record.diff,
        record.set_apart,
        profiles,
    )


def _under(run: Run, name: str, position: int) -> FaultUnderProfile:
    profile, endpoints = run.profiles[name], tuple[EndpointCount, ...]()
    result, weights = profile.faults[position], profile.weights
    if weights:
        estimates = [column[position] for column in vars(weighted_failure_rates(weights)).values()]
    elif profile.ordered:
        estimates = [column[0] for column in vars(ordered_rates(run, name, [position])).values()]
        endpoints = by_endpoint(
            profile.ordered.endpoints[: profile.inputs], run.failing_inputs(name, position)
        )
    else:
        estimates = list(vars(failure_rates(result.failures, result.inputs, result.stopped)).values())
    rate, low, high = (None if run.stop_after == 1 or np.isnan(each) else float(each) for each in estimates)
    return FaultUnderProfile(
        result.inputs,
        result.failures,
        result.wrong,
        result.crashed,
        result.hung,
        rate,
        low,
        high,
        result.shortest,
        weighted_faults(weights)[position] if weights else None,
        endpoints,
    )
