"""The workload of `pfail run`: every fault on inputs that are drawn under each profile."""

import platform
import warnings
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from importlib import metadata
from pathlib import Path

from pfail.blocks.outlines import digest
from pfail.engine.bench import Bench, Progress, Workers
from pfail.engine.conditions import Conditions
from pfail.engine.experiment import Blocks, changes_of, make_experiment
from pfail.engine.fault_schedule import Target, plan_targets
from pfail.engine.lab import Lab
from pfail.engine.observed import Observed
from pfail.engine.outlines import Outlines
from pfail.engine.run.chunks import Lane, Work
from pfail.engine.run.exclusions import Exclusions
from pfail.engine.run.identity import fingerprints, identify
from pfail.engine.run.kept import recheck
from pfail.engine.run.release_check import find_artefacts
from pfail.engine.run.rests import Rests
from pfail.engine.run.slow_faults import SlowFault
from pfail.engine.survey import InputSurvey
from pfail.engine.workload import Lanes, Workload
from pfail.errors import InputError, InputWarning, PfailError
from pfail.faults.collecting import collect_faults, only
from pfail.faults.editing import diff
from pfail.faults.model import Fault, FaultSet
from pfail.store.chunks import Header, ProfileHeader
from pfail.store.copying import Keepable, add_kept, copy_results, earlier_run
from pfail.store.records import BlockRecord, FaultRecord
from pfail.store.resuming import mixing_refused, open_store
from pfail.store.writing import Store
from pfail.study.model import Sources, Study
from pfail.study.pythons.model import Python
from pfail.study.requirements import coverage_folder
from pfail.study.sources import locate_sources
from pfail.version import __version__
from pfail.worker.messages import CounterName, Reconsider

_NOT_AGAIN = "some of its results did not come out the same again"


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
    faults: tuple[str, ...] = ()
    fresh: bool = False
    reuse: Path | None = None
    deadline: float | None = None


class StudyRun(Workload[Store]):
    def __init__(self, study: Study, options: Options, progress: Progress, *, careful: bool = False) -> None:
        self._study = study
        self._options = options
        self._progress = progress
        self._stated = replace(Conditions.stated(study.subject), careful="every result" if careful else None)
        self._store: Store | None = None
        self.can_stop_early = options.deadline is not None
        self.stopped: str | None = None
        self._first_stage = None
        if options.explore:
            from pfail.engine.run.first_stage import FirstStage  # A plain run does without its libraries.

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
        workers = Workers(self._options.jobs, self._options.scheduler)
        try:
            return Lab(
                self._study.subject,
                self._experiment,
                workers,
                self._progress,
                self._stated,
                deadline=self._options.deadline,
                calls=self._options.inputs,
            ).run(self)
        except BaseException:
            if self._store:
                self._store.close()
            raise

    @cached_property
    def faults(self) -> FaultSet:
        return only(collect_faults(self._study, self._sources, seed=self._options.seed), self._options.faults)

    @cached_property
    def _outlines(self) -> Outlines:
        changes = [changes_of(fault.edits, self._sources) for fault in self.faults.faults]
        return Outlines(self._sources, self._blocks, changes)

    def survey(self, bench: Bench) -> None:
        self._survey = InputSurvey(bench, self._inputs, meanwhile=lambda: self.faults)

    def reuse(self, bench: Bench) -> str | None:
        """A stored run is continued under its own conditions, until those too prove wrong."""
        self._earlier: Path | None = None
        self._kept: Keepable | None = None
        self._planned: list[Target] | None = None
        header = self._header(self.faults, self._pilots(), bench.conditions)
        header = replace(header, ordered=asdict(bench.ordered) if bench.ordered else None)
        ground = bench.experiment.ground()
        if self._store is None:
            self._store = open_store(self._options.out, header, ground, fresh=self._options.fresh)
            if self._store.conditions() != header.conditions:
                raise Reconsider(vars(Conditions.stored(self._store.conditions())))
        elif self._store.conditions() != header.conditions or not self._store.has_results():
            self._store.begin(header)
        elif conflict := self._store.conflict(header, ground):
            raise InputError(mixing_refused(self._store.folder, conflict))
        if not self._store.has_results():
            return self._copy_earlier(bench, self._store, header)
        return self._on_kept(self._store, self._store.folder)

    def plan(self, bench: Bench) -> Iterator[Lanes]:
        store, options = self._store, self._options
        assert store
        total, done = sum(self._inputs.values()), sum(map(store.drawn, self._inputs))
        bench.expect(total + (options.explore or 0) * len(options.profiles))
        if self._first_stage:
            self._first_stage.search(bench, store, self._pilots(), lambda: self._targets(bench))
            recipes = self._first_stage.recipes(bench.experiment.recipes, store)
            bench.reopen(replace(bench.experiment, recipes=recipes))
            self.survey(bench)
        self._exclusions = Exclusions()
        self._exclusions.add(words for pilot in self._pilots() if done for words in pilot.exclusions.values())
        bench.advance(done)
        ids = [fault.id for fault in self.faults.faults]
        if done >= total and not any(map(store.behind, self._inputs)):
            return
        targets = self._targets(bench)
        rests, is_impatient = (
            Rests(self._outlines, targets, self._kept),
            self.can_stop_early and not options.explore,
        )
        work = Work(
            bench,
            self._survey,
            store,
            ids,
            targets,
            options.stop_after,
            self._exclusions,
            rests,
            is_impatient,
        )
        yield [
            Lane(work, name, size).chunks() for name, size in self._inputs.items() if store.drawn(name) < size
        ]
        if self._kept and self._earlier:
            add_kept(self._earlier, store, self._kept.faults)
            if not self._are_borne_out(bench, store):
                store.drop_results()
                self._options = replace(options, fresh=True)
                warnings.warn(
                    f"Kept nothing of {self._earlier} after all, since {_NOT_AGAIN}.",
                    InputWarning,
                    stacklevel=1,
                )
                raise Reconsider({})
        if not done:
            with store.database.transaction():
                store.database.set(rests=rests.by_signature(), rests_inputs=options.inputs)
        behind = ((name, *pair) for name in self._inputs for pair in store.behind(name).items())
        yield [SlowFault(work, *each).portions() for each in behind]

    def finish(self, bench: Bench) -> Store:
        store = self._store
        assert store
        self.stopped = bench.stopped
        if self.stopped == "interrupt":
            raise KeyboardInterrupt
        if self.stopped:
            if not all(map(store.drawn, self._inputs)):
                raise PfailError(
                    "Time was up before the first inputs of each profile were done, so there is nothing to "
                    "report. Give more --time, or fewer faults."
                )
            store.cut_short({name: store.drawn(name) for name in self._inputs})
        if not store.has_included():
            store.drop_results()
            raise self._exclusions.refusal(bench.experiment.job.study)
        if not store.is_finished():
            releases = self._study.faults.releases
            store.finish(find_artefacts(bench, self.faults.faults, releases, store.failing_inputs))
        return store

    def _copy_earlier(self, bench: Bench, store: Store, header: Header) -> str | None:
        options = self._options
        folder = earlier_run(header.name, store, options.reuse)
        if options.fresh or options.explore or not folder:
            return None
        found = copy_results(folder, store, header, bench.experiment.ground())
        if isinstance(found, Keepable):
            if not found.faults or self.can_stop_early:
                return f"Kept nothing of {folder}, since the code or the faults have changed."
            self._earlier, self._kept = folder, found
            with store.database.transaction():
                store.database.set(awaits_kept=True)
            return (
                f"Kept the rates of {len(found.faults):,} of {len(self.faults.faults):,} faults from "
                f"{folder}, since they rest on no function that has changed."
            )
        if not found:
            if self._are_borne_out(bench, store):
                return self._on_kept(store, folder)
            store.begin(header)
        return f"Kept nothing of {folder}, since {found or _NOT_AGAIN}."

    def _are_borne_out(self, bench: Bench, store: Store) -> bool:
        targets, stop_after = self._targets(bench), self._options.stop_after
        return all(
            bench.flows.run_all(recheck(bench, store, name, targets, stop_after) for name in self._inputs)
        )

    def _on_kept(self, store: Store, folder: Path) -> str:
        return (
            f"Kept the results of {sum(map(store.drawn, self._inputs)):,} of {sum(self._inputs.values()):,} "
            f"inputs from {folder}, since nothing that they depend on has changed."
        )

    def _pilots(self) -> list[Observed]:
        return [sides[0] for sides in self._survey.pilots.values()]

    def _targets(self, bench: Bench) -> list[Target]:
        if self._planned is None or self._first_stage:
            self._planned = self._plan_targets(bench)
        return self._planned

    def _plan_targets(self, bench: Bench) -> list[Target]:
        pilots = self._pilots()
        read = {name for pilot in pilots for name in pilot.details("read")}
        changes = [changes_of(fault.edits, self._sources, read) for fault in self.faults.faults]
        return bench.flows.run(plan_targets(bench, changes, self._blocks, pilots[0].imported))

    def _header(self, faults: FaultSet, pilots: list[Observed], conditions: Conditions) -> Header:
        study, sources, experiment, options = self._study, self._sources, self._experiment, self._options
        exact = study.subject.tolerance is None
        outlines = self._outlines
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
            meaning=digest(outlines.frames, outlines.functions),
            signatures=outlines.signatures,
            frames=digest(outlines.frames, list(outlines.functions)),
            functions=list(outlines.functions.values()),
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
        if options.counter != "probes":
            words += ["--counter", options.counter]
        if options.exhaustive:
            words.append("--exhaustive")
        if options.stop_after:
            words += ["--stop-after", str(options.stop_after)]
        if options.explore:
            words += ["--rare", "--explore", str(options.explore)]
        words += (word for fault in options.faults for word in ("--fault", fault))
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
        fault.kind,
        fault.statement,
        fault.is_ignored,
    )


def _versions(python: Python, coverage_folder: str | None) -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in ("coverage", "lark", "numpy", "scipy")}
    for used in metadata.distributions(name="coverage", path=[coverage_folder] if coverage_folder else []):
        libraries["coverage"] = used.version
    if not python.own:
        libraries |= {"interpreter": str(python.executable), "pfail's python": platform.python_version()}
    system = f"{platform.system()} {platform.machine()}"
    return {"pfail": __version__, "python": python.version, "platform": system, **libraries}
