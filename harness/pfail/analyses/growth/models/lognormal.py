"""Mullen's lognormal model (1998): H(t) = a(1 − E[exp(−λt)]), where the rates λ are lognormal.

The expectation is a sum over a fixed ladder of rates, so that many candidates cost one matrix product.
The trapezoidal rule is right to six digits or more there, provided that nothing is cut off sharply: the
ladder fades out at both ends, and what fades is added back in closed form. A lognormal too narrow for
the ladder is summed by Gauss-Hermite quadrature instead.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import numpy as np
from scipy.special import log_ndtr, ndtr

from pfail.analyses.growth.models.classic import FIRST_PERIOD, GOEL_OKUMOTO, POWER_LAW
from pfail.analyses.growth.models.curve import Axis, Curve, Edge, Limit
from pfail.arrays import FloatArray

_Part = Literal["mean", "rate", "rest"]
_KERNELS: dict[_Part, Callable[[FloatArray, FloatArray], FloatArray]] = {
    "mean": lambda rate, s: -np.expm1(-rate * s),
    "rate": lambda rate, s: rate * np.exp(-np.minimum(rate * s, 200)),
    "rest": lambda rate, s: np.exp(-np.minimum(rate * s, 200)),
}
_STEP, _NARROW = 0.4, 0.5
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(24)


def _expect(part: _Part, s: FloatArray, tilt: FloatArray, variance: FloatArray) -> FloatArray:
    mu, sigma = tilt * (1 + variance), np.sqrt(variance)
    narrow = sigma[:, 0] < _NARROW
    result = np.empty((len(mu), s.size))
    if narrow.any():
        rates = np.exp(mu[narrow] + sigma[narrow] * _NODES)
        result[narrow] = _WEIGHTS / _WEIGHTS.sum() @ _KERNELS[part](rates[:, :, None], s)
    if not narrow.all():
        result[~narrow] = _on_ladder(part, s, mu[~narrow], sigma[~narrow])
    return result


def _on_ladder(part: _Part, s: FloatArray, mu: FloatArray, sigma: FloatArray) -> FloatArray:
    # Rates below e^slow are found in proportion to time; those above e^fast are found at once.
    slow, fast = -np.log(s.max(initial=1)) - 21, 9 - np.log(s[s > 0].min(initial=1))
    x = np.arange(slow - 7, fast + 7, _STEP)
    weights = np.exp(-(((x - mu) / sigma) ** 2) / 2) * (_STEP / np.sqrt(2 * np.pi) / sigma)
    total: FloatArray = weights * ndtr(x - slow) * ndtr(fast - x) @ _KERNELS[part](np.exp(x)[:, None], s)
    blur = np.sqrt(1 + sigma**2)
    slow_rate: FloatArray = np.exp(mu + sigma**2 / 2 + log_ndtr((slow - mu - sigma**2) / blur))
    fast_share: FloatArray = ndtr((mu - fast) / blur)
    if part == "rate":
        return total + slow_rate
    if part == "mean":
        return total + slow_rate * s + fast_share * (s > 0)
    slow_share: FloatArray = ndtr((slow - mu) / blur)
    return np.asarray(total + slow_share + fast_share * (s == 0))


_CONCAVE_POWER_LAW = replace(POWER_LAW, axes=(Axis(1e-3, 1, (0.1, 0.3, 0.6, 0.9), "log"),))

# μ is searched as tilt = μ / (1 + σ²). As σ grows with the tilt held, the curve tends to t^−tilt.
LOGNORMAL = Curve(
    "lognormal",
    axes=(
        Axis(-14, 30, starts=(-3, -1.5, -1, -0.7, -0.5, -0.3, -0.15, 0, 0.2, 0.5, 1, 2, 4)),
        Axis(
            0,
            900,
            starts=(0.2, 1, 3, 8, 20, 60),
            scale="log1p",
            at_high=Edge("sigma → ∞", lost=("a", "mu", "sigma")),
        ),
    ),
    mean=lambda s, tilt, variance: _expect("mean", s, tilt, variance),
    log_rate=lambda s, tilt, variance: np.log(_expect("rate", s, tilt, variance)),
    rest=lambda s, tilt, variance: _expect("rest", s, tilt, variance),
    parameters=lambda a, span, tilt, variance: {
        "a": a,
        "mu": tilt * (1 + variance) - np.log(span),
        "sigma": np.sqrt(variance),
    },
    limits=(
        Limit("mu → ∞", FIRST_PERIOD, lambda limit: {"a": limit["a"]}),
        Limit("sigma → 0", GOEL_OKUMOTO, lambda go: {"a": go["a"], "mu": np.log(go["b"]), "sigma": 0.0}),
        Limit("a → ∞ and sigma → ∞", _CONCAVE_POWER_LAW),
    ),
)
