"""Two profiles side by side: what moved, what only one reaches, and what one foretells of the other."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pfail.analyses.comparison.records import BlockRate, Comparison, Move, PredictedRate, ProfileShift, Rate
from pfail.analyses.comparison.transfer import block_factors, predict_rates, score_transfer
from pfail.analyses.measures.ordered import on_dependence
from pfail.analyses.measures.rates import Mask, Measures, measure
from pfail.arrays import FloatArray
from pfail.render.numbers import plural
from pfail.stats.intervals import Estimates, execution_rates, rate_ratios
from pfail.stats.likeness import measure_likeness
from pfail.store.records import FaultRecord, Run

Positions = NDArray[np.intp]


@dataclass(frozen=True)
class Side:
    """A profile of a run. `label` tells it from the profile that it is compared with."""

    label: str
    run: Run
    profile: str


@dataclass(frozen=True)
class _Aligned:
    """A side's rates, with the places in its run of the faults that both sides have."""

    side: Side
    measures: Measures
    shared: Positions

    @property
    def block_rates(self) -> FloatArray:
        return np.where(self.measures.fitted, self.measures.block_rates, 0.0)

    @property
    def block_estimates(self) -> Estimates:
        result = self.side.run.profiles[self.side.profile]
        return execution_rates(result.executions, result.squares, max(result.included, 1))

    @property
    def fault_estimates(self) -> Estimates:
        rates = self.measures.rates
        return Estimates(rates.value[self.shared], rates.low[self.shared], rates.high[self.shared])

    @property
    def faults(self) -> list[FaultRecord]:
        return [self.side.run.faults[position] for position in self.shared]


def compare_sides(first: Side, second: Side) -> Comparison:
    """The runs have the same blocks. Faults are matched by id and edit."""
    places = [
        {
            (fault.id, fault.diff): position
            for position, fault in enumerate(side.run.faults)
            if not fault.set_apart
        }
        for side in (first, second)
    ]
    shared = [key for key in places[0] if key in places[1]]
    a, b = (
        _Aligned(
            side, measure(side.run, side.profile), np.array([place[key] for key in shared], dtype=np.intp)
        )
        for side, place in zip((first, second), places, strict=True)
    )
    blocks = [(None, block.file, block.first_line) for block in first.run.blocks]
    faults = [(fault.id, fault.file, fault.line) for fault in a.faults]
    failed = a.fault_estimates.value + b.fault_estimates.value > 0
    notes = [
        f"Profile {side.label}: {on_dependence(side.run.profiles[side.profile].ordered)}"
        for side in (first, second)
        if not side.run.profiles[side.profile].independent
    ]
    if unmatched := len(places[0]) + len(places[1]) - 2 * len(shared):
        notes.append(f"Left out, as only one of the runs has them: {plural(unmatched, 'fault')}.")
    same_rule = first.run.stop_after == second.run.stop_after
    if 1 in (first.run.stop_after, second.run.stop_after):
        notes.append("--stop-after 1 measures no failure rates, so only the blocks are compared.")
    elif not same_rule:
        notes.append(
            "The runs differ in --stop-after, which by itself spreads Pfail differently: it is not tested."
        )
    noise = a.measures.stopping_noise[a.shared] + b.measures.stopping_noise[b.shared]
    return Comparison(
        first=first.label,
        second=second.label,
        execution_rates=measure_likeness(a.block_rates, b.block_rates),
        pfail=measure_likeness(a.measures.pfail[a.shared], b.measures.pfail[b.shared], noise)
        if same_rule
        else None,
        changes=(_change(a, b), _change(b, a)),
        blocks=_moves(blocks, a.block_estimates, b.block_estimates, a.measures.fitted & b.measures.fitted),
        faults=_moves(faults, a.fault_estimates, b.fault_estimates, failed),
        notes=tuple(notes),
    )


def _moves(
    places: Sequence[tuple[str | None, str, int]], first: Estimates, second: Estimates, wanted: Mask
) -> tuple[Move, ...]:
    ratios = rate_ratios(first, second)
    chosen = np.flatnonzero(wanted)
    chosen = chosen[np.argsort(-np.maximum(ratios.low[chosen], 1 / ratios.high[chosen]), kind="stable")]
    figures = np.array([[each.value, each.low, each.high] for each in (first, second, ratios)])
    return tuple(
        Move(*places[at], *(Rate(*row) for row in figures[:, :, at].tolist())) for at in chosen.tolist()
    )


def _change(tested: _Aligned, used: _Aligned) -> ProfileShift:
    in_use = used.block_rates

    def block_rate(position: int) -> BlockRate:
        block = used.side.run.blocks[position]
        return BlockRate(block.file, block.first_line, block.last_line, float(in_use[position]))

    factors = block_factors(tested.block_rates, in_use)
    total, reached = float(np.nansum(factors)), int(tested.measures.fitted.sum())
    untested = np.flatnonzero(used.measures.fitted & ~tested.measures.fitted)

    ids = np.array([fault.id for fault in tested.faults], dtype=object)
    pfail, before, after = tested.measures.pfail[tested.shared], tested.fault_estimates, used.fault_estimates
    known = (pfail > 0) & ~np.isnan(after.value)
    predicted = predict_rates(pfail[known], used.measures.fault_block_rates[used.shared][known])
    columns = predicted, before.value[known], after.value[known]
    return ProfileShift(
        tested=tested.side.label,
        used=used.side.label,
        factor=total / reached if reached and used.measures.inputs else None,
        largest_term=block_rate(int(np.nanargmax(factors))) if total else None,
        largest_share=float(np.nanmax(factors)) / total if total else None,
        untested=tuple(map(block_rate, untested[np.argsort(-in_use[untested], kind="stable")].tolist())),
        score=score_transfer(*columns, used.measures.inputs),
        predictions=tuple(map(PredictedRate, ids[known], *(column.tolist() for column in columns))),
        unforeseen=tuple(ids[(before.value == 0) & (after.value > 0)]),
    )
