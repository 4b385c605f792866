"""Check that a fault taken from releases shows something that those releases did.

Undoing half of a refactoring makes a build that fails as no release ever failed. So the two releases between
which a difference lies are both run on inputs that its fault failed. If they mostly answer alike, the fault
is an artefact of the undoing, and is set apart.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

from pfail.engine import units
from pfail.engine.experiment import Experiment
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
    experiment: Experiment,
    faults: Sequence[Fault],
    releases: Collection[str],
    failing_inputs: Callable[[str, int], Counts],
    jobs: int,
) -> dict[int, str]:
    """Give the reason for each fault, by position, that its releases do not bear out.

    Only `releases`, those that the study names, and their successors are ever installed.
    """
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
    with closing(Slot(experiment)) as slot:
        inputs = {cell: units.draw(slot, *cell, cell[1] + 1)[0] for cell in set().union(*wanted.values())}
    with ThreadPoolExecutor(jobs) as threads:
        found = threads.map(
            lambda name: _outcomes(experiment, name, {at: inputs[at] for at in wanted[name]}), wanted
        )
        outcomes = dict(zip(wanted, found, strict=True))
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


def _outcomes(experiment: Experiment, requirement: str, inputs: Mapping[Cell, Inputs]) -> dict[Cell, Outcome]:
    """A release's outcome on each input; none if the study cannot be run on it."""
    job = experiment.job
    python = inspect_python(Path(job.python[0])) if job.python else None
    folder = str(install([requirement], dependencies=False, python=python))
    own = (*job.own_roots, folder)
    job = job._replace(own_roots=own, roots=(*own, *job.roots), files={})
    joined = Inputs(*([each[part][0] for each in inputs.values()] for part in range(3)))  # type: ignore[arg-type]
    with closing(WorkerProcess(job)) as worker:
        try:
            cells = worker.call(Worker.observe, joined, "probes").cells
        except InputError:
            return {}
    return {cell: seen.outcome for cell, seen in zip(inputs, cells, strict=True)}


def _alike(before: Outcome | None, after: Outcome | None, tolerance: float | None) -> bool:
    """Two crashes say nothing, since both releases may lack what the study calls."""
    return isinstance(before, tuple) and isinstance(after, tuple) and agree(before, after, tolerance)
