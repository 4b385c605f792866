"""The text of a written test file: the tests first, then all that they need."""

import ast
import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from pfail.analyses.written_tests.layout import INDENT, WIDTH, block, laid_out, quoted
from pfail.analyses.written_tests.names import Names, Origin, carried_code, is_standard
from pfail.worker.drafting.cases import STANDALONE, Case, Setup, imported, own

HEAD = '''"""Tests for faults that would fail in use, and that no other test caught. Written by pfail.

They pin today's behaviour: each expected value is what the code gave when this file was written,
right or wrong. So they need a look. Check each value, then rename and edit them as your own.
The inputs come from use, and may hold your users' data.
"""'''
_FAULTS_NAMED = 4


@dataclass(frozen=True)
class TestText:
    """`faults` has, by id, a line on each fault that the test is there for."""

    name: str
    faults: Mapping[str, str]
    case: Case
    assertions: Sequence[str]


@dataclass(frozen=True)
class Place:
    """`project` is source for the study's folder.

    `roots` lie within that, and Python must be told of them.
    """

    project: str
    roots: Sequence[str]


def source_file(tests: Sequence[TestText], setup: Setup, place: Place, *, apart: bool = False) -> str:
    """Tests that are `apart` each run in a new Python."""
    names = Names(each.variable or test.case.result for test in tests for each in test.case.arguments)
    bodies, needed = [], list[Origin]()
    for test in tests:
        names.used = {}
        lines = list(_body(test, names))
        # An import may open the database, so it must wait for the scratch one.
        late = [each for each in names.used if setup.databases and _is_the_programs(each)]
        needed += (each for each in names.used if each not in late)
        head = [*(INDENT + line for line in names.import_lines(late)), *([""] if late else [])]
        parameters = "capsys" if f"{INDENT}printed = capsys.readouterr().out" in lines else ""
        bodies.append(
            "\n".join(
                [f"def {test.name}({parameters}):", *comments(list(test.faults.values())), *head, *lines]
            )
        )
    names.used = {}
    fixture = list(_fixture(setup, names, apart))
    needed += names.used
    imports, carried = carried_code(needed)
    has_project = bool(place.roots) or any(re.search(r"\bPROJECT\b", each) for each in [*bodies, *fixture])
    imports += ([("pathlib", "")] if has_project else []) + ([("sys", "")] if place.roots else [])
    imports += (each for each in needed if not each[0].startswith(STANDALONE))
    standard = [each for each in imports if is_standard(each)]
    tools = [each for each in imports if each[0] == "pytest"]
    programs = names.import_lines({each for each in imports if _is_the_programs(each)})
    paths = [
        f"sys.path.append(str(PROJECT{f' / {quoted(root)}' if root != '.' else ''}))" for root in place.roots
    ]
    project = [f"PROJECT = {place.project}", *paths] if has_project else []
    last = [project, [f"{line}  # noqa: E402" for line in programs]] if paths else [programs, project]
    groups = [[HEAD], names.import_lines(set(standard)), names.import_lines(set(tools)), *last]
    support = [*(["\n".join(fixture)] if fixture else []), *carried, *_databases(setup)]
    parts = ["\n\n".join("\n".join(group) for group in groups if group), *bodies]
    return "\n\n\n".join([*parts, *(["# What the tests need."] if support else []), *support]) + "\n"


def _is_the_programs(origin: Origin) -> bool:
    return not (is_standard(origin) or origin[0] == "pytest" or origin[0].startswith(STANDALONE))


def comments(faults: Sequence[str]) -> Iterator[str]:
    shown = faults if len(faults) <= _FAULTS_NAMED + 1 else faults[:_FAULTS_NAMED]
    for line in [*shown, *([f"and {len(faults) - len(shown):,} more"] if len(shown) < len(faults) else [])]:
        plain = "".join(letter if letter.isprintable() else " " for letter in line)
        yield from textwrap.wrap(
            plain, WIDTH, initial_indent=f"{INDENT}# ", subsequent_indent=f"{INDENT}#   ", max_lines=2
        )


def _body(test: TestText, names: Names) -> Iterator[str]:
    case = test.case
    for statement in case.preparation():
        variable = isinstance(ast.parse(statement).body[0], ast.Assign) and statement.partition(" = ")[0]
        lead = f"{variable} = " if variable else ""
        yield from laid_out(names.expression(statement.removeprefix(lead)), INDENT, lead)
    reads = {
        node.id
        for each in test.assertions
        for node in ast.walk(ast.parse(each))
        if isinstance(node, ast.Name)
    }
    if "printed" in reads and case.preparation():
        yield f"{INDENT}capsys.readouterr()"
    if case.raises:
        guard = names.expression(f"{imported('pytest')}.raises({case.raises})")
        yield from laid_out(guard, INDENT, "with ", " as caught:" if "caught" in reads else ":")
        yield from laid_out(names.expression(case.call()), 2 * INDENT)
    else:
        yield from laid_out(
            names.expression(case.call()), INDENT, (f"{case.result} = " if case.result in reads else "")
        )
    if "printed" in reads:
        yield f"{INDENT}printed = capsys.readouterr().out"
    for assertion in test.assertions:
        yield from laid_out(names.expression(assertion), INDENT, "assert ")


def _fixture(setup: Setup, names: Names, apart: bool) -> Iterator[str]:
    contexts = setup.contexts()
    if not (contexts or apart):
        return
    names.used["pytest", ""] = None
    yield from ("@pytest.fixture(autouse=True)", f"def surroundings({'request' if apart else ''}):")
    if apart:
        moved = names.expression(f"{own('programs', 'move_to_new_python')}(request.node)")
        yield from laid_out(moved, INDENT, *(("if ", ":") if contexts else ()))
    if apart and contexts:
        yield from (f"{2 * INDENT}yield", f"{2 * INDENT}return")
    if contexts:
        yield f"{INDENT}with ("
        for context in contexts:
            yield from laid_out(names.expression(context), 2 * INDENT, tail=",")
        yield from (f"{INDENT}):", f"{2 * INDENT}yield")


def _databases(setup: Setup) -> Iterator[str]:
    if setup.databases:
        lines = ["DATABASES = {"]
        for path, sql in setup.databases.items():
            lead, whole = f"{quoted(path)}: ", block(sql)
            lines += [f"{INDENT}{lead}{whole},"] if whole else laid_out(ast.Constant(sql), INDENT, lead, ",")
        yield "\n".join([*lines, "}"])
