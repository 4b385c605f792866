"""The fault exposure ratio K(t) = −T_L·R′(t)/R(t) (Wu and Malaiya, 1993), with T_L = 1: time is in
executions.

R is the share of faults not yet found. An independent fault is found after an exponential time. A masked
fault can be found only after its parent (mean time u), with a further exponential delay (mean v).
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import exprel

from pfail.arrays import FloatArray

Weights = Literal["time", "equal"]


@dataclass(frozen=True)
class Faults:
    """Mean detection times. `parents[i]` and `delays[i]` are the u and v of one masked fault."""

    independent: FloatArray
    parents: FloatArray
    delays: FloatArray

    def shares(self, weights: Weights) -> FloatArray:
        """What each fault, independent ones first, adds to R(0).

        The paper's R weights an independent fault by t_i·Σt_j and a masked one by u·v.
        """
        if weights == "equal":
            return np.ones(len(self.independent) + len(self.parents))
        return np.concatenate([self.independent * self.independent.sum(), self.parents * self.delays])


def exposure_ratio(faults: Faults, shares: FloatArray, times: FloatArray) -> tuple[FloatArray, FloatArray]:
    """K and R at each time, with R(0) = 1.

    K is the faults' hazards, averaged by the chance that each is still there. With rates a ≤ b, a masked
    fault's chance is exp(−at)·(1 + a·g), where g = (1 − exp(−(b − a)t)) / (b − a). That form subtracts no
    near-equal terms when u ≈ v, and the slowest exp(−at) cancels before it can underflow.
    """
    t = times[:, None]
    a = 1 / np.maximum(faults.parents, faults.delays)
    b = 1 / np.minimum(faults.parents, faults.delays)
    g = t * exprel(-(b - a) * t)
    single = np.ones((len(times), len(faults.independent)))
    hazards = np.hstack([single / faults.independent, b * (a * g / (1 + a * g))])
    decays = np.concatenate([1 / faults.independent, a])
    slowest = decays.min()
    present = shares / shares.sum() * np.hstack([single, 1 + a * g]) * np.exp(-(decays - slowest) * t)
    total = present.sum(axis=1)
    return (present * hazards).sum(axis=1) / total, total * np.exp(-slowest * times)


@dataclass(frozen=True)
class Turn:
    kind: Literal["dip", "peak"]
    time: float
    k: float


def find_turns(curve: Callable[[FloatArray], FloatArray], first: float, last: float) -> tuple[Turn, ...]:
    """The dips and peaks of K between two positive times. A wiggle no larger than rounding makes is none."""
    times = np.geomspace(first, last, 2 + math.ceil(50 * math.log(last / first)))
    values = curve(times)
    steps = np.diff(values)
    moves = np.flatnonzero(np.abs(steps) > 1e-11 * values[1:])
    turns = []
    for before, after in itertools.pairwise(moves):
        if (steps[before] > 0) != (steps[after] > 0):
            sign = np.sign(steps[after])
            best = minimize_scalar(
                lambda log_time, sign=sign: sign * curve(np.exp([log_time]))[0],
                bounds=np.log(times[[before, after + 1]]),
                options={"xatol": 1e-8},
            )
            turns.append(Turn("dip" if sign > 0 else "peak", math.exp(best.x), float(sign * best.fun)))
    return tuple(turns)
