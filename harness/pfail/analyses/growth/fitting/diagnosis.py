"""What kind of optimum a fit reached, and which of its parameters are estimates at all."""

import itertools
import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pfail.analyses.growth.fitting.optimum import TIE, Optimum
from pfail.analyses.growth.models.curve import Edge, Limit, Parameters

Status = Literal["converged", "boundary", "no-estimate"]

# So many faults for each failure seen is no estimate: the curve has not begun to level off.
COUNTLESS = 1000
# With less curvature than this, a parameter can change severalfold at no cost in likelihood.
_FLAT = 1e-3
_STEP = 3e-4


@dataclass(frozen=True)
class Diagnosis:
    """A parameter with no estimate is None. `limit` names the simpler curve that the model became."""

    status: Status
    parameters: dict[str, float | None]
    reason: str | None = None
    limit: str | None = None
    limit_parameters: dict[str, float | None] | None = None


@np.errstate(all="ignore")
def diagnose(optimum: Optimum, models: Collection[str]) -> Diagnosis:
    """A limit is a boundary if it is one of the `models`; otherwise the model has no finite estimate."""
    surface = optimum.surface
    found = surface.parameters(optimum.point)
    if optimum.reached:
        return _at_limit(found, *optimum.reached, models)
    if surface.failures.is_counts and surface.failures.ends.size < len(surface.axes):
        reason = f"{len(surface.axes)} parameters cannot be told apart with fewer periods than that"
        return Diagnosis("no-estimate", dict.fromkeys(found), reason)
    edges = _edges(optimum, found)
    lost = {name for edge in edges.values() for name in edge.lost}
    reasons = [edge.meaning for edge in edges.values()]
    left = surface.remaining(optimum.point[None])[0]
    countless = COUNTLESS * surface.total < left < math.inf
    if countless and not lost:
        lost = set(found)
        reasons.append(f"the best fit has over {COUNTLESS} faults for each failure seen")
    if loose := [name for name in _loose(optimum, found, edges) if name not in lost]:
        reasons.append(f"the data cannot tell apart different values of {', '.join(loose)}")
    if not reasons:
        return Diagnosis("converged", dict(found))
    kept = {name: None if name in {*lost, *loose} else value for name, value in found.items()}
    nothing = countless or loose or len(lost) == len(found)
    return Diagnosis("no-estimate" if nothing else "boundary", kept, "; ".join(reasons))


def _at_limit(found: Parameters, limit: Limit, optimum: Optimum, models: Collection[str]) -> Diagnosis:
    inner = diagnose(optimum, models)
    leader = optimum.leader.surface.curve.name
    reason = f'as {limit.when}, it becomes "{limit.curve.name}"'
    if inner.reason and limit.curve.name in models:
        reason += f"; there, {inner.reason}"
    carried = limit.carry(
        {name: math.nan if value is None else value for name, value in inner.parameters.items()}
    )
    kept = {
        name: float(carried[name]) if math.isfinite(carried.get(name, math.nan)) else None for name in found
    }
    status: Status = "boundary" if leader in models and inner.status != "no-estimate" else "no-estimate"
    if inner.limit:
        return replace(inner, status=status, parameters=kept, reason=reason)
    return Diagnosis(status, kept, reason, leader, inner.parameters)


def _edges(optimum: Optimum, found: Parameters) -> dict[int, Edge]:
    """The axes along which the optimum can be moved to the very end at no cost."""
    surface, edges = optimum.surface, {}
    unnamed = Edge("the best fit lies beyond every finite value that was tried", lost=tuple(found))
    for at, axis in enumerate(surface.searched):
        moved = np.tile(optimum.point[: len(surface.searched)], (2, 1))
        moved[:, at] = axis.position([axis.low, axis.high])
        for score, edge in zip(surface.score(moved), (axis.at_low, axis.at_high), strict=True):
            if score >= optimum.score - TIE or (edge and optimum.values[at] > edge.beyond):
                edges[at] = edge or unnamed
    return edges


def _loose(optimum: Optimum, found: Parameters, edges: Collection[int]) -> list[str]:
    """The parameters that change along a direction in which the fit is flat."""
    surface = optimum.surface
    point = optimum.point[: len(surface.searched)]
    if not point.size:
        return []
    low, high = surface.cell(point)
    inside = (point - low > 2 * _STEP) & (high - point > 2 * _STEP)
    free = np.eye(point.size)[[at for at in np.flatnonzero(inside) if at not in edges]]
    if not len(free):
        return []
    corners = [
        point + _STEP * (up * one + across * other)
        for one, other, up, across in itertools.product(free, free, (1, -1), (1, -1))
    ]
    scores = surface.score(np.array(corners)).reshape(len(free), len(free), 4)
    curvature = -(scores @ np.array([1, -1, -1, 1])) / (2 * _STEP) ** 2
    if not np.isfinite(curvature).all():
        return []
    sizes, directions = np.linalg.eigh(curvature)
    changed = set()
    for direction in directions.T[sizes < _FLAT] @ free:
        moved = surface.parameters(surface.complete(np.clip(point + 0.01 * direction, low, high)[None])[0])
        changed |= {name for name in found if not math.isclose(moved[name], found[name], rel_tol=1e-4)}
    return [name for name in found if name in changed]
