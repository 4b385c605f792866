"""A test in the making, and what all the tests of a file share."""

import importlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

STANDALONE = "pfail.worker.standalone"


class Errand(NamedTuple):
    """An input that has a function of pfail's called in place of the subject's."""

    function: Callable[..., str]
    arguments: tuple[Any, ...]


class Argument(NamedTuple):
    """One with a `variable` is assigned to that first. The instance of a method is not `passed`."""

    source: str
    keyword: str = ""
    variable: str = ""
    passed: bool = True


class Case(NamedTuple):
    """The call is `before`, the arguments, and `after`.

    Its value gets the name `result`, unless it `raises` that class of exception. Facts are taken from the
    `watched` expressions. `seed` is for `random`, if the call uses that. `printed` is its standard output.
    """

    before: str
    arguments: tuple[Argument, ...]
    after: str
    result: str = "result"
    watched: tuple[str, ...] = ()
    raises: str | None = None
    seed: int | None = None

    def preparation(self) -> list[str]:
        lines = [f"{each.variable} = {each.source}" for each in self.arguments if each.variable]
        return lines + ([f"{imported('random')}.seed({self.seed})"] if self.seed is not None else [])

    def call(self) -> str:
        passed = [(each.keyword, each.variable or each.source) for each in self.arguments if each.passed]
        words = (keyword_argument(keyword, source) if keyword else source for keyword, source in passed)
        return self.before + ", ".join(words) + self.after


class Setup(NamedTuple):
    """What each test runs within. Paths start from the study's folder.

    `databases` maps SQLite files to the statements that fill their stand-ins. `files` are put back
    afterwards. `now` is the time to freeze for `modules`. `effects` and `tolerance` are those of the run.
    """

    modules: tuple[str, ...]
    effects: tuple[str, ...]
    tolerance: float | None
    databases: dict[str, str]
    files: tuple[str, ...] = ()
    now: str | None = None

    def contexts(self) -> list[str]:
        contexts = [f"{imported('contextlib')}.chdir(PROJECT)"] if self.databases or self.files else []
        contexts += (f"{own('surroundings', 'scratch_database')}({_database(at)})" for at in self.databases)
        contexts += (f"{own('surroundings', 'put_back')}(PROJECT / {path!r})" for path in self.files)
        if self.now:
            contexts.append(f"{own('surroundings', 'frozen_time')}({self.now!r}, {list(self.modules)!r})")
        return contexts

    def watched(self) -> list[str]:
        if "files" not in self.effects:
            return []
        rows = [f"{own('surroundings', 'changed_rows')}({_database(path)})" for path in self.databases]
        return rows + [f"{own('surroundings', 'text_of')}(PROJECT / {path!r})" for path in self.files]


def new_namespace() -> dict[str, Any]:
    """In which a case's source can run."""
    return {"IMPORT": _import, "PROJECT": Path.cwd()}


def imported(module: str, name: str = "") -> str:
    """Source for a module, or for a dotted name in it."""
    first, dot, rest = name.partition(".")
    return name if module == "builtins" else f"IMPORT({module!r}, {first!r}){dot}{rest}"


def own(module: str, name: str) -> str:
    """Source for one of the definitions that a written file carries."""
    return imported(f"{STANDALONE}.{module}", name)


def keyword_argument(name: str, source: str) -> str:
    return f"{name}={source}" if is_name(name) else f"**{{{name!r}: {source}}}"


def is_name(text: object) -> bool:
    from keyword import iskeyword

    return type(text) is str and text.isascii() and text.isidentifier() and not iskeyword(text)


def _import(module: str, name: str) -> Any:
    found = importlib.import_module(module)
    return getattr(found, name) if name else found


def _database(path: str) -> str:
    return f"PROJECT / {path!r}, DATABASES[{path!r}]"
