"""`pfail exposure`: the fault exposure ratio K(t), computed from detection times or fitted to an
observed K.
"""

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from pfail.analyses.exposure.fit import NAMES, fit_exposure, model_ratio
from pfail.analyses.exposure.observations import COLUMNS, read_observations
from pfail.analyses.exposure.ratio import Faults, Weights, exposure_ratio, find_turns
from pfail.analyses.exposure.records import Exposure, ExposureFit, ExposureRow
from pfail.analyses.exposure.text import ASSUMPTIONS, WEIGHTINGS
from pfail.arguments import each, positive, times_of
from pfail.arrays import FloatArray
from pfail.errors import InputError
from pfail.render.files import figure_path
from pfail.tables.cells import DecimalMark
from pfail.tables.table import Sheet, read_table


def exposure(
    *,
    independent: float | Iterable[float] = (),
    masked: Iterable[tuple[float, float]] = (),
    times: float | Iterable[float] = (),
    weights: Weights = "time",
    execution_time: float | None = None,
    fit: str | os.PathLike[str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
    plot: str | os.PathLike[str] | None = None,
) -> Exposure:
    """K at each of `times`, for faults with `independent` mean detection times and `masked` pairs (parent,
    delay).

    Or `fit` the model to a table of observed times and K. `execution_time` is T_L, which is 1 unless given.

    >>> round(exposure(independent=[1, 4], masked=[(4, 5), (4, 10)], times=[0]).rows[0].k, 5)
    0.11765
    """
    if weights not in WEIGHTINGS:
        raise InputError(f'weights={weights!r} must be "time" or "equal".')
    singles = np.array([positive("independent", time) for time in each(independent)])
    pairs = np.array([_pair(pair) for pair in masked]).reshape(-1, 2)
    asked = np.array(times_of(times))
    path = figure_path(plot)
    if fit is not None:
        if len(singles) or len(pairs) or execution_time is not None:
            raise InputError(
                "--fit finds the times and the scale. Leave out --independent, --masked and --execution-time."
            )
        table = read_table(fit, names=COLUMNS, sheet=sheet, encoding=encoding, decimal=decimal)
        return _fitted(table, weights, asked, path)
    if not len(singles) and not len(pairs):
        raise InputError("There are no faults. Give --independent T or --masked U:V for each, or --fit FILE.")
    scale = 1.0 if execution_time is None else positive("execution_time", execution_time)
    return _computed(Faults(singles, *pairs.T), weights, scale, asked, path)


def _pair(pair: tuple[float, float]) -> tuple[float, float]:
    if len(values := each(pair)) != 2:
        raise InputError(f"masked={pair!r} must be a pair: the parent's mean time and the delay.")
    return positive("masked", values[0]), positive("masked", values[1])


def _computed(
    faults: Faults, weights: Weights, scale: float, times: FloatArray, path: Path | None
) -> Exposure:
    none = np.empty(0)
    kinds = {
        "k": faults,
        "k_independent": Faults(faults.independent, none, none),
        "k_masked": replace(faults, independent=none),
        "k_unmasked": Faults(np.concatenate([faults.independent, faults.delays]), none, none),
    }

    def ratio(kind: Faults, at: FloatArray) -> FloatArray:
        return scale * exposure_ratio(kind, kind.shares(weights), at)[0]

    def rows(at: FloatArray) -> tuple[ExposureRow, ...]:
        columns = {name: ratio(kind, at) for name, kind in kinds.items() if len(kind.shares(weights))}
        columns |= {"time": at, "remaining": exposure_ratio(faults, faults.shares(weights), at)[1]}
        return tuple(
            ExposureRow(**{name: float(columns[name][i]) for name in columns}) for i in range(len(at))
        )

    means = np.concatenate([faults.independent, faults.parents, faults.delays])
    times = times if len(times) else np.linspace(0, 5 * means.max(), 11)
    if path:
        _plot(rows, max(5 * means.max(), times.max()), (), path)
    turns = find_turns(partial(ratio, faults), means.min() / 1e4, means.max() * 1e3)
    return Exposure(rows(times), turns, weights, None, (*ASSUMPTIONS, WEIGHTINGS[weights]))


def _fitted(table: Sheet, weights: Weights, asked: FloatArray, path: Path | None) -> Exposure:
    times, observed, read_as = read_observations(table)
    best = fit_exposure(times, observed, weights)
    ratio = partial(model_ratio, np.array(best.values), weights)

    def rows(at: FloatArray) -> tuple[ExposureRow, ...]:
        return tuple(map(ExposureRow, at.tolist(), ratio(at).tolist()))

    data = tuple(replace(row, observed=k) for row, k in zip(rows(times), observed.tolist(), strict=True))
    if path:
        _plot(rows, max([times.max(), *asked]), data, path)
    parameters = {
        name: None if name in best.loose else value for name, value in zip(NAMES, best.values, strict=True)
    }
    return Exposure(
        rows=rows(asked) if len(asked) else data,
        turns=find_turns(ratio, times[times > 0].min() / 10, times.max()),
        weights=weights,
        fit=ExposureFit(parameters, best.loose, best.sse, len(times), read_as),
        assumptions=(
            *ASSUMPTIONS,
            WEIGHTINGS[weights],
            "Errors in the observed K are independent and of one size.",
        ),
    )


def _plot(
    rows: Callable[[FloatArray], Sequence[ExposureRow]],
    last: float,
    observed: Sequence[ExposureRow],
    path: Path,
) -> None:
    from pfail.analyses.exposure.figures import draw_exposure
    from pfail.render.figures import save_figure

    # K changes fastest early on, so the points crowd there.
    save_figure(draw_exposure(rows(last * np.linspace(0, 1, 300) ** 2), observed), path)
