"""The growth curves that have a closed form, and the simpler curves that are their limits."""

from dataclasses import replace

import numpy as np
from scipy.special import gammainc, gammaincc, gammaln

from pfail.analyses.growth.models.curve import Axis, Curve, Edge, Limit, rate_axis

CONSTANT_RATE = Curve(
    "constant rate",
    axes=(),
    mean=lambda s: s,
    log_rate=np.zeros_like,
    parameters=lambda a, span: {"rate": a / span},
)

RISING_RATE = Curve(
    "rate in proportion to time",
    axes=(),
    mean=lambda s: s**2 / 2,
    log_rate=np.log,
    parameters=lambda a, span: {"slope": a / span / span},
)

FIRST_PERIOD = Curve(
    "every fault found at once",
    axes=(),
    mean=np.sign,
    log_rate=lambda s: np.full_like(s, -np.inf),
    rest=lambda s: 1 - np.sign(s),
    parameters=lambda a, span: {"a": a},
)
_AT_ONCE = Limit("b → ∞", FIRST_PERIOD, lambda limit: {"a": limit["a"]})

_SHAPE = Axis(
    1e-3,
    1e3,
    starts=(0.1, 0.3, 0.6, 1, 1.6, 3, 8, 40),
    scale="log",
    at_high=Edge("shape → ∞: the failures come in one burst", lost=("shape", "rate")),
)

# Crow (1974). `scale` is the time by which one failure is expected.
POWER_LAW = Curve(
    "power law",
    axes=(replace(_SHAPE, at_high=None),),
    mean=lambda s, k: s**k,
    log_rate=lambda s, k: np.log(k) + (k - 1) * np.log(s),
    parameters=lambda a, span, k: {"scale": span * a ** (-1 / k), "shape": k},
    limits=(Limit("shape → 0", FIRST_PERIOD),),
)
_NEVER_LEVELS = Limit("a → ∞ and rate → 0", POWER_LAW, lambda limit: {"shape": limit["shape"]})

# Goel and Okumoto (1979).
GOEL_OKUMOTO = Curve(
    "goel-okumoto",
    axes=(rate_axis(),),
    mean=lambda s, b: -np.expm1(-b * s),
    log_rate=lambda s, b: np.log(b) - b * s,
    rest=lambda s, b: np.exp(-b * s),
    parameters=lambda a, span, b: {"a": a, "b": b / span},
    limits=(Limit("a → ∞ and b → 0", CONSTANT_RATE), _AT_ONCE),
)

# Yamada, Ohba and Osaki (1983).
DELAYED_S = Curve(
    "delayed-s",
    axes=(rate_axis(),),
    mean=lambda s, b: gammainc(2, b * s),
    log_rate=lambda s, b: 2 * np.log(b) + np.log(s) - b * s,
    rest=lambda s, b: (1 + b * s) * np.exp(-b * s),
    parameters=lambda a, span, b: {"a": a, "b": b / span},
    limits=(Limit("a → ∞ and b → 0", RISING_RATE), _AT_ONCE),
)

# Musa and Okumoto (1984).
MUSA_OKUMOTO = Curve(
    "musa-okumoto",
    axes=(rate_axis(at_high=Edge("b → ∞: nearly every failure comes at the start", lost=("a", "b"))),),
    mean=lambda s, b: np.log1p(b * s),
    log_rate=lambda s, b: np.log(b) - np.log1p(b * s),
    parameters=lambda a, span, b: {"a": a, "b": b / span},
    limits=(Limit("a → ∞ and b → 0", CONSTANT_RATE), Limit("a → 0 and b → ∞", FIRST_PERIOD)),
)

_PACE = Axis(1e-6, 1e15, starts=(0.01, 0.5, 1.5, 3, 6, 15, 1e2, 1e3, 1e5), scale="log1p")

# The rate is searched as c = rate / shape, the reciprocal of the mean, which the shape hardly disturbs.
GAMMA = Curve(
    "gamma",
    axes=(_SHAPE, _PACE),
    mean=lambda s, k, c: gammainc(k, k * c * s),
    log_rate=lambda s, k, c: k * np.log(k * c) - gammaln(k) + (k - 1) * np.log(s) - k * c * s,
    rest=lambda s, k, c: gammaincc(k, k * c * s),
    parameters=lambda a, span, k, c: {"a": a, "shape": k, "rate": k * c / span},
    limits=(_NEVER_LEVELS,),
)

# Goel (1985). F(t) = 1 − exp(−(rate·t)^shape), searched as c = (rate·T)^shape.
WEIBULL = Curve(
    "weibull",
    axes=(_SHAPE, replace(_PACE, high=1e100)),
    mean=lambda s, k, c: -np.expm1(-c * s**k),
    log_rate=lambda s, k, c: np.log(c * k) + (k - 1) * np.log(s) - c * s**k,
    rest=lambda s, k, c: np.exp(-c * s**k),
    parameters=lambda a, span, k, c: {"a": a, "shape": k, "rate": c ** (1 / k) / span},
    limits=(_NEVER_LEVELS,),
)

# Jelinski and Moranda (1972): each of N faults has the same constant hazard.
JELINSKI_MORANDA = replace(
    CONSTANT_RATE,
    name="jelinski-moranda",
    method="binomial",
    parameters=lambda a, span: {"phi": a / span},
    limits=(Limit("N → ∞ and phi → 0", CONSTANT_RATE), Limit("phi → ∞", FIRST_PERIOD)),
)

# Littlewood (1981): each has the hazard α / (β + t).
LITTLEWOOD = replace(
    MUSA_OKUMOTO,
    name="littlewood",
    axes=(rate_axis(at_high=Edge("beta → 0: nearly every failure comes at the start", ("alpha", "beta"))),),
    method="binomial",
    parameters=lambda a, span, b: {"alpha": a, "beta": span / b},
    limits=(
        Limit("N → ∞ and alpha → 0", MUSA_OKUMOTO, lambda limit: {"beta": 1 / limit["b"]}),
        Limit("alpha → ∞ and beta → ∞", JELINSKI_MORANDA, lambda limit: {"N": limit["N"]}),
    ),
)
