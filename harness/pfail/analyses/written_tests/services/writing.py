"""Write scenarios for the faults of an ordered recording, once pytest has tried them on a scratch server."""

import os
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from pfail.analyses.run.fault_rows import FaultRow
from pfail.analyses.written_tests.checking import Check, Checker
from pfail.analyses.written_tests.origin import Origin
from pfail.analyses.written_tests.placing import create, place_of
from pfail.analyses.written_tests.services.file_text import ScenarioText, Service, file_text
from pfail.analyses.written_tests.services.search import Scenario, ScenarioSearch
from pfail.analyses.written_tests.services.stand_ins import StandIns
from pfail.analyses.written_tests.wording import named
from pfail.engine.bench import Progress, Workers
from pfail.engine.errands import Errands, for_errands
from pfail.engine.experiment import changes_of
from pfail.engine.lab import Lab
from pfail.errors import InputError
from pfail.inputs.masks import Mask
from pfail.store.records import Run
from pfail.study.projects.packaging import Packaging
from pfail.study.recordings import RecordedCalls, read_recording
from pfail.worker.databases.restoring import schema_of

UNSEEN = (
    "no short scenario shows it. It may need a recorded secret, such as an earlier user's password, or a "
    "table of over 1,000 rows, or it may only change what differs from run to run"
)
_CHECKED = "pfail saw each fault break its test. Under pytest they pass, and each fails with its first fault."
_ELSEWHERE = """
class Anything:
    def __contains__(self, name):
        return True


SERVER = scratch_postgres(Anything(), {folder!r})
SERVER.__enter__()
__import__("atexit").register(SERVER.__exit__, None, None, None)
"""
"""While the file is tried, pytest-django makes its database on a throwaway server."""


def write_scenarios(
    run: Run, origin: Origin, rows: Mapping[int, FaultRow], file: Path, jobs: int | None, progress: Progress
) -> Check[ScenarioText]:
    ((profile, recipe),), job = origin.experiment.recipes.items(), origin.experiment.job
    recording, mask = read_recording(Path(recipe.ordered or "")), origin.experiment.mask
    if not recording.is_web:
        raise InputError(
            "From an ordered recording, tests can be written only for a web application. `pfail show` gives "
            "a call on which each fault fails, to write one by hand."
        )
    assert isinstance(mask, Mask) and job.call
    failing = {at: set(run.failing_inputs(profile, at).tolist()) for at in rows}
    has_django = _has(origin, "django") and any(
        "django" in each.text for each in origin.sources.files.values()
    )
    search = ScenarioSearch(recording, failing, StandIns(mask), has_django=has_django)
    lab = Lab(
        origin.study.subject,
        for_errands(origin.experiment, job.call),
        Workers(jobs),
        lambda done, total: progress(done / total, 2),
        replace(origin.conditions, effects=()),
        calls=run.profiles[profile].inputs,
    )
    changes = {at: changes_of(origin.faults[at].edits, origin.sources) for at in rows}
    scenarios = lab.run(Errands(search, changes, origin.blocks))
    tests = [
        ScenarioText(name, lines, scenarios[at], list(_assertions(scenarios[at])))
        for at, name, lines in named(run, [each.broken or () for each in scenarios], rows)
    ]
    if not tests:
        return Check((), {})
    service = _service(
        origin, recording, search, {table for each in scenarios for table in each.tables}, has_django
    )
    place = place_of(file, origin.study, origin.sources)
    with tempfile.TemporaryDirectory(prefix="pfail-", dir="/tmp") as folder:
        os.chmod(folder, 0o711)
        subject = replace(
            origin.study.subject, allow=(*(origin.study.subject.allow or ()), folder), offline=True
        )
        checker = Checker(
            file,
            replace(origin, study=replace(origin.study, subject=subject)),
            None,
            jobs,
            lambda done, total: progress(1 + done / total, 2),
        )
        is_on_a_server = (
            service.uses_pytest_django and recording.snapshot and recording.snapshot.kind == "postgresql"
        )
        text = file_text(
            tests,
            service,
            checker.tried_at(place),
            _ELSEWHERE.format(folder=folder) if is_on_a_server else "",
        )
        check = checker.try_alone(
            tests, text.replace('parent: str = "/tmp"', f"parent: str = {folder!r}"), each=1
        )
    if check.tests:
        create(file, file_text(check.tests, service, place))
    return replace(check, notes=(*(check.notes or [_CHECKED]), *_notes(service)))


def _assertions(scenario: Scenario) -> Iterator[str]:
    """The status, and then the fewest and plainest that between them every fault breaks."""
    facts, chosen = scenario.facts or {}, ["response.status"]
    left = [each for each in (scenario.broken or {}).values() if each and chosen[0] not in each]
    while left:
        plain = [fact for fact in facts if any(fact in each[:3] for each in left)]
        chosen.append(max(plain, key=lambda fact: sum(fact in each for each in left)))
        left = [each for each in left if chosen[-1] not in each]
    for fact, value in facts.items():
        if fact in chosen:
            yield f"{fact} {'is' if value in ('None', 'True', 'False') else '=='} {value}"


def _has(origin: Origin, package: str) -> bool:
    return any((folder / package).is_dir() for folder in (*origin.sources.python.path, *origin.sources.roots))


def _service(
    origin: Origin, recording: RecordedCalls, search: ScenarioSearch, tables: set[str], has_django: bool
) -> Service:
    folder, snapshot = origin.study.file.parent, recording.snapshot
    is_postgres = bool(snapshot and snapshot.kind == "postgresql")
    rows: Sequence[str] = list(search.rows.statements(tables, is_postgres=is_postgres))
    schema = search.rows.rest
    if snapshot and is_postgres:
        schema, rows = (
            schema_of(snapshot.file),
            [*rows, *([f"{search.rows.rest};"] if search.rows.rest else [])],
        )
    elif snapshot:
        beside = Path(snapshot.file).parent / os.path.relpath(snapshot.name, recording.home)
        snapshot = snapshot._replace(name=os.path.relpath(beside, folder))
    sections = ("tool.pytest.ini_options.", "tool.pytest.", "pytest/", "tool:pytest/")
    keys = (
        f"{each}{key}" for each in sections for key in ("DJANGO_SETTINGS_MODULE", "django_settings_module")
    )
    is_set_up = bool(Packaging(folder).words(*keys) or os.environ.get("DJANGO_SETTINGS_MODULE"))
    packages = sorted({name.partition("/")[0].removesuffix(".py") for name in origin.sources.files})
    return Service(
        call=origin.experiment.job.call or "",
        is_asgi='"asgi": {' in recording.entries[0],
        uses_pytest_django=has_django and is_set_up and _has(origin, "pytest_django"),
        modules=[
            name for name in ("httpx", "aiohttp") if _has(origin, name) and _is_named(origin, name, recording)
        ],
        packages=[*packages, *(["django"] if has_django else [])],
        snapshot=snapshot,
        schema=schema,
        rows=rows,
        day=recording.turns[0].at,
    )


def _is_named(origin: Origin, library: str, recording: RecordedCalls) -> bool:
    """A provider's own client may use it, too."""
    texts = [each.text for each in origin.sources.files.values()]
    knows_another = any(f"import {name}" in text for text in texts for name in ("requests", "urllib.request"))
    return any(library in text for text in texts) or (
        any(turn.replies for turn in recording.turns) and not knows_another
    )


def _notes(service: Service) -> Iterator[str]:
    where = (
        "pytest-django's test database" if service.uses_pytest_django else "a scratch database of their own"
    )
    if service.snapshot:
        yield f"They use {where}, and the file holds the rows that they start from."
    yield "Secrets have stand-ins, and outbound requests get their recorded replies."
