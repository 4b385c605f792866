"""`pfail suite`."""

import json
import os
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from pfail.analyses.suite.page import suite_page
from pfail.analyses.suite.records import SuiteResult, make_result
from pfail.analyses.suite.stryker import mutation_report
from pfail.arguments import whole
from pfail.engine.bench import Workers
from pfail.engine.suite.workload import SuiteOptions, run_suite
from pfail.errors import InputError
from pfail.faults.collecting import collect_faults
from pfail.faults.history.changed_lines import changed_lines
from pfail.render.files import write_atomically
from pfail.render.page import write_page
from pfail.render.sheets import write_csv
from pfail.store.verdicts import open_verdicts
from pfail.study.arguments import as_study, checked_seed
from pfail.study.model import FaultSources, Study
from pfail.study.projects.project import project_study
from pfail.study.sources import locate_sources


def suite(
    study: Study | str | os.PathLike[str] | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    seed: int = 0,
    exhaustive: bool = False,
    changed_since: str | None = None,
    matrix: bool = False,
    scheduler: str | None = None,
    progress: Callable[[float, float], None] | None = None,
) -> SuiteResult:
    """Try each fault against the subject's pytest suite, and write suite.csv, mutation.json and report.html.

    With no study, take the project in the working folder and all its automatic faults. The same call resumes
    an unfinished run. Without `out`, the folder is pfail-runs/NAME-suite. `progress(done, total)` is called
    as faults are decided. The other options are those of the command.
    """
    if scheduler is not None and jobs is not None:
        raise InputError(
            "jobs and scheduler cannot both be given: a cluster's workers decide how many jobs run."
        )
    jobs, seed = None if jobs is None else whole("jobs", jobs), checked_seed(seed)
    study = _study(study)
    folder = Path("pfail-runs", f"{study.name}-suite") if out is None else Path(out)
    with closing(open_verdicts(folder)) as store:
        sources = locate_sources(study, for_suite=True)
        within, notes = None, list[str]()
        if changed_since is not None:
            within, notes = changed_lines(sources, study.file.parent, changed_since)
        found = collect_faults(study, sources, seed=seed, within=within)
        faults = found.faults
        notes += [note for note in found.left_out if "were dropped" not in note]
        options = SuiteOptions(
            Workers(jobs, scheduler),
            bool(exhaustive),
            bool(matrix),
            store,
            seed=seed,
            has_all_faults=within is None,
        )
        record = run_suite(study, sources, faults, options, progress)
        if record.was_interrupted:
            raise KeyboardInterrupt
        result = make_result(study.name, folder, sources, faults, record, notes)
        rows = ([f.id, f.file, f.line, f.status, ";".join(f.caught_by)] for f in result.faults)
        write_csv(folder / "suite.csv", ("fault", "file", "line", "status", "caught_by"), rows)
        report = mutation_report(study.file.parent, sources, faults, record)
        write_atomically(folder / "mutation.json", json.dumps(report) + "\n")
        write_page(suite_page(result, sources), folder / "report.html")
        store.keep_result(None)
    return result


def _study(given: Study | str | os.PathLike[str] | None) -> Study:
    """A folder without a study file is a project. A study that names no faults gets all automatic ones."""
    if not isinstance(given, Study):
        place = Path(given or ".")
        if given is None or (place.is_dir() and not (place / "study.toml").exists()):
            return project_study(place)
    study = as_study(given, needs_inputs=False)
    return replace(study, faults=FaultSources(mutate="all")) if study.faults == FaultSources() else study
