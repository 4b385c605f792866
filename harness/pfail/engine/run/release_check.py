"""Check that a fault taken from releases shows something that those releases did.

Undoing half of a refactoring makes a build that fails as no release ever failed. So the two releases between
which a difference lies are both run on inputs that its fault failed. If they mostly answer alike, the fault
is an artefact of the undoing, and is set apart.
"""

from collections.abc import Callable, Collection, Sequence
from contextlib import closing
from pathlib import Path

from pfail.engine import units
from pfail.engine.bench import Bench
from pfail.engine.pools.slot import Slot
from pfail.engine.pools.worker_process import WorkerProcess
from pfail.errors import InputError
from pfail.faults.model import Fault
from pfail.store.records import Counts
from pfail.study.cache import install
from pfail.study.pythons.finding import inspect_python
from pfail.worker.answers.tokens import agree
from pfail.worker.messages import Inputs, Outcome
from pfail.worker.server import Worker

_SAMPLE = 8
"""Of each profile's failing inputs, the first so many."""

Cell = tuple[str, int]
"""A profile, and an input's index."""


def find_artefacts(
    bench: Bench,
    faults: Sequence[Fault],
    releases: Collection[str],
    failing_inputs: Callable[[str, int], Counts],
) -> dict[int, str]:
    """Give the reason for each fault, by position, that its releases do not bear out.

    Only `releases`, those that the study names, and their successors are ever installed.
    """
    experiment = bench.experiment
    samples: dict[int, list[Cell]] = {}
    wanted: dict[str, set[Cell]] = {}
    for number, fault in enumerate(faults):
        if pair := _between(fault, releases):
            samples[number] = [
                (profile, index)
                for profile in experiment.recipes
                for index in failing_inputs(profile, number)[:_SAMPLE].tolist()
            ]
            for release in pair if samples[number] else ():
                wanted.setdefault(release, set()).update(samples[number])
    if not wanted:
        return {}
    found = {name: bench.local_pool.submit(_outcomes, name, sorted(cells)) for name, cells in wanted.items()}
    outcomes = {name: future.result() for name, future in found.items()}
    reasons = {}
    for number, cells in samples.items():
        if cells:
            before, after = (outcomes[release] for release in _between(faults[number], releases))
            alike = sum(_alike(before.get(cell), after.get(cell), experiment.job.tolerance) for cell in cells)
            if 2 * alike > len(cells):
                reasons[number] = (
                    f"the two releases answer alike on {alike} of {len(cells)} inputs that it fails, so it "
                    "is probably part of a refactoring"
                )
    return reasons


def _between(fault: Fault, releases: Collection[str]) -> tuple[str, ...]:
    match fault.provenance.split():
        case [package, old, "to", new] if fault.origin == "release" and old in releases:
            return f"{package}=={old}", f"{package}=={new}"
    return ()


def _outcomes(slot: Slot, requirement: str, cells: Sequence[Cell]) -> dict[Cell, Outcome]:
    """A release's outcome on each input; none if the study cannot be run on it."""
    job = slot.experiment.job
    python = inspect_python(Path(job.python[0])) if job.python else None
    folder = str(install([requirement], dependencies=False, python=python))
    own = (*job.own_roots, folder)
    # The cache may lie in the project, whose snapshot is older than this install.
    job = job._replace(own_roots=own, roots=(*own, *job.roots), files={}, snapshot="")
    inputs = Inputs.joined([units.draw(slot, profile, index, index + 1)[0] for profile, index in cells])
    with closing(WorkerProcess(job)) as worker:
        try:
            seen = worker.call(Worker.observe, inputs, "probes").cells
        except InputError:
            return {}
    return {cell: each.outcome for cell, each in zip(cells, seen, strict=True)}


def _alike(before: Outcome | None, after: Outcome | None, tolerance: float | None) -> bool:
    """Two crashes say nothing, since both releases may lack what the study calls."""
    return isinstance(before, tuple) and isinstance(after, tuple) and agree(before, after, tolerance)
