"""`pfail run`: the main job."""

import os
import warnings
from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from pfail.analyses.run.coverage_file import write_coverage
from pfail.analyses.run.folder import write_folder
from pfail.analyses.run.summary import Summary
from pfail.arguments import deadline, whole
from pfail.engine.experiment import choose_profiles
from pfail.engine.run.workload import Options, StudyRun
from pfail.errors import InputError, InputWarning
from pfail.store.reading import open_run
from pfail.study.arguments import as_study, checked_seed
from pfail.study.model import Study

DEFAULT_EXPLORE = 4000


@dataclass(frozen=True)
class RunResult:
    """A finished run. It is also a path, so every function that takes a run's folder takes it."""

    folder: Path
    summary: Summary

    def __fspath__(self) -> str:
        return str(self.folder)


def run(
    study: Study | str | os.PathLike[str],
    *,
    profiles: Iterable[str] | None = None,
    inputs: int = 3000,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    counter: Literal["probes", "coverage"] = "probes",
    exhaustive: bool = False,
    stop_after: int | None = None,
    scheduler: str | None = None,
    rare: bool = False,
    explore: int | None = None,
    report: bool = True,
    progress: Callable[[float, float], None] | None = None,
    faults: Iterable[str] | None = None,
    fresh: bool = False,
    reuse: str | os.PathLike[str] | None = None,
    time: str | float | None = None,
) -> RunResult:
    """Draw `inputs` inputs under each profile, count blocks, try every fault, and write the run's folder.

    The same call resumes an unfinished run, and one with more inputs extends it. Without `out`, the folder is
    pfail-runs/NAME, or NAME-2 and so on where that holds another run. `progress(done, total)` is called as
    inputs are stored. The other options are those of the command.
    """
    until, study = deadline("time", time), as_study(study)
    if counter not in ("probes", "coverage"):
        raise InputError(f"counter={counter!r} is not a counter. Give 'probes' or 'coverage'.")
    if scheduler is not None and jobs is not None:
        raise InputError(
            "jobs and scheduler cannot both be given: a cluster's workers decide how many jobs run."
        )
    if explore is not None and not rare:
        raise InputError("--explore sizes the first stage of --rare. Give --rare too, or leave it out.")
    if rare and stop_after is not None:
        raise InputError(
            "--rare and --stop-after cannot both be given: steered inputs would end a fault early, with "
            "failures that weigh almost nothing. Leave one of them out."
        )
    if reuse is not None and (fresh or not Path(reuse, "run.sqlite").is_file()):
        cause = "--fresh keeps nothing" if fresh else f"{os.fspath(reuse)} holds no run"
        raise InputError(f"--reuse: {cause}. Name a folder that `pfail run` wrote, without --fresh.")
    options = Options(
        profiles=tuple(choose_profiles(study, profiles)),
        inputs=whole("inputs", inputs),
        seed=checked_seed(seed),
        out=None if out is None else Path(out),
        jobs=None if jobs is None else whole("jobs", jobs),
        counter=counter,
        exhaustive=bool(exhaustive),
        stop_after=None if stop_after is None else whole("stop_after", stop_after),
        scheduler=scheduler,
        explore=whole("explore", DEFAULT_EXPLORE if explore is None else explore) if rare else None,
        faults=(faults,) if isinstance(faults, str) else tuple(faults or ()),
        fresh=bool(fresh),
        reuse=None if reuse is None else Path(reuse),
        deadline=until,
    )
    advance = progress or (lambda done, total: None)
    measuring = StudyRun(study, options, advance)
    with closing(measuring.run()) as store:
        store.keep_suite(None)
        if measuring.stopped:
            left = "what is left, and the suite" if study.tests else "what is left"
            warnings.warn(f"Time is up. The same command goes on with {left}.", InputWarning, stacklevel=2)
        elif study.tests and measuring.faults.faults:
            from pfail.analyses.run.suite_trial import try_suite  # Other runs need not load it.

            try:
                store.keep_suite(try_suite(study, measuring.faults.faults, options, store, advance))
            except InputError as error:
                _written(store.folder, report)
                raise InputError(
                    f"{error}\nThe failure rates are kept in {store.folder}, and the same command goes on "
                    "from there."
                ) from None
        return _written(store.folder, report)


def _written(folder: Path, report: bool) -> RunResult:
    finished = open_run(folder, weighted=True)
    write_coverage(finished)
    return RunResult(folder, write_folder(finished, page=report))
