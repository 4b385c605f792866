"""The vocabulary in which a growth model is defined: a curve, its axes, and the curves that it tends to.

A curve is written in scaled time s = t / T, where T is the end of testing, so no fit depends on the unit
of time. It is also written without its amplitude, which is solved for. Its functions take s as a row and
each parameter as a column, and so work out many candidates in one call.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from pfail.arrays import FloatArray

Parameters = dict[str, float]
Method = Literal["poisson", "binomial", "modules", "squares"]

_SCALES: dict[str, tuple[np.ufunc, np.ufunc]] = {
    "linear": (np.positive, np.positive),
    "log": (np.log, np.exp),
    # Logarithmic for large values, yet with a slope at 0, so that a search can arrive there.
    "log1p": (np.log1p, np.expm1),
}


@dataclass(frozen=True)
class Edge:
    """What an optimum at one end of an axis means. `lost` are the parameters that then have no estimate.

    Values `beyond` a given one are as good as the high end, even if one of them fits a shade better.
    """

    meaning: str
    lost: tuple[str, ...] = ()
    beyond: float = np.inf


@dataclass(frozen=True)
class Axis:
    """The range of one parameter, the values from which a search may start, and the scale it moves on."""

    low: float
    high: float
    starts: Sequence[float]
    scale: Literal["linear", "log", "log1p"] = "linear"
    at_low: Edge | None = None
    at_high: Edge | None = None

    def position(self, value: ArrayLike) -> FloatArray:
        return np.asarray(_SCALES[self.scale][0](value), dtype=float)

    def value(self, position: FloatArray) -> FloatArray:
        return np.asarray(_SCALES[self.scale][1](position), dtype=float)


@dataclass(frozen=True)
class Limit:
    """A simpler curve that this one becomes. `carry` gives this one's parameters that stay finite there."""

    when: str
    curve: "Curve"
    carry: Callable[[Mapping[str, float]], Parameters] = lambda limit: {}


def _endless(s: FloatArray, *values: FloatArray) -> FloatArray:
    return np.full_like(s, np.inf)


@dataclass(frozen=True, eq=False)
class Curve:
    """`mean(s, *values)` is the expected number of failures by s, up to a factor: the amplitude.

    `log_rate` is the logarithm of its slope, and `rest` the faults still unfound, under the same factor.
    `parameters(amplitude, T, *values)` gives the published parameters in the user's unit of time.
    With the method "binomial", `mean` is instead the cumulative hazard of each of N faults.

    Where a grid over the axes would not do, `starts()` lists rows of values to start from, and
    `cell(values)` gives the low and high values between which the likelihood is smooth. A curve whose
    slope jumps gives `summed_log_rate(*values)` over the timed failures, since no quadrature can follow it.
    """

    name: str
    axes: tuple[Axis, ...]
    mean: Callable[..., FloatArray]
    log_rate: Callable[..., FloatArray]
    parameters: Callable[..., Parameters]
    rest: Callable[..., FloatArray] = _endless
    limits: tuple[Limit, ...] = ()
    method: Method = "poisson"
    starts: Callable[[], FloatArray] | None = None
    cell: Callable[[FloatArray], tuple[FloatArray, FloatArray]] | None = None
    summed_log_rate: Callable[..., FloatArray] | None = None


def rate_axis(*, at_low: Edge | None = None, at_high: Edge | None = None) -> Axis:
    """A rate times T: from a curve that is still straight at T to one that is over almost at once."""
    starts = [0.01, 0.3, 1, 2, 3, 5, 8, 15, 30, *np.geomspace(1e2, 1e12, 11)]
    return Axis(1e-6, 1e15, starts, "log1p", at_low, at_high)
