"""Where N, μ and σ come from: the user's figures first, then a run."""

import dataclasses
import math

import numpy as np

from pfail.analyses.bounds.curves import Basis
from pfail.analyses.measures.rates import measure
from pfail.analyses.measures.statistics import fit_profile
from pfail.analyses.measures.verdicts import rejects_lognormal
from pfail.arrays import FloatArray
from pfail.errors import InputError
from pfail.render.numbers import count, fixed, number, plural
from pfail.stats.bounds import mu_from_failures, mu_from_initial_rate
from pfail.store.records import Run
from pfail.tables.failure_log import FailureLog

_FEWEST_FOR_SPREAD = 5
_LEAST_CORRECTION = 0.01
_MOST_STEERING_GAIN = 1000


def basis_of_figures(faults: int, mu: float | None, sigma: float | None, initial_rate: float | None) -> Basis:
    sources = [f"N = {count(faults)}, as given."]
    if sigma is None:
        if mu is not None or initial_rate is not None:
            raise InputError("The lognormal curve needs σ too. Give --sigma; `pfail sigma` predicts one.")
        return Basis(faults, None, None, tuple(sources), ("Give --sigma for the Hölder bound.",))
    mu, source = _mu(faults, sigma, mu, initial_rate, "given")
    notes = ("Give --mu or --initial-rate for the lognormal curve.",) if mu is None else ()
    return Basis(faults, mu, sigma, (*sources, f"σ = {sigma:g}, as given.", *source), notes)


def basis_of_log(
    log: FailureLog, faults: int, mu: float | None, sigma: float | None, initial_rate: float | None
) -> Basis:
    """Unless the user fixes μ, it is the one that would have given the log's number of failures."""
    seen = log.failures.total
    if faults < seen:
        raise InputError(
            f"faults={faults} is fewer than the {plural(seen, 'failure')} in {log.place}. Give the number "
            "before testing, with those since fixed."
        )
    basis = basis_of_figures(faults, mu, sigma, initial_rate)
    if sigma is None or basis.mu is not None or not seen:
        return basis
    mu = mu_from_failures(faults, sigma, log.failures.end, min(seen, faults - 0.5))
    source = f"μ = {fixed(mu)}: the lognormal then expects the log's {plural(seen, 'failure')}."
    return dataclasses.replace(basis, mu=mu, sources=(*basis.sources, source), notes=())


def basis_of_run(
    run: Run,
    profile: str,
    *,
    faults: int | None = None,
    mu: float | None = None,
    sigma: float | None = None,
    initial_rate: float | None = None,
) -> Basis:
    """The model's prediction for a run's faults, from what can be known without finding them one by one.

    That is their number, the σ of the execution rates, and the initial failure rate.
    """
    measures = measure(run, profile)
    counted = int(measures.counted.sum())
    if faults is None and not counted:
        raise InputError(f"{run.folder} has no faults to count. Give their number with --faults.")
    if faults is not None and faults < counted:
        raise InputError(
            f"faults={faults} is fewer than the {count(counted)} in {run.folder}. Give at least that."
        )
    sources = [
        f"N = {count(faults)}, as given."
        if faults
        else f"N = {count(counted)}: the faults that the run tried. The study chose that number, so it is no "
        "estimate of how many the program holds. To bound the program, give your own estimate as --faults."
    ]
    faults = faults or counted

    values = measures.rates.value[measures.counted]
    known = counted > 0 and not np.isnan(values).any()
    rates = values[values > 0] if known else None
    limits = measures.rates.high[measures.counted][values == 0] if known else None

    rejected = False
    if sigma is not None:
        sources.append(f"σ = {sigma:g}, as given.")
    elif fit := fit_profile(run, profile):
        sigma, rejected = fit.sigma, rejects_lognormal(fit)
        sources.append(f"σ = {fixed(sigma)}: the spread of ln execution rate over the executed blocks.")
        if fit.corrected and fit.corrected.sigma > sigma + _LEAST_CORRECTION:
            sources.append(
                f"Allowing for unseen blocks it is {fixed(fit.corrected.sigma)}, which would lower the "
                "Hölder bound. No curve here uses that; to do so, give it as --sigma."
            )
    elif mu is not None or initial_rate is not None:
        raise InputError(f"{run.folder} has too few distinct execution rates to give σ. Give --sigma.")
    if sigma is not None:
        if initial_rate is None and rates is not None and len(rates):
            mu, source = _mu(faults, sigma, mu, float(rates.sum()), "measured")
        else:
            mu, source = _mu(faults, sigma, mu, initial_rate, "given")
        sources += source

    notes = (
        [] if sigma else ["Too few blocks ran at distinct rates to give σ, so there is only the worst case."]
    )
    if set_apart := len(run.faults) - counted:
        notes.append(
            f"Set apart as no faults, and left out of every figure: {plural(set_apart, 'difference')}."
        )
    if rates is not None and limits is not None:
        notes += _on_measured(run, profile, rates, limits)
    elif counted:
        cause = (
            "--stop-after 1 tells only whether a fault was found"
            if measures.inputs
            else "no input was usable"
        )
        notes.append(f"There is no measured curve: {cause}.")
    least = 0.1 / _horizon(run, profile)
    return Basis(faults, mu, sigma, tuple(sources), tuple(notes), profile, rates, limits, least, rejected)


def usual_times(run: Run, profile: str) -> list[float]:
    """Zero, and each power of ten that the run's inputs can speak for."""
    return [0.0, *(10.0**power for power in range(round(math.log10(_horizon(run, profile))) + 1))]


def _horizon(run: Run, profile: str) -> float:
    """The tests that a run is worth, as a power of ten. Steering counts as far as it found failures."""
    tests = float(max(run.profiles[profile].included, 1))
    if run.weighted:
        rates = measure(run, profile).rates.value
        tests = min(1 / rates[rates > 0].min(initial=1 / tests), _MOST_STEERING_GAIN * tests)
    return float(10 ** round(math.log10(tests)))


def _mu(
    faults: int, sigma: float, mu: float | None, initial_rate: float | None, origin: str
) -> tuple[float | None, list[str]]:
    if mu is not None:
        return mu, [f"μ = {mu:g}, as given."]
    if initial_rate is None:
        return None, []
    mu = mu_from_initial_rate(faults, sigma, initial_rate)
    return mu, [
        f"μ = {fixed(mu)}: ln(θ0/N) − σ²/2, from the {origin} initial rate θ0 = {number(initial_rate)}."
    ]


def _on_measured(run: Run, profile: str, rates: FloatArray, limits: FloatArray) -> list[str]:
    result = run.profiles[profile]
    notes = []
    if len(limits):
        notes.append(
            f"{plural(len(limits), 'fault')} never failed: counted in N, but not in the measured curve. "
            f'"With unseen" adds the worst that they could do at rates up to {number(limits.max())}, the '
            "top of their 95% interval. Some may be unable to fail."
        )
    if len(rates) and result.weights:
        notes.append(
            f"The rates are weighted, and reach down to {number(rates.min(), 2)}. Past "
            f"{plural(result.weights.plain_inputs, 'test')}, the number of plain inputs, the measured curve "
            "lacks any way of failing that the steered inputs missed."
        )
    elif len(rates):
        notes.append(
            f"The run had {plural(result.included, 'input')}. Near and past that many tests the measured "
            "curve is uncertain, as it rests on faults that failed a few times or never."
        )
    if rates.sum() > 1:
        notes.append("A rate counts a test once for each fault that it reveals, so it can exceed 1.")
    if len(rates) >= _FEWEST_FOR_SPREAD:
        logs = np.log(rates)
        notes.append(
            f"For comparison, ln λ of the {count(len(rates))} faults that failed has μ = "
            f"{fixed(logs.mean())} and σ = {fixed(logs.std())}."
        )
    if run.stop_after and any(fault.stopped for fault in result.faults):
        notes.append(
            f"Faults were stopped at {run.stop_after} failures, so their rates are those of inverse "
            f"sampling, each with a standard error of up to about {run.stop_after**-0.5:.0%}."
        )
    if not result.independent:
        notes.append(
            "The inputs were not independent draws, so the rates may not be those of any steady profile."
        )
    return notes
