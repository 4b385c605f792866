"""Put a fault's code into the functions of a process that has run the oracle so far."""

import gc
import weakref
from collections import defaultdict
from collections.abc import Container
from types import AsyncGeneratorType, CodeType, CoroutineType, FunctionType, GeneratorType
from typing import Any

from pfail.blocks.constants import FunctionKey, index_code, key_of, nested_code
from pfail.worker.builds.build_code import Builds
from pfail.worker.messages import Build

_SUSPENDED = {GeneratorType: "gi", CoroutineType: "cr", AsyncGeneratorType: "ag"}

Swap = list[tuple[FunctionType, CodeType]]


class Swaps:
    def __init__(self, builds: Builds) -> None:
        self._builds = builds
        self._names = {source.path: name for name, source in builds.source.items()}
        self._oracle: dict[str, dict[FunctionKey, CodeType]] = {}
        self._holders: dict[tuple[str, FunctionKey], list[weakref.ref[Any]]] = defaultdict(list)
        gc.unfreeze()

    def look(self) -> None:
        """Find what has come to hold the subject's code since the last look.

        All objects are then frozen, which hides them from the next look and keeps a fork from copying them.
        """
        for thing in gc.get_objects():
            kind = type(thing)
            if kind is FunctionType or kind in _SUSPENDED:
                code = thing.__code__ if kind is FunctionType else getattr(thing, f"{_SUSPENDED[kind]}_code")
                if name := self._names.get(code.co_filename):
                    self._holders[name, key_of(code)].append(weakref.ref(thing))
        gc.freeze()

    def plan(self, build: Build, loaded: Container[str]) -> Swap | None:
        """Each living function that the build changes, with its new code.

        None if some code cannot be replaced, as that of a module among the `loaded` files.
        """
        swap: Swap = []
        for change in build.changes:
            if change.functions is None and change.file in loaded:
                return None
            if change.file not in self._oracle:
                self._oracle[change.file] = index_code(self._builds.oracle(change.file))
            source = self._builds.source[change.file]
            for key, code in source.load_functions(change.functions).items() if change.functions else ():
                olds = list(nested_code(self._oracle[change.file][key]))
                news = list(nested_code(self._builds.budget.bind(code)))
                new_of = dict(zip(map(id, olds), news if len(news) == len(olds) else news[:1], strict=False))
                for thing in self._living(change.file, olds):
                    new = new_of.get(id(thing.__code__)) if type(thing) is FunctionType else None
                    if not new or new.co_freevars != thing.__code__.co_freevars:
                        return None
                    swap.append((thing, new))
        return swap

    def _living(self, name: str, codes: list[CodeType]) -> list[Any]:
        found = (held() for key in set(map(key_of, codes)) for held in self._holders.get((name, key), ()))
        return [
            thing
            for thing in found
            if thing and (type(thing) is FunctionType or getattr(thing, f"{_SUSPENDED[type(thing)]}_frame"))
        ]
