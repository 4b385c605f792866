"""See, in the survey, who reads a module's names, its classes' attributes and its functions' defaults.

A module's own code reads its names unseen. The counters of the statements that mention them tell of that.
"""

import ast
import re
import sys
from abc import ABCMeta
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from types import FunctionType, ModuleType
from typing import Any

from pfail.blocks.finding import BELOW_HEADER, header_nodes
from pfail.worker.shortcuts.differences import FunctionNode
from pfail.worker.testing.messages import Holding
from pfail.worker.testing.probes import Probes

ANY, FORK = "*", "!"
"""All of a module's names are read at once; or the process forks, and what the child reads is not seen."""
_REFLECTION = ("globals", "vars", "locals", "eval", "exec")
_CLASS_REFLECTION = re.compile(r"\bvars\(|getattr_static|(cls|klass|base|\b[A-Z]\w*|__class__|\))\.__dict__")
_BYSTANDERS = ("_pytest.", "doctest", "inspect", "importlib", "dataclasses", "typing", "enum", "warnings")
"""Before the first test these look through modules for definitions, and keep no value."""


class NameWatch:
    """`watched` is all whose reading would be seen.

    The watch `is_noticed` if anything has taken a `WatchedAttribute` for the value that it stands for.
    """

    def __init__(self, files: dict[str, tuple[str, str]]) -> None:
        self._read: set[Holding] = set()
        self.watched: set[Holding] = set()
        self.is_early, self.is_noticed = True, False
        self._names = {place: name for name, (place, _) in files.items()}
        self._can_watch_classes = not any(_CLASS_REFLECTION.search(text) for _, text in files.values())

    def take(self) -> list[Holding]:
        """What has been read since the last call."""
        read = list(self._read)
        self._read.clear()
        return read

    def on_fork(self) -> None:
        self._read.update((file, FORK) for file in self._names.values())

    def before_import(self, module: ModuleType, file: str) -> None:
        watch = self

        class Watched(ModuleType):
            def __getattribute__(self, name: str) -> Any:
                watch._note(file, ANY if name == "__dict__" else name)
                return super().__getattribute__(name)

        if type(module) is ModuleType:
            module.__class__ = Watched
            self.watched.add((file, ANY))

    def after_import(self, module: ModuleType, file: str) -> None:
        if type(module).__name__ != "Watched":  # It has taken a class of its own.
            self.watched.discard((file, ANY))
            return
        names = object.__getattribute__(module, "__dict__")
        self.watched.update((file, name) for name in names)
        for value in list(names.values()) if self._can_watch_classes else ():
            if type(value) in (type, ABCMeta) and value.__module__ == names.get("__name__"):
                for name, held in list(vars(value).items()):
                    if not (name.startswith(("__", "_abc_")) or hasattr(type(held), "__get__")):
                        self.watched.add(holding := (file, f"{value.__qualname__}.{name}"))
                        note = partial(self._read.add, holding)
                        setattr(value, name, WatchedAttribute(held, note, self._notice))

    def on_attribute(self, event: str, arguments: Any) -> None:
        """A handler for the gate: Python tells when a function's defaults are read, as for its signature."""
        function, name = arguments
        if name in ("__defaults__", "__kwdefaults__") and type(function) is FunctionType:
            code = function.__code__
            if file := self._names.get(code.co_filename):
                self._read.add((file, f"@{code.co_firstlineno}"))

    def begin_test(self, item: Any) -> None:
        """A doctest reads from a copy of its module's names."""
        self._read.clear()
        test = getattr(item, "dtest", None)
        if test and (file := self._names.get(test.globs.get("__file__"))):
            words = re.findall(r"\w+", " ".join(example.source for example in test.examples))
            self._read.update((file, ANY if word in _REFLECTION else word) for word in words)

    def _note(self, file: str, name: str) -> None:
        if not (self.is_early and _reader().startswith(_BYSTANDERS)):
            self._read.add((file, name))

    def _notice(self) -> None:
        reader = _reader()
        self.is_noticed |= not reader.startswith(("pfail.", *(_BYSTANDERS if self.is_early else ())))


def _reader() -> str:
    """The module that has run into a watch."""
    return str(sys._getframe(3).f_globals.get("__name__"))


class WatchedAttribute:
    """Takes the place of a value in a class. Whoever finds it in the class's `__dict__` calls `notice`."""

    __slots__ = ("_note", "_notice", "value")

    def __init__(self, value: object, note: Callable[[], None], notice: Callable[[], None]) -> None:
        self.value, self._note, self._notice = value, note, notice

    def __get__(self, instance: object, owner: type | None = None) -> object:
        self._note()
        return self.value

    def __getattribute__(self, name: str) -> Any:
        if name not in WatchedAttribute.__slots__:  # `isinstance` asks for `__class__`.
            self._notice()
        return super().__getattribute__(name)

    def _used(self, *others: object) -> Any:
        self._notice()
        return NotImplemented

    __bool__ = __eq__ = __hash__ = __repr__ = __iter__ = _used


def mentions(
    file: str, tree: ast.Module, probes: Probes
) -> tuple[dict[str, list[int]], dict[str, list[int]]]:
    """The counters that move before a module's own code reads each of its names, or uses a function's
    defaults.

    The second table is for lambdas and generators, which may be run at any time after their counter has
    moved.
    """
    now: dict[str, list[int]] = defaultdict(list)
    later: dict[str, list[int]] = defaultdict(list)
    for node, place in _statements(tree):
        counter = probes.at((file, *place))
        assert counter is not None, place
        if isinstance(node, FunctionNode):
            line = min(part.lineno for part in (node, *node.decorator_list))
            entry = probes.at((file, node.body[0].lineno, node.body[0].col_offset))
            assert entry is not None, place
            now[f"@{line}"].append(entry)
        for part in header_nodes(node):
            is_deferred = isinstance(part, ast.Lambda | ast.GeneratorExp)
            for inner in ast.walk(part) if is_deferred else [part]:
                if isinstance(inner, ast.Name):
                    (later if is_deferred else now)[ANY if inner.id in _REFLECTION else inner.id].append(
                        counter
                    )
    return now, later


def _statements(tree: ast.Module) -> Iterator[tuple[ast.AST, tuple[int, int]]]:
    """Each statement and clause, with the place of the statement."""
    pending: list[tuple[Any, Any]] = [(node, node) for node in tree.body]
    while pending:
        node, statement = pending.pop()
        yield node, (statement.lineno, statement.col_offset)
        for field in BELOW_HEADER:
            pending += (
                (one, one if isinstance(one, ast.stmt) else statement) for one in getattr(node, field, ())
            )
