"""`pfail bound`: the failure rate that may be claimed after a number of tests."""

import dataclasses
import os
from collections.abc import Iterable

from pfail.analyses.bounds.basis import basis_of_figures, basis_of_run, usual_times
from pfail.analyses.bounds.curves import evaluate_bounds
from pfail.analyses.bounds.records import Bounds
from pfail.analyses.measures.runs import as_run, choose_profiles
from pfail.arguments import each, positive, times_of, whole, within
from pfail.errors import InputError
from pfail.render.files import figure_path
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
) -> Bounds:
    """Bound the failure rate after each of `times` tests, and find the tests that each of `targets` needs.

    `faults` alone gives the worst case, `sigma` adds the Hölder bound, and `mu` or `initial_rate` the
    lognormal expectation. A `run` supplies whichever are not given, under its first profile unless `profile`
    names another, and adds the measured curve.

    >>> f"{bound(faults=100, mu=-10, sigma=2.5, times=[10_000]).rows[0].holder:.3g}"
    '0.0016'
    """
    faults = None if faults is None else whole("faults", faults)
    mu = None if mu is None else within("mu", mu, -200, 200)
    sigma = None if sigma is None else within("sigma", sigma, 1e-6, 20)
    initial_rate = None if initial_rate is None else positive("initial_rate", initial_rate)
    times, targets = times_of(times), [positive("target", target) for target in each(targets)]
    if mu is not None and initial_rate is not None:
        raise InputError("--mu and --initial-rate each fix the other. Give one of them.")
    path = figure_path(plot)

    if run is not None:
        stored = as_run(run, weighted=True)
        profile, *others = choose_profiles(stored, profile)
        basis = basis_of_run(stored, profile, faults=faults, mu=mu, sigma=sigma, initial_rate=initial_rate)
        if others:
            note = f"This is the profile {profile}. For {listed(others)}, give --profile."
            basis = dataclasses.replace(basis, notes=(note, *basis.notes))
        usual = usual_times(stored, profile)
    elif profile is not None:
        raise InputError(f"profile={profile!r} names a profile of a run. Give the run's folder too.")
    elif faults is None:
        raise InputError("A bound needs the number of faults. Give --faults N, or a run's folder.")
    else:
        basis = basis_of_figures(faults, mu, sigma, initial_rate)
        usual = [10.0**power for power in range(10)]

    bounds = evaluate_bounds(basis, times if times or targets else usual, targets)
    if path:
        from pfail.analyses.bounds.figures import draw_bounds
        from pfail.render.figures import save_figure

        marks = [row.time for row in bounds.rows] + [needed.worst_case or 0 for needed in bounds.targets]
        save_figure(draw_bounds(basis, marks), path)
    return bounds
