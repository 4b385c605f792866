"""Turn one input of a run into a case, and find out what its test will need."""

import inspect
import json
import os
import pickle
import random
import sys
import tempfile
from collections.abc import AsyncIterator, Iterator
from contextlib import closing, suppress
from types import FunctionType
from typing import Any, NamedTuple

from pfail.worker.drafting.cases import Argument, Case, imported, is_name, new_namespace, own
from pfail.worker.drafting.expressions import Unwritable, expression, name_of
from pfail.worker.recording.replay import Call, Request
from pfail.worker.recording.targets import declared, getter_of
from pfail.worker.sandbox import scratch

_TAKEN = (
    *("result", "response", "caught", "printed", "capsys", "pytest", "self"),
    *("bytes", "dict", "float", "frozenset", "int", "len", "list", "map", "repr", "set", "sorted", "str"),
    *("tuple", "type"),
)
_UNCHANGING = (type(None), bool, int, float, str, bytes)


class EntryPoint(NamedTuple):
    """How the study calls its subject. `words` follow `python` for a script or a module."""

    folder: str
    call: str | None
    words: tuple[str, ...]
    observe: str | None
    effects: tuple[str, ...]


def draft(entry: EntryPoint, text: str, packed: bytes | None, seed: int) -> str:
    """The case, and the files that it writes and the databases that it opens.

    It must run in a process that has not imported the subject, since an import may open a database too.
    """
    files, databases = _watch_files()
    value = text if packed is None else pickle.loads(packed)
    if entry.call:
        case = _call_case(entry, value)
    else:
        given = Argument(repr(value if isinstance(value, bytes) else text))
        before = f"{own('programs', 'run_python')}(PROJECT, {list(entry.words)!r}, "
        stdout = f"{_reference(entry.observe)}(finished.stdout)" if entry.observe else "finished.stdout"
        case = Case(before, (given,), ")", "finished", ("finished.status", stdout))
    case = _tried(case, entry, seed)
    written = [path for path in _paths(files) if not os.path.isdir(path)]
    return json.dumps([case, written, _paths(databases)])


def dump(path: str) -> str:
    """The statements that make a database as it is now."""
    import sqlite3

    if not os.path.isfile(path):
        return json.dumps([])
    with closing(sqlite3.connect(path)) as database:
        (version,) = database.execute("PRAGMA user_version").fetchone()
        return json.dumps(
            [*list(database.iterdump())[1:-1], *([f"PRAGMA user_version = {version};"] if version else [])]
        )


def _reference(reference: str) -> str:
    module, _, name = reference.removesuffix("()").partition(":")
    return imported(module, name) + ("()" if reference.endswith("()") else "")


def _call_case(entry: EntryPoint, value: Any) -> Case:
    assert entry.call
    target = _reference(entry.call)
    if type(value) is Request:
        before = f"{own('web', f'send_{value.protocol}')}({target}, {value.method!r}, "
        options = (Argument(repr(option), name) for name, option in value.options.items())
        return Case(before, (Argument(repr(value.url)), *options), ")", "response")
    holder, _, name = target.rpartition(".") if "." in entry.call.partition(":")[2] else ("", "", "")
    owner = eval(holder, new_namespace()) if holder else None
    member = declared(owner, name) if isinstance(owner, type) else None
    if type(value) is not Call:
        target = f"{holder}().{name}" if isinstance(member, FunctionType) else target
        value, member = Call((value,), {}), None
    elif value.subclass is not None:
        target = f"{expression(value.subclass, entry.folder)}.{name}"
    arguments = _arguments(entry, value, getter_of(member) or eval(target, new_namespace()))
    is_method = isinstance(member, FunctionType) or getter_of(member)
    if is_method and value.args and declared(type(value.args[0]), name) is member:
        variable = type(value.args[0]).__name__.lower().strip("_")
        is_free = is_name(variable) and variable not in (*_TAKEN, *(each.variable for each in arguments))
        arguments[0] = Argument(arguments[0].source, "", variable if is_free else "instance", False)
        target = f"{arguments[0].variable}.{name}"
        if getter_of(member):
            return Case(target, tuple(arguments), "")
    return Case(f"{target}(", tuple(arguments), ")")


def _arguments(entry: EntryPoint, call: Call, function: Any) -> list[Argument]:
    """Where changes to the arguments count, each that could change gets a name."""
    names: list[str] = []
    with suppress(Exception):  # Some functions do not tell their parameters.
        names = list(inspect.signature(function).parameters)
    arguments = []
    for at, (keyword, value) in enumerate([*(("", each) for each in call.args), *call.kwargs.items()]):
        name = keyword or (names[at] if at < len(names) else "")
        name = name if is_name(name) and name not in _TAKEN else f"argument_{at + 1}"
        is_watched = "arguments" in entry.effects and type(value) not in _UNCHANGING
        arguments.append(Argument(expression(value, entry.folder), keyword, name * is_watched))
    return arguments


def _tried(case: Case, entry: EntryPoint, seed: int) -> Case:
    """Make the call, to see how its result is to be collected and whether it draws random numbers."""
    names = new_namespace()
    exec("\n".join(case.preparation()), names)
    random.seed(seed)
    state = random.getstate()
    watched = case.watched or (case.result,)
    try:
        names["value"] = eval(case.call(), names)
        for applies, before, after in _collections(entry):
            if applies(names["value"]):
                case = case._replace(before=before + case.before, after=case.after + after)
                names["value"] = eval(f"{before}value{after}", names)
    except BaseException as error:
        case = case._replace(raises=_exception_name(type(error)))
        watched = ("str(caught.value)",)
    if "arguments" in entry.effects:
        watched += tuple(each.variable for each in case.arguments if each.variable)
    if "stdout" in entry.effects and bool(entry.call):
        watched += ("printed",)
    return case._replace(watched=watched, seed=None if random.getstate() == state else seed)


def _collections(entry: EntryPoint) -> Iterator[tuple[Any, str, str]]:
    run = f"{imported('asyncio')}.run("
    yield inspect.iscoroutine, run, ")"
    if entry.observe and entry.call:
        yield (lambda value: True), f"{_reference(entry.observe)}(", ")"
    yield (lambda value: isinstance(value, AsyncIterator)), f"{run}{own('values', 'collect')}(", "))"
    yield (lambda value: isinstance(value, Iterator) and not hasattr(value, "read")), "list(", ")"


def _exception_name(kind: type) -> str:
    try:
        return name_of(kind)
    except Unwritable:  # It is local to a function.
        return _exception_name(kind.__mro__[1])


def _watch_files() -> tuple[list[str], list[str]]:
    files: list[str] = []
    databases: list[str] = []

    def hear(event: str, details: tuple[Any, ...]) -> None:
        if event == "sqlite3.connect":
            name = os.fsdecode(details[0])
            if name and ":memory:" not in name and "mode=memory" not in name:
                databases.append(os.path.abspath(name.removeprefix("file:").partition("?")[0]))
        elif event in ("os.remove", "os.rename") or (event == "open" and details[2] & os.O_ACCMODE):
            paths = details[: 1 + (event == "os.rename")]
            files.extend(os.path.abspath(os.fsdecode(path)) for path in paths if not isinstance(path, int))

    sys.addaudithook(hear)
    return files, databases


def _paths(places: list[str]) -> list[str]:
    """From the study's folder, and without what is temporary anyway."""
    passing = (tempfile.gettempdir() + os.sep, "/dev/", "/proc/")
    near = os.path.dirname(tempfile.gettempdir()) + os.sep  # The private copy holds the temporary folder.
    kept = {place for place in places if not place.startswith(passing) and "__pycache__" not in place}
    kept = {place for place in kept if place.startswith(near) or f"/{scratch.NAME}" not in place}  # Not ours.
    return sorted(os.path.relpath(place) if place.startswith(near) else place for place in kept)
