"""The study's statistics. Faults of one program are alike, so every interval resamples whole programs."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.stats import binom, binomtest

from pfail.arrays import FloatArray
from pfail.stats.bounds import find_peak, measured_rate

_ROUNDS = 500
_LOG_INTENSITIES = np.linspace(-30, 6, 721)
_RATES = -np.expm1(-np.exp(_LOG_INTENSITIES))


class Estimate(NamedTuple):
    """With a 95% interval."""

    value: float
    low: float
    high: float


def estimate(rows: pd.DataFrame, statistic: Callable[[pd.DataFrame], float]) -> Estimate:
    """By the percentile bootstrap."""
    rng = np.random.default_rng(0)
    programs = list(rows.groupby("program").indices.values())
    draws = rng.integers(len(programs), size=(_ROUNDS, len(programs)))
    values = [statistic(rows.iloc[np.concatenate([programs[at] for at in draw])]) for draw in draws]
    return Estimate(statistic(rows), *np.nanquantile(values, [0.025, 0.975], method="inverted_cdf"))


def share_of_programs(holds: pd.Series) -> Estimate:
    """By Clopper and Pearson, since a bootstrap has no width where all agree."""
    return Estimate(holds.mean(), *binomtest(int(holds.sum()), len(holds)).proportion_ci())


class LognormalOfCounts:
    """Fits a lognormal intensity to the plain inputs' counts, given that a fault failed on some and not all.

    So faults too rare to be seen do not shrink σ, and those that cannot fail do no harm. Its methods take
    any of the rows that it was made for.
    """

    def __init__(self, rows: pd.DataFrame) -> None:
        failures, inputs = (rows[name].to_numpy()[:, None] for name in ("plain_failures", "plain_inputs"))
        self._index = rows.index
        self._chances = binom.pmf(failures, inputs, _RATES)
        self._seen = np.maximum(-np.expm1(-inputs * np.exp(_LOG_INTENSITIES)) - _RATES**inputs, 0)

    def sigma(self, rows: pd.DataFrame) -> float:
        """Counts that are spread too evenly for any lognormal give ∞."""
        curvature = self._fit(rows)[0]
        return math.sqrt(-0.5 / curvature) if curvature else math.inf

    def expected_below(self, rows: pd.DataFrame, rate: float) -> float:
        """How many of the rows the fit puts below a rate, seen or not."""
        return self._fit(rows)[1][rate > _RATES].sum()

    def _fit(self, rows: pd.DataFrame) -> tuple[float, FloatArray]:
        """The coefficient of the square in the log density, and the rows expected at each rate."""
        rows = rows[(rows.plain_failures > 0) & (rows.plain_failures < rows.plain_inputs)]
        chosen, copies = np.unique(self._index.get_indexer(rows.index), return_counts=True)
        tables = self._chances[chosen], self._seen[chosen]
        powers = np.array([_LOG_INTENSITIES + 4, (_LOG_INTENSITIES + 4) ** 2])

        def density(parameters: FloatArray) -> FloatArray:
            heights = parameters @ powers
            return np.exp(np.maximum(heights - heights.max(), -300))

        def loss(parameters: FloatArray) -> tuple[float, FloatArray]:
            weights = density(parameters)
            own, seen = (table @ np.vstack([weights, weights * powers]).T for table in tables)
            slope = seen[:, 1:] / seen[:, :1] - own[:, 1:] / own[:, :1]
            return copies @ np.log(seen[:, 0] / own[:, 0]), copies @ slope

        best = minimize(loss, [0, -0.05], jac=True, bounds=[(-5, 5), (-5, 0)]).x
        weights = density(best)
        return best[1], weights * (copies @ (1 / (tables[1] @ weights)))


def peak(rates: FloatArray) -> float:
    """The greatest value over t of t·Σλ·exp(−λt), which every bound puts a constant on."""
    rates = rates[rates > 0]
    return find_peak(lambda time: measured_rate(rates, time), rates).height if rates.size else 0.0
