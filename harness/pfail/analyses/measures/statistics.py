"""The statistics of each profile of a run. A part that too little data supports is None."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pfail.analyses.measures.rates import Mask, Measures, measure
from pfail.stats.independence import Independence, measure_independence
from pfail.stats.likeness import Likeness, measure_likeness
from pfail.stats.lognormal import LognormalFit, fit_lognormal, new_block_chance
from pfail.stats.prediction import Prediction, measure_prediction
from pfail.stats.risk import RiskCheck, check_risk
from pfail.stats.spread import PfailSpread, measure_spread
from pfail.stats.typicality import Typicality, measure_typicality
from pfail.stats.unseen_blocks import fit_corrected
from pfail.store.records import ProfileResult, Run

_MOST_PROFILES_PAIRED = 4


@dataclass(frozen=True)
class BlockCounts:
    """The `uncounted` may have run where nothing can count them."""

    total: int
    executed: int
    startup: int
    never_ran: int
    uncounted: int = 0


@dataclass(frozen=True)
class FaultCounts:
    """`failed` and `never_failed` make up the `total`, which leaves out those `set_apart`.

    `never_reached` of the faults that never failed are in a block that never ran. `failed_unreached` failed
    although their block never ran, and so have a rate but no Pfail.
    """

    total: int
    failed: int
    never_failed: int
    never_reached: int
    always_failed: int
    failed_unreached: int
    in_startup: int
    stopped: int
    set_apart: int


@dataclass(frozen=True)
class SigmaAfter:
    """σ over the blocks that had run after so many inputs."""

    inputs: int
    blocks: int
    sigma: float


@dataclass(frozen=True)
class ModelTests:
    """The tests of the model's assumptions, on either execution rates or reach."""

    lognormal: LognormalFit | None
    typicality: Typicality | None
    pfail: PfailSpread | None
    independence: Independence | None
    prediction: Prediction | None


@dataclass(frozen=True)
class ProfileSummary(ModelTests):
    """Its own tests are on execution rates, as published, and `reach` repeats them on reach.

    `inputs` is all that were drawn. `new_block_chance` is the chance that one more reaches a new block. If
    the run was made with `--rare` its rates are `weighted`, and what holds only for plain inputs is left out.
    """

    inputs: int
    excluded: int
    reach: ModelTests
    risk: RiskCheck | None
    blocks: BlockCounts
    faults: FaultCounts
    independent_inputs: bool
    depth_limited: int
    new_block_chance: float | None
    sigma_by_inputs: tuple[SigmaAfter, ...]
    weighted: bool = False


@dataclass(frozen=True)
class ProfilePair:
    first: str
    second: str
    pfail: Likeness | None
    pfail_by_reach: Likeness | None


def profile_pairs(names: Sequence[str]) -> list[tuple[str, str]]:
    """Every pair of up to four profiles; of more, the first with each of the others."""
    pairs = list(itertools.combinations(names, 2))
    return pairs if len(names) <= _MOST_PROFILES_PAIRED else pairs[: len(names) - 1]


def summarise_pairs(run: Run) -> tuple[ProfilePair, ...]:
    def likeness(names: tuple[str, str], *, by_reach: bool) -> Likeness | None:
        a, b = (measure(run, name, by_reach=by_reach) for name in names)
        return measure_likeness(a.modelled_pfail, b.modelled_pfail, a.stopping_noise + b.stopping_noise)

    return tuple(
        ProfilePair(*names, likeness(names, by_reach=False), likeness(names, by_reach=True))
        for names in profile_pairs(list(run.profiles))
    )


def fit_profile(run: Run, name: str, *, by_reach: bool = False) -> LognormalFit | None:
    """The lognormal fit alone, for a caller that needs no more."""
    result, measures = run.profiles[name], measure(run, name, by_reach=by_reach)
    # Blocks that agree in all four have, all but surely, run together on every input.
    traces = np.stack([result.executions, result.squares, result.inputs_reached, result.first_input], axis=1)
    _, firsts, groups, sizes = np.unique(
        traces[measures.modelled], axis=0, return_index=True, return_inverse=True, return_counts=True
    )
    rates, reached = measures.block_rates[measures.modelled], result.inputs_reached[measures.modelled]
    fit = fit_lognormal(rates, groups.ravel())
    if fit is None or by_reach or run.weighted:
        return fit
    corrected = fit_corrected(
        rates[firsts], reached[firsts], sizes, measures.inputs, _never_ran(result, measures)
    )
    return replace(fit, corrected=corrected)


def _never_ran(result: ProfileResult, measures: Measures) -> int:
    return int((~measures.fitted & ~result.startup).sum()) - len(result.uncounted)


def predictable(measures: Measures) -> Mask:
    """The faults that the predicted failure rates are tested on."""
    return measures.in_fitted & (measures.rates.value > 0) & (measures.rates.value < 1)


def _test_model(run: Run, name: str, *, by_reach: bool) -> ModelTests:
    measures, fit = measure(run, name, by_reach=by_reach), fit_profile(run, name, by_reach=by_reach)
    pfail, inputs = measures.modelled_pfail, measures.inputs
    rates, reached, predicted = measures.rates.value, ~np.isnan(pfail), predictable(measures)
    plain = not run.weighted  # Two of the tests simulate what plain inputs would have missed.
    return ModelTests(
        lognormal=fit,
        typicality=measure_typicality(measures.faulty_rates, measures.block_rates[measures.modelled]),
        pfail=measure_spread(pfail[pfail > 0], fit.sigma if fit else None),
        independence=measure_independence(
            pfail[reached], measures.failures[reached], measures.fault_executions[reached], run.stop_after
        )
        if plain
        else None,
        prediction=measure_prediction(rates[predicted], pfail[predicted], fit, inputs)
        if fit and plain
        else None,
    )


def summarise_profile(run: Run, name: str) -> ProfileSummary:
    result, measures = run.profiles[name], measure(run, name)
    fitted, inputs, tests = measures.fitted, measures.inputs, _test_model(run, name, by_reach=False)
    return ProfileSummary(
        **vars(tests),
        inputs=result.inputs,
        excluded=result.excluded,
        reach=_test_model(run, name, by_reach=True),
        risk=None if run.weighted else _check_risk(measure(run, name, by_reach=True)),
        blocks=BlockCounts(
            total=len(run.blocks),
            executed=int(fitted.sum()),
            startup=int(result.startup.sum()),
            never_ran=_never_ran(result, measures),
            uncounted=len(result.uncounted),
        ),
        faults=_count_faults(result, measures),
        independent_inputs=result.independent,
        depth_limited=result.depth_limited,
        new_block_chance=(
            new_block_chance(result.inputs_reached[fitted], result.first_input[fitted], inputs)
            if inputs and not run.weighted
            else None
        ),
        sigma_by_inputs=_sigma_by_inputs(result, measures) if tests.lognormal and not run.weighted else (),
        weighted=run.weighted,
    )


def _check_risk(by_reach: Measures) -> RiskCheck | None:
    chosen = by_reach.in_fitted & ~np.isnan(by_reach.rates.value)
    return check_risk(by_reach.rates.value[chosen], by_reach.fault_executions[chosen], by_reach.inputs)


def _count_faults(result: ProfileResult, measures: Measures) -> FaultCounts:
    counted = measures.counted
    failed = counted & (measures.failures > 0)
    reached = measures.fault_executions > 0
    unreached = ~reached & ~(np.isnan(measures.fault_block_rates) & bool(result.uncounted))
    return FaultCounts(
        total=int(counted.sum()),
        failed=int(failed.sum()),
        never_failed=int((counted & ~failed).sum()),
        never_reached=int((counted & ~failed & unreached).sum()),
        always_failed=int((measures.rates.value == 1).sum()),
        failed_unreached=int((failed & unreached).sum()),
        in_startup=int((counted & reached & ~measures.in_fitted).sum()),
        stopped=sum(each.stopped for each in itertools.compress(result.faults, counted)),
        set_apart=int((~counted).sum()),
    )


def _sigma_by_inputs(result: ProfileResult, measures: Measures) -> tuple[SigmaAfter, ...]:
    stages = {each.inputs: each.executions for each in result.checkpoints} | {
        measures.inputs: result.executions
    }
    ran = {inputs: counts[measures.fitted & (counts > 0)] for inputs, counts in sorted(stages.items())}
    return tuple(
        SigmaAfter(inputs, len(counts), float(np.log(counts).std()))
        for inputs, counts in ran.items()
        if len(counts)
    )
