"""The text of a file of scenarios: the tests first, then their fixtures and all that those need."""

import ast
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from pfail.analyses.written_tests.layout import INDENT, block, laid_out, quoted
from pfail.analyses.written_tests.names import carried_code
from pfail.analyses.written_tests.services.search import Scenario
from pfail.analyses.written_tests.source_file import HEAD, Place, comments
from pfail.worker.databases.records import Snapshot
from pfail.worker.drafting.cases import STANDALONE

_CARRIED = {
    "web": ("Server",),
    "provider": ("Provider", "stub_http_client", "stub_httpx", "stub_aiohttp"),
    "postgres": ("scratch_postgres",),
    "scenarios": ("Database", "give_password"),
    "surroundings": ("scratch_database", "frozen_time"),
    "programs": ("move_to_new_python",),
}
_MODULES = ("asyncio", "contextlib", "http.client", "importlib", "pathlib", "re", "sqlite3", "sys")
_OF_DJANGO = """
@pytest.fixture
def database(db):
    from django.db import connection

    def ask(sql):
        with connection.cursor() as cursor:
            cursor.execute(sql)
            return cursor.fetchall() if cursor.description else []

    for statement in ROWS.split(";\\n--\\n")[:-1]:
        ask(statement)
    return Database(ask)


@pytest.fixture
def api(database, provider):
    from django.core import signals
    from django.core.handlers.wsgi import WSGIHandler
    from django.db import close_old_connections

    # A request must not close the connection that holds the test's transaction.
    for signal in (signals.request_started, signals.request_finished):
        signal.disconnect(close_old_connections)
    yield Server(WSGIHandler())
    for signal in (signals.request_started, signals.request_finished):
        signal.connect(close_old_connections)
"""
_DATABASE = {
    "postgresql": """
    with scratch_postgres([{name}]) as ask:
        ask({create})
        ask(f"{{SCHEMA}} SET session_replication_role = replica; {{ROWS}}", {name})
        yield Database(lambda sql: ask(sql, {name}))
""",
    "sqlite": """
    with scratch_database(PROJECT / {name}, SCHEMA + ROWS):
        with contextlib.closing(sqlite3.connect(PROJECT / {name})) as connection:
            yield Database(lambda sql: connection.execute(sql).fetchall())
""",
    None: """
    yield None
""",
}
_APART = """
@pytest.fixture
def database(request, monkeypatch):
    \"\"\"Each test has a new Python, in which nothing has connected to a database before.\"\"\"
    if move_to_new_python(request.node):
        yield None
        return
    monkeypatch.chdir(PROJECT){database}

@pytest.fixture
def api(database, provider, request):
    if database is None and move_to_new_python(request.node):
        yield None
        return
    {importing}

    with contextlib.closing(Server({arguments})) as server:
        yield server
"""
_PROVIDER = """
@pytest.fixture
def provider(monkeypatch):
    stub = Provider()
{stubs}
    return stub
"""


@dataclass(frozen=True)
class ScenarioText:
    """`faults` has, by id, a line on each fault that the test is there for."""

    name: str
    faults: Mapping[str, str]
    scenario: Scenario
    assertions: Sequence[str]


@dataclass(frozen=True)
class Service:
    """`call` names the application, which loads these `modules`. `snapshot` has a path from the project.

    `schema` and `rows` are SQL. Its `day` is when it was recorded, and `packages` may read the date.
    """

    call: str
    is_asgi: bool
    uses_pytest_django: bool
    modules: Sequence[str]
    packages: Sequence[str]
    snapshot: Snapshot | None
    schema: str
    rows: Sequence[str]
    day: float


def file_text(tests: Sequence[ScenarioText], service: Service, place: Place, prelude: str = "") -> str:
    """`prelude` is code that runs as the file is imported."""
    own = "\n\n\n".join(
        [*("\n".join(_test(test, service)) for test in tests), "# What the tests need.", *_fixtures(service)]
    )
    words = set(re.findall(r"[\w.]+", own + prelude)) | set(re.findall(r"\w+", own + prelude))
    needed = [
        (f"{STANDALONE}.{module}", name)
        for module, names in _CARRIED.items()
        for name in names
        if name in words
    ]
    imports, carried = carried_code(needed)
    project = [f"PROJECT = {place.project}"] if place.roots or "PROJECT" in words else []
    project += (f"sys.path.append(str(PROJECT / {quoted(root)}))" for root in place.roots)
    used = {
        name for name in _MODULES if re.search(rf"(?<![\w\"/]){name}[.,]", "".join([own, prelude, *project]))
    }
    head = [
        "\n".join(f"import {name}" for name in sorted(used | {name for name, _ in imports})),
        "import pytest",
    ]
    data = {"SCHEMA": service.schema, "ROWS": "".join(f"{each}\n--\n" for each in service.rows)}
    constants = (_constant(name, sql) for name, sql in data.items() if name in words)
    top = "\n\n".join(filter(None, [HEAD, *head, "\n".join(project)]))
    return "\n\n\n".join(filter(None, [top, own, *carried, *constants, prelude])) + "\n"


def _constant(name: str, sql: str) -> str:
    return (
        f"{name} = {whole}"
        if (whole := block(sql))
        else "\n".join(laid_out(ast.Constant(sql), "", f"{name} = "))
    )


def _test(test: ScenarioText, service: Service) -> Iterator[str]:
    text = " ".join([*test.scenario.statements, *test.assertions])
    fixtures = ["api", *(name for name in ("provider", "database") if f"{name}." in text)]
    yield f"def {test.name}({', '.join(fixtures)}):"
    yield from comments(list(test.faults.values()))
    indent = INDENT * (2 if test.scenario.needs_its_day else 1)
    if test.scenario.needs_its_day:
        day = datetime.fromtimestamp(service.day, UTC).isoformat(timespec="seconds")
        yield from laid_out(
            _expression(f"frozen_time({day!r}, {list(service.packages)!r})"), INDENT, "with ", ":"
        )
    for statement in test.scenario.statements:
        lead = found[0] if (found := re.match(r"\w+ = ", statement)) else ""
        yield from laid_out(_expression(statement.removeprefix(lead)), indent, lead)
    for assertion in test.assertions:
        yield from laid_out(_expression(assertion), INDENT, "assert ")


def _expression(source: str) -> ast.expr:
    return ast.parse(source, mode="eval").body


def _fixtures(service: Service) -> Iterator[str]:
    stubs = ["    stub_http_client(http.client, stub, monkeypatch.setattr)"]
    for name in (each for each in ("httpx", "aiohttp") if each in service.modules):
        stubs.append(f'    stub_{name}(importlib.import_module("{name}"), stub, monkeypatch.setattr)')
    yield _PROVIDER.format(stubs="\n".join(stubs)).strip()
    if service.uses_pytest_django:
        yield _OF_DJANGO.strip()
        return
    snapshot, (module, _, name) = service.snapshot, service.call.partition(":")
    database = _DATABASE[snapshot and snapshot.kind].format(
        name=quoted(snapshot.name if snapshot else ""),
        create=quoted('CREATE DATABASE "{}"'.format(snapshot.name.replace('"', '""') if snapshot else "")),
    )
    importing = f"from {module} import {re.split('[.(]', name)[0]}"
    arguments = f"{name}, asyncio.new_event_loop()" if service.is_asgi else name
    yield _APART.format(database=database, importing=importing, arguments=arguments).strip()
