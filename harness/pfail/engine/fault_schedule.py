"""Decide which inputs each fault must be tried on, and try them."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pfail.engine import units
from pfail.engine.bench import Bench
from pfail.engine.experiment import Blocks
from pfail.engine.flows import Flow, results_of
from pfail.engine.observed import Observed
from pfail.engine.pools.local import FORK_WORTH_SECONDS, Pool, share_out
from pfail.engine.pools.shared_batch import SharedBatch
from pfail.store.records import Counts
from pfail.worker.messages import NO_LIMIT, Build, Change, Trial

_PLANS_TO_A_UNIT = 64
_KEPT_SOURCE = 64 << 20
"""Characters of faulty files whose code may be kept."""
_SWAP_SECONDS = 0.0003
_WORTH_SCOUTING = 48
"""A fault that fewer inputs reach is simply tried on them."""
_SCOUTED_INPUTS = 1000


class Target(NamedTuple):
    """A build, and the blocks of which an input must reach one to meet its edits.

    None if that is not proven.
    """

    build: Build
    gates: list[int] | None


def plan_targets(
    bench: Bench,
    faults: Sequence[tuple[Change, ...]],
    blocks: Blocks,
    imported: Counts,
    room: int = _KEPT_SOURCE,
) -> Flow[list[Target]]:
    """`imported` counts each block's executions during import. The faults share `room` for compiled files."""
    job = bench.experiment.job
    if (bench.experiment.exhaustive or bench.conditions.careful) and not job.is_in_order:
        return [Target(Build(changes), None) for changes in faults]
    step, share = _PLANS_TO_A_UNIT, room // max(len(faults), 1)
    groups = yield from results_of(
        bench.pool.submit(units.plan, faults[at : at + step], share) for at in range(0, len(faults), step)
    )
    targets = []
    for build in (build for group in groups for build in group):
        build = build._replace(scout=None) if job.replay else build
        gates, entries = (
            [blocks.number(place) for place in places] for places in (build.gates or (), build.entries)
        )
        if build.gates is None or None in gates or None in entries:
            scout = build.scout if build.gates is None else None  # That of a table needs no gates.
            targets.append(Target(Build(build.changes, scout=scout), _whole_files(build, blocks, imported)))
            continue
        # A function that ran during import may have left closures behind, or results.
        swap = not imported[np.array(entries, np.intp)].any()
        scout = None if imported[np.array(gates, np.intp)].any() else build.scout
        targets.append(
            Target(build._replace(swap=swap, scout=scout), [gate for gate in gates if gate is not None])
        )
    return targets


def _whole_files(build: Build, blocks: Blocks, imported: Counts) -> list[int] | None:
    """An edit of any kind needs its file to run, which the import may leave to some inputs, or to none."""
    files = [blocks.of_file(change.file) for change in build.changes]
    gates = [block for file in files for block in file]
    return gates if files and all(files) and not imported[gates].any() else None


class FaultSchedule:
    """Tries targets on one profile's chunks, and learns what each costs, to share them out evenly."""

    def __init__(self, pool: Pool, targets: Sequence[Target]) -> None:
        self._pool = pool
        self._targets = targets
        self._scouted: dict[bool, list[int]] = {False: [], True: []}
        """The faults in expressions that have been scouted for, and those in tables."""
        self._reached = np.zeros(len(targets))
        self._failed = np.zeros(len(targets))
        self._tried = np.zeros(len(targets))
        self._inputs = np.zeros(len(targets))
        self._seconds = np.zeros(len(targets))
        self._setup_seconds = np.zeros(len(targets))

    def run(
        self,
        observed: Observed,
        shared: SharedBatch,
        allowed: Mapping[int, int],
        only: Mapping[int, NDArray[np.bool_]] | None = None,
        later: int = 0,
        patience: float = 0,
    ) -> Flow[dict[int, Trial]]:
        """Try each target that `allowed` names, up to that many failures. A trial's time is all it took.

        `only` marks, for some of them, the inputs that they are to be tried on. So many inputs come
        `later`, and can keep a worker busy that has finished early.
        """
        builds = {number: self._targets[number].build._replace(patience=patience) for number in allowed}
        needed = {number: observed.reaching(self._targets[number].gates) for number in allowed}
        needed |= {number: needed[number] & mask for number, mask in (only or {}).items()}
        reached = [mask.sum() for mask in needed.values()]
        # Most faults in functions fail at once, which is cheap to find out. One in a table takes an import.
        for of_tables in (True, False) if self._reached.any() else (True,):
            yield from self._scout(shared, needed, of_tables=of_tables)
        positions = {number: np.flatnonzero(mask) for number, mask in needed.items() if mask.any()}
        size = len(observed.included)
        groups = self._groups(positions, allowed, observed.seconds / size, later / size)
        results = yield from results_of(
            self._pool.submit(units.attempt, shared, [(builds[n], positions[n], allowed[n]) for n in group])
            for group in groups
        )
        trials = {}
        self._reached[list(needed)] += reached
        self._inputs[list(allowed)] += size
        for group, outcomes in zip(groups, results, strict=True):
            for number, (trial, seconds) in zip(group, outcomes, strict=True):
                trials[number] = trial._replace(seconds=seconds)
                self._failed[number] += len(trial.failures)
                self._tried[number] += len(positions[number])
                self._seconds[number] += max(trial.seconds - _SWAP_SECONDS, 0)
                self._setup_seconds[number] = seconds - trial.seconds + _SWAP_SECONDS
        return trials

    def cost(self, numbers: list[int]) -> tuple[float, float]:
        """The seconds that these targets have needed for each chunk, and for each input on top of that."""
        each = self._seconds[numbers] / np.maximum(self._inputs[numbers], 1)
        return float(self._setup_seconds[numbers].sum()), float(each.sum())

    def _scout(
        self, shared: SharedBatch, needed: dict[int, NDArray[np.bool_]], *, of_tables: bool
    ) -> Flow[None]:
        """Strike from `needed` the inputs that meet no changed value, or read no changed entry."""
        worthwhile = {
            number
            for number, mask in needed.items()
            if (scout := self._targets[number].build.scout)
            and scout.of_table == of_tables
            and 3 * self._failed[number] <= self._reached[number]
            and mask.sum() >= (1 if of_tables else _WORTH_SCOUTING)
        }
        # The list only grows, so that workers can keep their build of it.
        scouted = self._scouted[of_tables] = sorted(worthwhile.union(self._scouted[of_tables]))
        if len(worthwhile) < 2:
            return
        scouts = [scout for number in scouted if (scout := self._targets[number].build.scout)]
        active = [number in worthwhile for number in scouted]
        positions = np.flatnonzero(np.any([needed[number] for number in worthwhile], axis=0))
        each = _SCOUTED_INPUTS * self._pool.unit_seconds / FORK_WORTH_SECONDS
        parts = np.array_split(positions, min(self._pool.size, math.ceil(len(positions) / each)))
        results = yield from results_of(
            self._pool.submit(units.scout, shared, scouts, active, part) for part in parts
        )
        for number, alike in zip(scouted, np.any(results, axis=0), strict=True):
            if number in worthwhile:
                needed[number] = needed[number] & ~alike

    def _groups(
        self,
        positions: Mapping[int, units.Positions],
        allowed: Mapping[int, int],
        oracle_seconds: float,
        later_chunks: float,
    ) -> list[list[int]]:
        costs = {}
        for number, chosen in positions.items():
            each = self._seconds[number] / self._tried[number] if self._tried[number] else oracle_seconds
            inputs = float(len(chosen))
            if allowed[number] != NO_LIMIT:  # It will stop early if it fails as often as it has so far.
                inputs = min(inputs, allowed[number] * (self._tried[number] + 4) / (self._failed[number] + 1))
            costs[number] = max(self._setup_seconds[number], _SWAP_SECONDS) + each * inputs
        return share_out(self._pool, costs, later_chunks)
