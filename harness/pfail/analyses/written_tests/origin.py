"""The study that a run came from, made ready to run again."""

from dataclasses import dataclass

from pfail.engine.conditions import Conditions
from pfail.engine.experiment import Blocks, Experiment, choose_profiles, make_experiment
from pfail.engine.run.identity import identify
from pfail.errors import InputError
from pfail.faults.collecting import collect_faults
from pfail.faults.model import Fault
from pfail.store.records import Run
from pfail.study.loading import load_study
from pfail.study.model import Sources, Study
from pfail.study.sources import locate_sources
from pfail.text import listed


@dataclass(frozen=True)
class Origin:
    """`faults` follows `Run.faults`, and `experiment` is under the run's conditions."""

    study: Study
    sources: Sources
    blocks: Blocks
    faults: tuple[Fault, ...]
    experiment: Experiment
    conditions: Conditions


def origin_of(run: Run) -> Origin:
    """The study as the run's command names it from here, or else where it lay then."""
    try:
        return _prepared(run, run.command[2])
    except InputError:
        if not run.study_file:
            raise
        return _prepared(run, run.study_file)


def _prepared(run: Run, reference: str) -> Origin:
    study = load_study(reference)
    sources = locate_sources(study)
    blocks = Blocks(sources)
    experiment = make_experiment(study, sources, blocks, choose_profiles(study, run.profiles), run.seed)
    faults = collect_faults(study, sources, seed=run.seed).faults
    if "--fault" in run.command:
        faults = tuple(fault for fault in faults if fault.id in {each.id for each in run.faults})
    identity = identify(study, sources, experiment, faults, run.stop_after)
    if changed := [part for part, digest in run.hashes.items() if identity[part] != digest]:
        raise InputError(
            f"{study.file} has changed in its {listed(changed)} since the run in {run.folder}. "
            "Run it again, and write tests from the new run."
        )
    conditions = Conditions.stored(run.conditions) if run.conditions else Conditions.stated(study.subject)
    return Origin(study, sources, blocks, faults, conditions.applied(experiment), conditions)
