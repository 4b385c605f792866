"""The hyper-geometric models, with and without imperfect debugging (Hou, Kuo and Chang, 1995).

Test instance i finds a share p_i of the faults present, and a share θ_i of its fixes bring a new fault.
The median period is one instance; a longer or shorter period counts as that many instances.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from pfail.analyses.growth.models import classic
from pfail.analyses.growth.models.curve import Axis, Curve, Edge, Limit, Parameters
from pfail.arrays import FloatArray
from pfail.tables.failures import Failures

_CONSTANT_RATE = replace(classic.CONSTANT_RATE, method="squares")
_FIRST_PERIOD = replace(classic.FIRST_PERIOD, method="squares")
_CERTAIN = 1 - 1e-12


def _instances(failures: Failures) -> FloatArray:
    return failures.ends / failures.usual_length


def _stepwise(
    failures: Failures,
    name: str,
    axes: tuple[Axis, ...],
    shares: Callable[..., tuple[FloatArray, FloatArray | float]],
    parameters: Callable[..., Parameters],
    limits: tuple[Limit, ...],
) -> Curve:
    """The curve of m = 1 when `shares(i, *values)` gives p_i and 1 − θ_i."""
    known = _instances(failures)
    # Forecasts go one instance at a time for ten times the log's length, then in growing strides.
    near = np.arange(1.0, 10 * known.size + 1)
    steps = np.concatenate(
        [[0], known, known[-1] + near, known[-1] + near[-1] * np.geomspace(1.02, 1e9, 900)]
    )

    def follow(s: FloatArray, values: tuple[FloatArray, ...]) -> tuple[FloatArray, FloatArray, FloatArray]:
        at = np.clip(np.searchsorted(steps, s * known[-1] * (1 - 1e-12)) - 1, 0, steps.size - 2)
        ends = steps[: at.max(initial=0) + 2]
        p, cured = np.broadcast_arrays(*shares(ends[1:], *values), ends[1:])[:2]
        cured = np.maximum(cured, 1e-100)
        decay = -np.log1p(-cured * np.clip(p, 0, _CERTAIN))
        whole = decay * np.diff(ends)
        present = np.exp(whole - np.cumsum(whole, axis=1))
        found = present * -np.expm1(-whole) / cured
        part = decay[:, at] * (s * known[-1] - ends[at])
        mean = (np.cumsum(found, axis=1) - found)[:, at] - present[:, at] * np.expm1(-part) / cured[:, at]
        rest = present[:, at] * np.exp(-part)
        return mean, rest * decay[:, at] / cured[:, at] * known[-1], rest

    return Curve(
        name,
        axes,
        mean=lambda s, *values: follow(s, values)[0],
        log_rate=lambda s, *values: np.log(follow(s, values)[1]),
        rest=lambda s, *values: follow(s, values)[2],
        parameters=parameters,
        limits=limits,
        method="squares",
    )


def hgdm_curve(failures: Failures) -> Curve:
    """With p constant, m(1 − (1 − p)^i) is Goel and Okumoto's curve."""
    return replace(
        classic.GOEL_OKUMOTO,
        name="hgdm",
        method="squares",
        parameters=lambda a, span, b: {"m": a, "p": -np.expm1(-b / _instances(failures)[-1])},
        limits=(
            Limit("m → ∞ and p → 0", _CONSTANT_RATE),
            Limit("p → 1", _FIRST_PERIOD, lambda limit: {"m": limit["a"], "p": 1.0}),
        ),
    )


def goel_okumoto_imperfect_curve(failures: Failures, beta: float) -> Curve:
    """A share β of all fixes bring a new fault. The counts cannot tell β from m, so β is given."""
    return replace(
        classic.GOEL_OKUMOTO,
        name="goel-okumoto-imperfect",
        method="squares",
        rest=lambda s, b: (1 - beta) * np.exp(-b * s),
        parameters=lambda a, span, b: {"m": a * (1 - beta), "phi": b / span / (1 - beta), "beta": beta},
        limits=(Limit("m → ∞ and phi → 0", _CONSTANT_RATE), Limit("phi → ∞", _FIRST_PERIOD)),
    )


def hgdm_linear_curve(failures: Failures) -> Curve:
    """p_i = e·i + f, searched as its first and last values, each times the number of instances."""
    first, last = _instances(failures)[[0, -1]]
    width = max(last - first, 1e-9)

    def line(i: FloatArray | float, early: FloatArray, late: FloatArray) -> FloatArray:
        return np.asarray((early + (late - early) * (i - first) / width) / last)

    def parameters(m: float, span: float, early: FloatArray, late: FloatArray) -> Parameters:
        intercept = float(line(0.0, early, late))
        return {"m": m, "e": float(line(1.0, early, late)) - intercept, "f": intercept}

    def axis(which: str) -> Axis:
        none, every = (Edge(f"p = {p} in the {which} period") for p in (0, 1))
        return Axis(0, last, (0.01, 0.1, 0.4, 1, 2, 4, 8, 20, 60), "log1p", none, every)

    trend = _stepwise(
        failures,
        "linear trend in the counts",
        (Axis(0, 1, (0.1, 0.3, 0.5, 0.7, 0.9), at_low=Edge("it ends at 0"), at_high=Edge("it starts at 0")),),
        lambda i, tilt: (1e-9 * line(i, 1 - tilt, tilt), 1.0),
        lambda m, span, tilt: {"first": 1e-9 * m * (1 - tilt) / last, "last": 1e-9 * m * tilt / last},
        limits=(),
    )
    return _stepwise(
        failures,
        "hgdm-linear",
        (axis("first"), axis("last")),
        lambda i, early, late: (line(i, early, late), 1.0),
        parameters,
        limits=(Limit("m → ∞ and p → 0", trend), Limit("p → 1", _FIRST_PERIOD)),
    )


def hgdm_imperfect_curve(failures: Failures) -> Curve:
    """θ_i = 1 / (1 + e^(ai+b)), searched as its steepness and the point where it passes one half."""
    last = _instances(failures)[-1]
    # With a above 8, θ is within 2% of 0 or 1 at every instance but one, and one value cannot fix two.
    sudden = Edge(
        "a → ∞: θ drops from 1 to 0 in one step, so a and b cannot be identified", ("a", "b"), beyond=8 * last
    )
    return _stepwise(
        failures,
        "hgdm-imperfect",
        (
            Axis(1e-6, last, (0.3, 0.7, 1.3, 2, 3, 5, 8, 15, 40), "log1p", at_high=Edge("p = 1")),
            Axis(0.01, 50 * last, (1, 4, 12, 40, 150), "log", at_high=sudden),
            Axis(-20, 20, (-0.2, 0, 0.03, 0.06, *np.linspace(0.1, 1, 13), 1.5)),
        ),
        lambda i, p, steep, half: (p / last, expit(steep * (i / last - half))),
        lambda m, span, p, steep, half: {"m": m, "p": p / last, "a": steep / last, "b": -steep * half},
        limits=(
            Limit("θ is 0 or constant, so that a and b cannot be identified", hgdm_curve(failures), dict),
        ),
    )


@dataclass(frozen=True)
class Debugging:
    """What imperfect debugging did, by period: the learning curve `theta`, and two measures of reliability.

    Each measure is the faults removed for good as a share of m: `observed` (R1) from the counts, and
    `expected` (R2) from the model's. `introduced` is Σθ_i·n_i.
    """

    theta: tuple[float, ...]
    observed: tuple[float, ...]
    expected: tuple[float, ...]
    introduced: float
    theta_is_s_shaped: bool
    expected_is_s_shaped: bool


def describe_debugging(
    failures: Failures, fitted: FloatArray, m: float, p: float, a: float, b: float
) -> Debugging:
    """`fitted` is the model's cumulative count at the end of each period."""
    theta = expit(-(a * _instances(failures) + b))
    found = np.diff(fitted, prepend=0.0)
    return Debugging(
        theta=tuple(theta.tolist()),
        observed=tuple((np.cumsum((1 - theta) * failures.counts) / m).tolist()),
        expected=tuple((np.cumsum((1 - theta) * found) / m).tolist()),
        introduced=float(theta @ found),
        theta_is_s_shaped=b < 0,
        expected_is_s_shaped=bool(np.log(p) <= np.log(-np.expm1(-a)) - a - b),
    )
