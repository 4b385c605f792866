"""`pfail suite`."""

import json
import logging
import os
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from pfail.analyses.suite.baseline import Baseline
from pfail.analyses.suite.findings import find_findings
from pfail.analyses.suite.folder import to_keep
from pfail.analyses.suite.for_ci import sarif as as_sarif
from pfail.analyses.suite.page import suite_page
from pfail.analyses.suite.records import SuiteResult, make_result
from pfail.analyses.suite.stryker import mutation_report
from pfail.analyses.suite.text import summary
from pfail.arguments import deadline, whole
from pfail.engine.bench import Workers
from pfail.engine.suite.workload import SuiteOptions, run_suite
from pfail.errors import InputError, Interrupted
from pfail.faults.collecting import collect_faults, only
from pfail.faults.history.changed_lines import changed_lines
from pfail.faults.patches import repository_of
from pfail.render.files import write_atomically
from pfail.render.markdown import as_markdown
from pfail.render.numbers import plural
from pfail.render.page import write_page
from pfail.render.sheets import write_csv
from pfail.store.folders import DEFAULT_PARENT
from pfail.store.verdicts import open_verdicts
from pfail.study.arguments import as_study, checked_seed
from pfail.study.loading import project_study
from pfail.study.model import Study, Suite
from pfail.study.sources import locate_sources

_File = str | os.PathLike[str] | None


def suite(
    study: Study | str | os.PathLike[str] | None = None,
    *,
    out: _File = None,
    jobs: int | None = None,
    seed: int = 0,
    exhaustive: bool = False,
    changed_since: str | None = None,
    matrix: bool = False,
    scheduler: str | None = None,
    progress: Callable[[float, float], None] | None = None,
    source: Sequence[str] = (),
    pytest: Sequence[str] | None = None,
    faults: Iterable[str] | None = None,
    fresh: bool = False,
    time: str | float | None = None,
    baseline: _File = None,
    update_baseline: bool = False,
    markdown: _File = None,
    sarif: _File = None,
) -> SuiteResult:
    """Try each fault against the subject's pytest suite, and write suite.csv, mutation.json and report.html.

    With no study, take the project in the working folder and all automatic faults of its `source`. Verdicts
    in the folder that still hold are kept. Without `out`, that is pfail-runs/NAME-suite, or NAME-suite-part
    for a run of only some faults. `progress(done, total)` is called as faults are decided. The other options
    are those of the command.
    """
    until = deadline("time", time)
    if scheduler is not None and jobs is not None:
        raise InputError(
            "jobs and scheduler cannot both be given: a cluster's workers decide how many jobs run."
        )
    if update_baseline and baseline is None:
        raise InputError("--update-baseline writes the file that --baseline names. Give that too.")
    workers, seed = Workers(None if jobs is None else whole("jobs", jobs), scheduler), checked_seed(seed)
    study, has_all = _study(study, source, pytest), not (changed_since or faults or source)
    accepted = None if baseline is None else Baseline(Path(baseline), may_be_new=update_baseline)
    folder = DEFAULT_PARENT / f"{study.name}-suite{'' if has_all else '-part'}" if out is None else Path(out)
    with closing(open_verdicts(folder)) as store:
        for option, file in {"--markdown": markdown, "--sarif": sarif}.items():
            if file and (Path(file).is_dir() or not Path(file).parent.is_dir()):
                raise InputError(f"{option}: cannot write {file}. Name a file in a folder that exists.")
        sources = locate_sources(study, for_suite=True)
        within, notes = None, list[str]()
        if changed_since is not None:
            within, notes = changed_lines(sources, study.file.parent, changed_since)
        found = only(collect_faults(study, sources, seed=seed, within=within), faults)
        notes += [note for note in found.left_out if "were dropped" not in note]
        wanted, last = [fault for fault in found.faults if not fault.is_ignored], store.result()
        logging.getLogger("pfail").info(
            f"{plural(len(wanted), 'fault')}, in Python {sources.python.version}."
        )
        options = SuiteOptions(
            workers, bool(exhaustive), bool(matrix), store, None, fresh, until, seed, has_all
        )
        record = run_suite(study, sources, wanted, options, progress)
        repository = repository_of(study.file.parent)
        result = make_result(study.name, folder, repository, sources, found.faults, record, notes)
        has_all &= study.faults.mutate in (0, "all")
        result = _with_news(_with_findings(result, accepted, update_baseline, has_all), last)
        rows = ([f.id, f.file, f.line, f.status, ";".join(f.caught_by), f.kind] for f in result.faults)
        write_csv(folder / "suite.csv", ("fault", "file", "line", "status", "caught_by", "kind"), rows)
        report = mutation_report(study.file.parent, sources, found.faults, record)
        write_atomically(folder / "mutation.json", json.dumps(report) + "\n")
        write_page(suite_page(result, sources), folder / "report.html")
        store.keep_result(to_keep(result, record, sources))
    if markdown:  # In place, since it may be a pipe or CI's own file.
        Path(markdown).write_text(f"{as_markdown(summary(result))}\n", "utf-8", "backslashreplace")
    if sarif:
        Path(sarif).write_text(json.dumps(as_sarif(result), indent=1) + "\n")
    if record.was_interrupted:
        raise Interrupted(result)
    return result


def _study(given: Study | _File, source: Sequence[str], pytest: Sequence[str] | None) -> Study:
    """A folder without a study file is a project. A study that names no faults gets all automatic ones."""
    if not isinstance(given, Study):
        place = Path(given or ".")
        if given is None or (place.is_dir() and not (place / "study.toml").exists()):
            return project_study(place, source, pytest)
    if source:
        raise InputError("A study names its own source. Give either a study or paths.")
    study = as_study(given, needs_inputs=False)
    study = replace(study, tests=Suite(tuple(pytest))) if pytest else study
    has_faults = study.faults.catalogue or study.faults.mutate or study.faults.releases
    return study if has_faults else replace(study, faults=replace(study.faults, mutate="all"))


def _with_findings(
    result: SuiteResult, baseline: Baseline | None, update: bool, has_all: bool
) -> SuiteResult:
    if not baseline:
        return replace(result, findings=find_findings(result.faults))
    stale = tuple(baseline.entries[key] for key in baseline.stale(result.faults, has_all=has_all))
    if update:
        baseline.update(result.faults, has_all=has_all)
    return replace(
        result, findings=find_findings(result.faults, baseline.entries), baseline=baseline.path, stale=stale
    )


def _with_news(result: SuiteResult, last: Any) -> SuiteResult:
    """A fault that is new counts as newly missed if it gets through."""
    if not last:
        return result
    before = {fault["key"]: fault["status"] for fault in last["faults"]}
    return replace(
        result,
        newly_caught=tuple(
            f.id
            for f in result.faults
            if f.status == "caught" and before.get(f.key) in ("missed", "unreached")
        ),
        newly_missed=tuple(
            f.id for f in result.faults if f.gets_through and before.get(f.key, "caught") == "caught"
        ),
    )
