"""A whole run: prepare, measure every profile, and start again if its conditions prove wrong."""

import platform
import warnings
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from pfail.engine import audits, remarks, units
from pfail.engine.conditions import Conditions, review_chunk, review_pilots, until_settled
from pfail.engine.exclusions import Exclusions
from pfail.engine.experiment import Blocks, Experiment, changes_of, make_experiment
from pfail.engine.fault_schedule import Target, plan_targets
from pfail.engine.identity import fingerprints, identify
from pfail.engine.pools.local import Flow, Flows, LocalPool, Pool, usable_cores
from pfail.engine.profile_run import PILOT_INPUTS, ProfileRun, Work
from pfail.engine.release_check import find_artefacts
from pfail.engine.repeats import first_draws
from pfail.errors import InputError, InputWarning
from pfail.faults.collecting import collect_faults
from pfail.faults.editing import diff
from pfail.faults.model import Fault, FaultSet
from pfail.store.chunks import Header, ProfileHeader
from pfail.store.folders import claim, mixing_refused
from pfail.store.records import BlockRecord, FaultRecord
from pfail.store.writing import Store
from pfail.study.model import Sources, Study
from pfail.study.pythons.model import Python
from pfail.study.requirements import coverage_folder
from pfail.study.sources import locate_sources
from pfail.version import __version__
from pfail.worker.messages import Build, CounterName, Reconsider
from pfail.worker.sandbox.landlock import missing_protection

Progress = Callable[[float, float], None]


@dataclass(frozen=True)
class Options:
    """The options of `pfail.run`, checked."""

    profiles: tuple[str, ...]
    inputs: int
    seed: int
    out: Path | None
    jobs: int | None
    counter: CounterName
    exhaustive: bool
    stop_after: int | None
    scheduler: str | None
    explore: int | None = None
    """The size of the first stage of `--rare`, and None for a plain run."""


def open_pool(experiment: Experiment, jobs: int | None, scheduler: str | None) -> Pool:
    if scheduler is None:
        return LocalPool(experiment, jobs)
    from pfail.engine.pools.dask_client import ClusterPool

    return ClusterPool(experiment, scheduler)


class StudyRun:
    def __init__(self, study: Study, options: Options, progress: Progress, *, careful: bool = False) -> None:
        self._study = study
        self._options = options
        self._progress = progress
        self._stated = replace(Conditions.stated(study.subject), careful="every result" if careful else None)
        self._store: Store | None = None
        self._first_stage = None
        if options.explore:
            from pfail.engine.first_stage import FirstStage  # A plain run does not wait for its libraries.

            self._first_stage = FirstStage(study, options.profiles, options.explore)
        self._sources = locate_sources(study)
        self._blocks = Blocks(self._sources)
        experiment = make_experiment(study, self._sources, self._blocks, options.profiles, options.seed)
        self._inputs = {name: each.available(options.inputs) for name, each in experiment.recipes.items()}
        tracer = coverage_folder(self._sources.python)
        if options.counter == "coverage" and not tracer:
            raise InputError(
                f"--counter coverage needs coverage.py 7.10 or later with its C tracer, which "
                f"{self._sources.python.executable} lacks, and none could be installed. Install it there, "
                "or leave the option out."
            )
        job = experiment.job._replace(coverage_folder=str(tracer) if tracer else None)
        self._experiment = replace(
            experiment, job=job, counter=options.counter, exhaustive=options.exhaustive
        )

    def run(self) -> Store:
        """Measure, and return the finished store, which keeps its folder locked until it is closed."""
        if missing := missing_protection():
            warnings.warn(missing, InputWarning, stacklevel=1)
        try:
            return until_settled(self._stated, self._attempt)
        except BaseException:
            if self._store:
                self._store.close()
            raise

    @cached_property
    def faults(self) -> FaultSet:
        return collect_faults(self._study, self._sources, seed=self._options.seed)

    def _attempt(self, conditions: Conditions) -> Store:
        options, experiment = self._options, conditions.applied(self._experiment)
        with closing(open_pool(experiment, options.jobs, options.scheduler)) as pool:
            # Workers start on these while the faults are collected.
            started = self._start_pilots(pool, experiment)
            faults = self.faults
            _, *pilots = [pilot.result() for pilot in started]
            review_pilots(conditions, self._study.subject, pilots)
            if options.scheduler:
                audits.audit_cluster(experiment, pilots)
            store = self._store_for(self._header(faults, pilots, conditions))
            if self._first_stage:
                self._first_stage.search(
                    pool, experiment, store, pilots, self._plan(pool, experiment, pilots), self._report
                )
            else:
                self._measure(pool, experiment, conditions, store, pilots)
        if self._first_stage:
            experiment = replace(experiment, recipes=self._first_stage.recipes(experiment.recipes, store))
            with closing(open_pool(experiment, options.jobs, options.scheduler)) as pool:
                _, *pilots = [pilot.result() for pilot in self._start_pilots(pool, experiment)]
                self._measure(pool, experiment, conditions, store, pilots)
        if not store.is_finished():
            releases, jobs = self._study.faults.releases, options.jobs or usable_cores()
            store.finish(find_artefacts(experiment, faults.faults, releases, store.failing_inputs, jobs))
        return store

    def _store_for(self, header: Header) -> Store:
        """A stored run is continued under its own conditions, until those too prove wrong."""
        if self._store is None:
            self._store = claim(self._options.out, header)
            if self._store.conditions() != header.conditions:
                raise Reconsider(vars(Conditions.stored(self._store.conditions())))
        elif self._store.conditions() != header.conditions:
            self._store.begin(header)
        elif conflict := self._store.conflict(header):
            raise InputError(mixing_refused(self._store.folder, conflict))
        return self._store

    def _start_pilots(self, pool: Pool, experiment: Experiment) -> list[Future[Any]]:
        pilots: list[Future[Any]] = []
        for name, inputs in self._inputs.items():
            firsts = first_draws(experiment, name, range(inputs))
            only = [] if firsts is None else np.unique(firsts)[:PILOT_INPUTS].tolist()
            size = len(only) or min(PILOT_INPUTS, inputs)
            stop = only[-1] + 1 if only else size
            pilots.append(pool.submit(units.observe, name, 0, stop, (), range(size), None, only))
        return [pool.submit(units.check), *pilots]

    def _plan(self, pool: Pool, experiment: Experiment, pilots: list[units.Observed]) -> Flow[list[Target]]:
        read = {name for pilot in pilots for name in pilot.details("read")}
        changes = [changes_of(fault.edits, self._sources, read) for fault in self.faults.faults]
        if experiment.exhaustive or experiment.job.careful:
            return [Target(Build(change), None) for change in changes]
        return (yield from plan_targets(pool, changes, self._blocks, pilots[0].imported))

    def _report(self, explored: int | None, stored: int = 0) -> None:
        """None says that there is no first stage, or that it has ended."""
        options = self._options
        exploring = (options.explore or 0) * len(options.profiles)
        done = exploring if explored is None else explored
        self._progress(done + stored, exploring + sum(self._inputs.values()))

    def _measure(
        self,
        pool: Pool,
        experiment: Experiment,
        conditions: Conditions,
        store: Store,
        pilots: list[units.Observed],
    ) -> None:
        options, flows, faults, subject = self._options, Flows(), self.faults, self._study.subject
        total = sum(self._inputs.values())
        done = sum(map(store.drawn, options.profiles))
        exclusions = Exclusions()
        exclusions.add(outcome for pilot in pilots if done for outcome in pilot.exclusions.values())

        def review(observed: units.Observed) -> tuple[list[str], list[str]]:
            review_chunk(conditions, subject, pilots, observed)
            if not store.has_included():
                exclusions.add(observed.exclusions.values())
            alerts, notes = remarks.on_conditions(conditions, subject)
            more = remarks.on_chunk(observed, conditions)
            return [*alerts, *more[0]], [*notes, *more[1], *experiment.notes]

        def advance(inputs: int) -> None:
            nonlocal done
            done += inputs
            self._report(None, done)

        def everything() -> Flow[None]:
            targets = yield from self._plan(pool, experiment, pilots)
            ids = [fault.id for fault in faults.faults]
            work = Work(
                experiment,
                pool,
                flows,
                store,
                ids,
                targets,
                self._inputs,
                options.stop_after,
                advance,
                review,
            )
            named = zip(options.profiles, pilots, strict=True)
            yield [flows.start(ProfileRun(work, name).run(pilot)) for name, pilot in named]

        advance(0)
        if done < total:
            flows.run(everything())
        if not store.has_included():
            store.drop_results()
            raise exclusions.refusal(experiment.job.study)

    def _header(self, faults: FaultSet, pilots: list[units.Observed], conditions: Conditions) -> Header:
        study, sources, experiment, options = self._study, self._sources, self._experiment, self._options
        exact = study.subject.tolerance is None
        return Header(
            name=study.name,
            study_text=study.text,
            command=self._command(),
            seed=options.seed,
            inputs=options.inputs,
            counter=options.counter,
            exhaustive=options.exhaustive,
            stop_after=options.stop_after,
            versions=_versions(sources.python, experiment.job.coverage_folder),
            identity=identify(study, sources, experiment, faults.faults, options.stop_after)
            | ({"--rare or --explore": str(options.explore)} if options.explore else {}),
            files={name: (str(file.path), file.text) for name, file in sources.files.items()},
            blocks=[BlockRecord(file, b.first_line, b.last_line, b.lines) for file, b in self._blocks.all],
            faults=[_fault_record(fault, sources, self._blocks) for fault in faults.faults],
            left_out=faults.left_out,
            profiles=[
                ProfileHeader(
                    name,
                    recipe.description,
                    study.profiles[name].settings,
                    recipe.independent,
                    fingerprints(pilot, exact=exact),
                )
                for (name, recipe), pilot in zip(experiment.recipes.items(), pilots, strict=True)
            ],
            conditions=conditions.record(),
            study_file=str(study.file),
            available={name: size for name, size in self._inputs.items() if size < options.inputs},
        )

    def _command(self) -> tuple[str, ...]:
        options = self._options
        words = [
            "pfail",
            "run",
            self._study.reference,
            "--inputs",
            str(options.inputs),
            "--seed",
            str(options.seed),
        ]
        if len(options.profiles) < len(self._study.profiles):
            words += (word for name in options.profiles for word in ("--profile", name))
        words += ["--counter", options.counter] * (options.counter != "probes")
        words += ["--exhaustive"] * options.exhaustive
        words += ["--stop-after", str(options.stop_after)] * bool(options.stop_after)
        words += ["--rare", "--explore", str(options.explore)] * bool(options.explore)
        return tuple(words)


def _fault_record(fault: Fault, sources: Sources, blocks: Blocks) -> FaultRecord:
    block = blocks.number((fault.file, fault.line, fault.column))
    return FaultRecord(
        fault.id,
        fault.summary,
        fault.origin,
        fault.provenance,
        fault.file,
        fault.line,
        block,
        diff(sources, fault),
        None,
    )


def _versions(python: Python, coverage_folder: str | None) -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in ("coverage", "lark", "numpy", "scipy")}
    for used in metadata.distributions(name="coverage", path=[coverage_folder] if coverage_folder else []):
        libraries["coverage"] = used.version
    if not python.own:
        libraries |= {"interpreter": str(python.executable), "pfail's python": platform.python_version()}
    system = f"{platform.system()} {platform.machine()}"
    return {"pfail": __version__, "python": python.version, "platform": system, **libraries}
