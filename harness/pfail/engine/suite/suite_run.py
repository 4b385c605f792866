"""Try a list of faults against a study's suite."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from pfail.engine.experiment import Blocks, Experiment, changes_of, make_experiment
from pfail.engine.pools.local import LocalPool, Pool
from pfail.engine.suite.baseline import Baseline
from pfail.engine.suite.identity import identify
from pfail.engine.suite.trials import Trials
from pfail.engine.suite.units import ask
from pfail.faults.model import Fault
from pfail.store.suite_journal import Journal
from pfail.store.suite_records import Status, SuiteRecord, Verdict
from pfail.study.model import Sources, Study
from pfail.worker.sandbox.gate import ANYWHERE, NETWORK
from pfail.worker.sandbox.mirror import Mirror
from pfail.worker.testing.messages import Catch, Exposure, Invocation, Suspect, Tests

_NAMED = 5


@dataclass(frozen=True)
class SuiteOptions:
    """With a `folder`, progress is kept there, and the same call resumes.

    `alter` makes another version of the project to try. The rest are the command's options.
    """

    jobs: int | None = None
    scheduler: str | None = None
    exhaustive: bool = False
    matrix: bool = False
    folder: Path | None = None
    alter: Callable[[Mirror], None] | None = None


def run_suite(
    study: Study,
    sources: Sources,
    faults: Sequence[Fault],
    options: SuiteOptions,
    progress: Callable[[float, float], None] = lambda done, total: None,
) -> SuiteRecord:
    experiment = make_experiment(study, sources, Blocks(sources), (), 0)
    identity = identify(study, sources, experiment.job, faults, options.exhaustive, options.matrix)
    with closing(Journal(options.folder, identity)) as journal:
        if not (faults or journal.record):
            journal.finish(SuiteRecord({}, (), {}, (), (), (), ()))
        if journal.record:
            return journal.record
        with closing(_open_pool(experiment, options)) as pool:
            invocation = Invocation(study.tests.pytest if study.tests else (), experiment.job.rights)
            suspects = [Suspect(changes_of(f.edits, sources), (f.file, f.line, f.column)) for f in faults]
            may_widen = study.subject.allow is None
            baseline = Baseline(pool, invocation, suspects, may_widen=may_widen, plainly=options.exhaustive)
            exposures = dict(zip((fault.id for fault in faults), baseline.exposures, strict=True))
            trials = Trials(
                pool,
                baseline,
                exposures,
                journal,
                progress,
                matrix=options.matrix,
                plainly=options.exhaustive,
            )
            trials.run()
            if baseline.survey.touched or baseline.survey.starts_programs:
                for future in [ask(pool, "close") for _ in range(pool.size)]:
                    future.result()
        survey, counted = baseline.survey, ~baseline.tests_of(baseline.set_aside)
        record = SuiteRecord(
            verdicts={
                fault: _verdict(one, journal.catches[fault], counted) for fault, one in exposures.items()
            },
            tests=tuple(test.id for test in survey.tests),
            set_aside=dict(sorted(baseline.set_aside.items())),
            block_counts=survey.block_counts,
            block_tests=tuple((tests & counted).bit_count() for tests in survey.entering),
            startup_counts=survey.startup_counts,
            notes=(*sources.python.notes, *_notes(baseline, trials, set(invocation.rights.granted))),
        )
        journal.finish(record)
        return record


def _open_pool(experiment: Experiment, options: SuiteOptions) -> Pool:
    if options.scheduler is None:
        return LocalPool(
            experiment, options.jobs or 2, ThreadPoolExecutor(options.jobs or 2), None, options.alter
        )
    from pfail.engine.pools.dask_client import ClusterPool

    return ClusterPool(experiment, options.scheduler)


def _verdict(exposure: Exposure, catch: Catch, counted: Tests) -> Verdict:
    reaching = (exposure.reaching & counted).bit_count()
    status: Status = "caught" if catch.tests else "missed" if reaching or exposure.at_startup else "unreached"
    return Verdict(status, catch.tests, catch.how, reaching)


def _notes(baseline: Baseline, trials: Trials, stated: set[str]) -> Iterator[str]:
    survey = baseline.survey
    if not any(survey.block_counts) and not any(survey.startup_counts):
        yield "The tests ran none of the source. Check that they import it, and not another copy of it."
    if survey.broken:
        yield f"pytest could not collect {_some(survey.broken)}, and is configured to go on without."
    if survey.touched:
        yield f"The tests touch {_some(survey.touched)} outside the project, so faulty builds could too."
    if widened := set(baseline.schedule.invocation.rights.granted) - stated:
        words = {NETWORK: "the network", ANYWHERE: "any file outside the project through other programs"}
        yield (
            f"The tests pass only if they may use {_some({words.get(grant, grant) for grant in widened})}, "
            "so faulty builds could too. To limit that, set allow under [subject]."
        )
    if baseline.shared:
        yield f"Faults were tried one at a time, because the tests always use {_some(baseline.shared)}."
    if baseline.delicate:
        yield (
            f"{_some(baseline.ids_of(baseline.delicate))} passes only on source without probes, so each "
            "fault that no other test catches was tried in plain pytest, which is slow."
        )
    if trials.contradicted:
        yield (
            f"Plain pytest contradicted a shortcut on {trials.contradicted}, so every fault was tried again "
            "with the whole suite. Tests may share something that pfail cannot see."
        )


def _some(names: set[str] | frozenset[str]) -> str:
    more = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
    return ", ".join(sorted(names)[:_NAMED]) + more
