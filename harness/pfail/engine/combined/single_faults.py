"""Try each fault alone, in an ordinary run, before several are switched on together."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pfail.arrays import FloatArray
from pfail.engine.bench import Progress
from pfail.engine.combined.combinations import Combinations
from pfail.engine.conditions import Conditions
from pfail.engine.run.workload import Options, StudyRun
from pfail.errors import InputError
from pfail.faults.collecting import collect_faults
from pfail.stats.intervals import failure_rates
from pfail.store.reading import open_run
from pfail.store.records import Run
from pfail.study.model import Sources, Study
from pfail.study.sources import locate_sources

STOP_AFTER = 30
"""Enough failures for a rate. Only faults that testing finds at once have more, and their hangs are dear."""


@dataclass(frozen=True)
class Singles:
    """What each fault did alone. `failed` has a row for each fault and a column for each input drawn.

    A fault that fails often was stopped early: `tried[fault]` is the first input that it did not meet.
    """

    failed: NDArray[np.bool_]
    tried: NDArray[np.intp]
    rates: FloatArray

    def passes(self, fault: int, index: int) -> bool:
        """Whether the fault alone is known to pass an input."""
        return bool(index < self.tried[fault] and not self.failed[fault, index])


@dataclass(frozen=True)
class Trials:
    """A run under one profile. `inputs` are the indexes of those not excluded.

    `usable` leaves out the faults that failed on every input that they met, as one that does not import does.
    `conditions` are those that the run settled on.
    """

    study: Study
    sources: Sources
    run: Run
    profile: str
    combinations: Combinations
    singles: Singles
    inputs: list[int]
    usable: list[int]
    conditions: Conditions

    @property
    def failing(self) -> frozenset[int]:
        return frozenset(fault for fault in self.usable if self.singles.failed[fault].any())


@contextmanager
def tried_alone(
    study: Study, profile: str, inputs: int, seed: int, folder: Path, jobs: int | None, progress: Progress
) -> Iterator[Trials]:
    """Make or resume the run in `folder`, which stays locked meanwhile."""
    sources = locate_sources(study)
    faults = collect_faults(study, sources, seed=seed).faults
    if not faults:
        raise InputError(f"{study.file}: there are no faults. Give a catalogue or mutate under [faults].")
    options = Options((profile,), inputs, seed, folder, jobs, "probes", False, STOP_AFTER, None)
    with closing(StudyRun(study, options, progress).run()) as store:
        run = open_run(store.folder)
        results = run.profiles[profile].faults
        yield Trials(
            study=study,
            sources=sources,
            run=run,
            profile=profile,
            combinations=Combinations(faults, sources),
            singles=_singles(run, profile),
            inputs=np.setdiff1d(np.arange(inputs), run.excluded_inputs(profile)).tolist(),
            usable=[fault for fault, result in enumerate(results) if result.failures < result.inputs],
            conditions=Conditions.stored(store.conditions()),
        )


def _singles(run: Run, profile: str) -> Singles:
    measured = run.profiles[profile]
    failed = np.zeros((len(run.faults), measured.inputs), np.bool_)
    tried = np.full(len(run.faults), measured.inputs, np.intp)
    for fault, result in enumerate(measured.faults):
        indexes = run.failing_inputs(profile, fault)
        failed[fault, indexes] = True
        if result.stopped:
            tried[fault] = indexes[-1] + 1
    counts = np.array([(each.failures, each.inputs, each.stopped) for each in measured.faults])
    return Singles(failed, tried, failure_rates(*counts.T).value)
