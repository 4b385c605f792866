"""The one place where a run's counts become rates. A value that is unknown is NaN."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pfail.analyses.measures.ordered import ordered_rates
from pfail.analyses.measures.weighted import weighted_failure_rates
from pfail.arrays import FloatArray
from pfail.stats.intervals import Estimates, failure_rates
from pfail.store.records import Counts, Run

Mask = NDArray[np.bool_]

LEAST_MODELLED = 1e-9
"""Steering gets far below this rate, but only by deep nesting or long repetition, and so not at random. One
such block at 1e-40 would double σ, and so lower the Hölder bound. The model's statistics stop here."""


@dataclass(frozen=True)
class Measures:
    """One profile's rates. `inputs` is the n of every rate.

    Over `Run.blocks`: `block_rates` is X, which is 1 for a startup block, since a fresh process imports the
    subject for each input, and unknown for one that could not be counted. `fitted` marks the blocks that ran
    and are not startup blocks.

    Over `Run.faults`: `counted` marks those that are not set apart; the others have no rates. Nor has any
    fault of a run with `--stop-after 1`. `in_fitted` marks the counted faults in fitted blocks. Where a
    fault's block never ran, `fault_block_rates` and `fault_executions` are 0 and there is no Pfail.
    `stopping_noise` is about the variance that stopping early adds to ln Pfail.

    Under `--rare` every rate is weighted, while `failures` and `fault_executions` stay plain counts.
    """

    inputs: int
    block_rates: FloatArray
    fitted: Mask
    counted: Mask
    in_fitted: Mask
    failures: Counts
    rates: Estimates
    fault_executions: Counts
    fault_block_rates: FloatArray
    pfail: FloatArray
    stopping_noise: FloatArray

    @property
    def modelled(self) -> Mask:
        """The fitted blocks that the model's statistics take."""
        return self.fitted & (self.block_rates >= LEAST_MODELLED)

    @property
    def faulty_rates(self) -> FloatArray:
        """The rate of each fault's block, where that is modelled."""
        return self.fault_block_rates[self.in_fitted & (self.fault_block_rates >= LEAST_MODELLED)]

    @property
    def too_rare(self) -> Mask:
        """The faults that failed, but too seldom for the model's statistics."""
        return (self.rates.value > 0) & (self.rates.value < LEAST_MODELLED)

    @property
    def modelled_pfail(self) -> FloatArray:
        return np.where(self.too_rare, np.nan, self.pfail)


def measure(run: Run, profile: str, *, by_reach: bool = False) -> Measures:
    """`by_reach` counts a block at most once for each input, which puts its reach R in the place of X."""
    result = run.profiles[profile]
    inputs = result.included
    executions = np.where(result.startup, inputs, result.inputs_reached if by_reach else result.executions)
    amounts, total = executions.astype(float), float(inputs)
    if weights := result.weights:
        total = weights.total
        amounts = np.where(result.startup, total, (weights.reached if by_reach else weights.executions).sums)
    block_rates = _ratio(amounts, total)
    block_rates[list(result.uncounted)] = np.nan
    fitted = (amounts > 0) & ~result.startup

    counted = np.array([fault.set_apart is None for fault in run.faults], dtype=bool)
    failures = np.array([each.failures for each in result.faults], dtype=np.int64)
    stopped = np.array([each.stopped for each in result.faults], dtype=bool)
    if run.stop_after == 1 or not run.faults:
        unknown = np.full(len(run.faults), np.nan)
        rates = Estimates(unknown, unknown, unknown)
    elif weights or result.ordered:
        whole = (
            weighted_failure_rates(weights)
            if weights
            else ordered_rates(run, profile, range(len(run.faults)))
        )
        found = vars(whole).values()
        rates = Estimates(*(np.where(counted, each, np.nan) for each in found))
    else:
        rates = failure_rates(failures, counted * [each.inputs for each in result.faults], stopped)

    # A fault without a block is sent to an extra one, which never ran.
    blocks = np.array([-1 if fault.block is None else fault.block for fault in run.faults], dtype=np.intp)
    fault_executions = np.append(executions, 0)[blocks]
    fault_block_rates = np.where(counted, np.append(block_rates, np.nan)[blocks], np.nan)
    # λ / X as a ratio of whole numbers where it is one, so that equal values tie exactly.
    failing = weights.failures.sums if weights else np.where(stopped, rates.value * inputs, failures)
    pfail = _ratio(failing, np.append(amounts, 0)[blocks])
    return Measures(
        inputs=inputs,
        block_rates=block_rates,
        fitted=fitted,
        counted=counted,
        in_fitted=counted & np.append(fitted, False)[blocks],
        failures=failures,
        rates=rates,
        fault_executions=fault_executions,
        fault_block_rates=fault_block_rates,
        pfail=np.where(np.isnan(rates.value), np.nan, pfail),
        stopping_noise=stopped / np.maximum(failures - 1, 1),
    )


def _ratio(amounts: FloatArray, totals: FloatArray | float) -> FloatArray:
    return np.asarray(amounts / np.where(np.asarray(totals) > 0, totals, np.nan))
