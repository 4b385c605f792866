"""`pfail bound`: the failure rate that may be claimed from a log, or after a number of tests."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Literal

from pfail.analyses.bounds.after_fixes import after_fixes
from pfail.analyses.bounds.basis import basis_of_figures, basis_of_log, basis_of_run, usual_times
from pfail.analyses.bounds.curves import LOG_UNIT, Basis, evaluate_bounds
from pfail.analyses.bounds.records import Bounds
from pfail.analyses.growth.claim import make_claim
from pfail.analyses.measures.runs import as_run, choose_profiles
from pfail.arguments import each, positive, times_of, whole, within
from pfail.errors import InputError
from pfail.render.files import figure_path
from pfail.stats.limits import CONFIDENCE
from pfail.tables.failure_log import FailureLog, quiet_log, read_failure_log
from pfail.text import listed


def bound(
    run: str | os.PathLike[str] | None = None,
    *,
    faults: int | None = None,
    mu: float | None = None,
    sigma: float | None = None,
    initial_rate: float | None = None,
    times: float | Iterable[float] = (),
    targets: float | Iterable[float] = (),
    profile: str | None = None,
    plot: str | os.PathLike[str] | None = None,
    log: str | os.PathLike[str] | None = None,
    confidence: float | None = None,
    columns: Mapping[str, str | int] | None = None,
    start: float | str | None = None,
    end: float | str | None = None,
    dates: Literal["dmy", "mdy", "ymd"] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: Literal["point", "comma"] | None = None,
) -> Bounds:
    """Bound the failure rate after each of `times` tests, and find the tests that each of `targets` needs.

    `faults` alone gives the worst case, `sigma` adds the Hölder bound, and `mu` or `initial_rate` the
    lognormal expectation. A `run` supplies whichever are not given, under its first profile unless `profile`
    names another, and adds the measured curve and the rate left `after_fixes`.

    A failure `log` gives the `claim`: a limit on the rate now, with a `confidence` of 0.95 by default. The
    options from `columns` on say how to read it, as for `fit_growth`. If nothing failed, `end` alone will do.

    >>> f"{bound(faults=100, mu=-10, sigma=2.5, times=[10_000]).rows[0].holder:.3g}"
    '0.0016'
    >>> f"{bound(end=10_000).claim.limit:.3g}"
    '0.000445'
    """
    faults = None if faults is None else whole("faults", faults)
    mu = None if mu is None else within("mu", mu, -200, 200)
    sigma = None if sigma is None else within("sigma", sigma, 1e-6, 20)
    initial_rate = None if initial_rate is None else positive("initial_rate", initial_rate)
    times, targets = times_of(times), [positive("target", target) for target in each(targets)]
    level = CONFIDENCE if confidence is None else within("confidence", confidence, 0.5, 0.999999)
    path = figure_path(plot)
    has_log = log is not None or end is not None
    if mu is not None and initial_rate is not None:
        raise InputError("--mu and --initial-rate each fix the other. Give one of them.")
    if run is not None and has_log:
        raise InputError("A run and a failure log are records of different testing. Give one of them.")
    if run is None and profile is not None:
        raise InputError(f"profile={profile!r} names a profile of a run. Give the run's folder too.")
    if log is None and (
        columns or dates or sheet or encoding or decimal or (start is not None and not has_log)
    ):
        raise InputError("An option says how to read a failure log, but none is named. Give --log FILE.")
    needs_faults = times or (mu, sigma, initial_rate) != (None, None, None) or not has_log
    if run is None and faults is None and needs_faults:
        remedy = (
            "--faults N" if has_log else "--faults N or a run's folder; or --log FILE for a limit without it"
        )
        raise InputError(f"A bound after a number of tests needs the number of faults. Give {remedy}.")

    if run is not None:
        stored = as_run(run, weighted=True)
        profile, *others = choose_profiles(stored, profile)
        basis = basis_of_run(stored, profile, faults=faults, mu=mu, sigma=sigma, initial_rate=initial_rate)
        if others:
            note = f"This is the profile {profile}. For {listed(others)}, give --profile."
            basis = replace(basis, notes=(note, *basis.notes))
        bounds = _of_basis(basis, times if times or targets else usual_times(stored, profile), targets, path)
        return replace(bounds, after_fixes=after_fixes(stored, profile, level))
    if log is not None:
        read = read_failure_log(
            log,
            columns=columns,
            start=start,
            end=end,
            dates=dates,
            sheet=sheet,
            encoding=encoding,
            decimal=decimal,
        )
    elif end is not None:
        read = quiet_log("No log", start, end)
    elif confidence is not None:
        raise InputError(
            "Bounds from --faults are averages, and have no confidence. Give --log FILE for a limit."
        )
    else:
        assert faults is not None
        usual = [10.0**power for power in range(10)]
        basis = basis_of_figures(faults, mu, sigma, initial_rate)
        return _of_basis(basis, times if times or targets else usual, targets, path)
    assumed = None if faults is None else basis_of_log(read, faults, mu, sigma, initial_rate)
    return _of_log(read, assumed, times, targets, level, path)


def _of_basis(basis: Basis, times: list[float], targets: list[float], plot: Path | None) -> Bounds:
    bounds = evaluate_bounds(basis, times, targets)
    if plot:
        from pfail.analyses.bounds.figures import draw_bounds
        from pfail.render.figures import save_figure

        marks = [row.time for row in bounds.rows] + [needed.worst_case or 0 for needed in bounds.targets]
        save_figure(draw_bounds(basis, marks), plot)
    return bounds


def _of_log(
    log: FailureLog,
    basis: Basis | None,
    times: list[float],
    targets: list[float],
    confidence: float,
    plot: Path | None,
) -> Bounds:
    bounds = evaluate_bounds(basis, times or [log.failures.end], targets) if basis else Bounds()
    if plot:
        from pfail.analyses.bounds.figures import draw_log
        from pfail.render.figures import save_figure

        save_figure(draw_log(log, basis, confidence), plot)
    return replace(
        bounds,
        claim=make_claim(log.failures, log.unit, targets, confidence),
        unit=LOG_UNIT,
        sources=(f"{log.place}: {'; '.join(log.notes)}.", *bounds.sources),
    )
