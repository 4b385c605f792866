"""Ohba's hyperexponential model (1984): classes of faults, each found at a rate of its own.

A class is weighted by its share of the failures expected by T, which the data settle, and not by its share
of the faults, which runs away as its rate tends to 0.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from pfail.analyses.growth.fitting.optimum import find_optimum
from pfail.analyses.growth.models.classic import GOEL_OKUMOTO
from pfail.analyses.growth.models.curve import Axis, Curve, Edge, Limit, Parameters, rate_axis
from pfail.arrays import FloatArray
from pfail.tables.failures import Failures

_MOST_CLASSES = 5
_STARTING_RATES = (1e7, 1e5, 1e4, 1e3, 200, 50, 15, 5, 2, 0.1)

_ONE_CLASS = replace(
    GOEL_OKUMOTO,
    name="hyperexponential",
    parameters=lambda a, span, b: {"a": a, "p1": 1.0, "b1": b / span},
)


def hyperexponential_curves(failures: Failures) -> Iterator[Curve]:
    """One class for each module that has failed, or else one class, then two, and so on."""
    failed = {name: part for name, part in failures.modules.items() if part.total}
    if len(failed) > 1:
        parts = list(failed.values())
        rates = [find_optimum(GOEL_OKUMOTO, part).values[0] for part in parts]
        start = np.array([[*rates, *(part.total / parts[0].total for part in parts[1:])]])
        yield replace(_mixture([f"[{name}]" for name in failed]), method="modules", starts=lambda: start)
        return
    curve = _ONE_CLASS
    for classes in range(2, _MOST_CLASSES + 1):
        yield curve
        fewer = Limit("two classes merge", curve)
        curve = replace(_mixture([str(at + 1) for at in range(classes)]), limits=(fewer,))
    yield curve


def _mixture(labels: Sequence[str]) -> Curve:
    classes = len(labels)

    def terms(values: Sequence[FloatArray]) -> tuple[FloatArray, FloatArray]:
        """The size and the rate of each class, along a new first axis."""
        rates = np.array(values[:classes])
        sizes = -1 / np.expm1(-rates)
        sizes[1:] *= np.array(values[classes:])
        return sizes, rates

    def mean(s: FloatArray, *values: FloatArray) -> FloatArray:
        sizes, rates = terms(values)
        return -np.asarray((sizes * np.expm1(-rates * s)).sum(axis=0))

    def left(power: int, s: FloatArray, *values: FloatArray) -> FloatArray:
        """The faults unfound, or with `power` 1 the rate at which they fail."""
        sizes, rates = terms(values)
        return np.asarray((sizes * rates**power * np.exp(-rates * s)).sum(axis=0))

    def parameters(amplitude: float, span: float, *values: FloatArray) -> Parameters:
        faults = float(terms(values)[0].sum())
        found = {"a": amplitude * faults}
        for label, size, b in zip(labels, *terms(values), strict=True):
            found |= {f"p{label}": float(size) / faults, f"b{label}": float(b) / span}
        return found

    def starts() -> FloatArray:
        weights = [ratio ** np.arange(1, classes) for ratio in (0.2, 1.0, 5.0)]
        rates = itertools.combinations(_STARTING_RATES, classes)
        return np.array([[*b, *w] for b, w in itertools.product(rates, weights)])

    sizes = ("a", *(f"p{label}" for label in labels))
    rate_axes = [
        rate_axis(
            at_low=Edge(f"a → ∞ and b{label} → 0: one class fails at a constant rate", (*sizes, f"b{label}")),
            at_high=Edge(f"b{label} → ∞: one class is found at once", (f"b{label}",)),
        )
        for label in labels
    ]
    return Curve(
        "hyperexponential",
        axes=(*rate_axes, *[Axis(1e-8, 1e8, (1,), "log")] * (classes - 1)),
        mean=mean,
        log_rate=lambda s, *values: np.log(left(1, s, *values)),
        rest=partial(left, 0),
        parameters=parameters,
        starts=starts,
    )
