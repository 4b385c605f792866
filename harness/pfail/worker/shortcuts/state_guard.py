"""Keep one input from leaving anything behind for the next.

After each input, the references held by everything that the subject can reach are compared with those held
after import. What changed is put back. Where it cannot be, the process is spoilt, and the next input gets a
new fork.
"""

import builtins
import gc
import os
import sys
import warnings
from collections import OrderedDict, deque
from collections.abc import Callable
from contextlib import suppress
from types import CellType, FunctionType
from typing import Any

from pfail.worker.answers.parts import native_base, slots_of
from pfail.worker.shortcuts.definitions import Definitions
from pfail.worker.shortcuts.process_settings import ProcessSettings, export_environment
from pfail.worker.shortcuts.reachable import Reachable
from pfail.worker.shortcuts.references import References, StampedReferences, identical, items_of


class Guard:
    """Made after import. `opaque` says why inputs can never share a process, if they cannot.

    `unwatched` are objects of pfail's that the subject may hold, as it holds the hook by keeping `compile`.
    """

    def __init__(self, owns: Callable[[str], bool], *unwatched: object) -> None:
        # A collection between two of the copies could make them disagree for good. On Python 3.14 it empties
        # the namespace of a class that a dataclass replaced, which lazy annotations still refer to.
        collecting = gc.isenabled()
        gc.disable()
        try:
            self._copy_state(Reachable(owns, *unwatched))
        finally:
            if collecting:
                gc.enable()
        self._settings = ProcessSettings()

    def _copy_state(self, found: Reachable) -> None:
        self._found = found
        self.opaque = found.opaque
        self._environment = getattr(os.environ, "_data", {})
        found.holders += [sys.path, sys.argv, warnings.filters, self._environment]
        self._foreign = References([*found.foreign, vars(sys), vars(builtins)], [])
        self._ours = References(found.holders, found.tables)
        everything = [*found.holders, *found.foreign, vars(sys), vars(builtins)]
        self._all = StampedReferences(everything, found.tables)
        self._copies = [(holder, _contents(holder), _copy(holder)) for holder in found.holders]
        self._changed_before: list[tuple[Any, list[Any], Any]] = []
        self._readings = [(value, read, read(value)) for value, read in found.readable]
        self._definitions = Definitions(found.definitions)

    def accept(self, function: FunctionType) -> None:
        """Keep a change that pfail itself has made to a function."""
        self._definitions.accept(function)

    def enter_runner(self) -> None:
        """Keep what the fork changed in other people's modules: `threading` makes new locks."""
        if not self._all.unchanged():
            self._foreign.renew()
            if self._ours.unchanged():
                self._all.renew()

    def restore(self) -> str | None:
        """Undo what an input left behind. If that is not possible, say what remains."""
        for value, read, before in self._readings:
            if read(value) != before and not (_reset(value, before) and read(value) == before):
                return self._name(value)
        if setting := self._settings.restore():
            return f"the process itself ({setting})"
        if (definition := self._definitions.restore()) is not None:
            return self._name(definition)
        if self._all.unchanged():
            return None
        remains = self._undo_references()
        if remains is None:
            self._all.stamp()
        return remains

    def _undo_references(self) -> str | None:
        if not self._foreign.unchanged():
            return "another library's module"
        for holder, _, copy in self._changed_before:
            self._put_back(holder, copy)
        if self._ours.unchanged():
            return None
        changed = [saved for saved in self._copies if not identical(_contents(saved[0]), saved[1])]
        for holder, _, copy in changed:  # All first, since an instance is put back through its dict.
            self._put_back(holder, copy)
        for holder, contents, _ in changed:
            if not identical(_contents(holder), contents):
                return self._name(holder)
        self._changed_before += changed
        return None if self._ours.unchanged() else "an object of the subject's"

    def _name(self, value: object) -> str:
        module = self._found.module_of.get(id(value), "the process")
        if type(value).__name__ == "_lru_cache_wrapper":
            return f"the cache of {module}.{value.__name__}, which was filled during import"  # type: ignore[attr-defined]
        return f"an object of type {type(value).__qualname__} in {module}"

    def _put_back(self, holder: Any, copy: Any) -> None:
        base: Any = native_base(type(holder))
        if holder is self._environment:
            export_environment(holder, copy)
        if id(holder) in self._found.classes:  # A class's namespace has caches behind it.
            owner = self._found.classes[id(holder)]
            for name in holder.keys() - copy.keys():
                type.__delattr__(owner, name)
            for name, value in copy.items():
                if name not in holder or holder[name] is not value:
                    type.__setattr__(owner, name, value)
        elif base is object:
            for slot in _copy(holder).keys() - copy.keys():
                slot.__delete__(holder)
            for slot, value in copy.items():
                slot.__set__(holder, value)
        elif base is CellType and copy:
            holder.cell_contents = copy[0]
        elif issubclass(base, dict) and base is not OrderedDict and list(dict.keys(holder)) == list(copy):
            dict.update(holder, copy)
        elif copy is not None and (base is not set or not copy):  # A set's order depends on its past.
            base.clear(holder)
            (base.extend if base in (list, deque) else base.update)(holder, copy)


def _contents(holder: Any) -> list[Any]:
    return [*gc.get_referents(holder), *(items_of(holder) if issubclass(type(holder), dict) else ())]


def _copy(holder: Any) -> Any:
    base: Any = native_base(type(holder))
    if issubclass(base, dict):
        return dict(base.items(holder))
    if base is object:
        filled = {}
        for slot in slots_of(type(holder)):
            with suppress(AttributeError):
                filled[slot] = slot.__get__(holder)
        return filled
    if base is CellType:
        return gc.get_referents(holder) or None
    return list(base.__iter__(holder)) if base in (list, set, deque) else None


def _reset(value: Any, before: Any) -> bool:
    base: Any = native_base(type(value))
    if base.__name__ == "_lru_cache_wrapper":
        value.cache_clear()
    elif base.__name__ == "Random":
        base.setstate(value, before)
    else:
        return False
    return True
