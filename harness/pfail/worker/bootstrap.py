"""The first code of a process that pfail starts: make pfail alone importable, and call an entry point.

The folder that holds pfail never goes on `sys.path`, where pfail's libraries would shadow the project's.
This file is run as text, with its own path and the entry point as the first two arguments.
"""

import os
import sys
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import CodeType
from typing import Any


class _CachingLoader(SourceFileLoader):
    """Keeps pfail's own bytecode, though nothing may be written into the project's environment."""

    def get_code(self, fullname: str) -> CodeType | None:
        before, sys.dont_write_bytecode = sys.dont_write_bytecode, False
        try:
            return super().get_code(fullname)
        finally:
            sys.dont_write_bytecode = before


class _OwnFinder:
    """Goes before all others, since the project may have another version of pfail."""

    def __init__(self, home: str) -> None:
        self._home = home

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name.partition(".")[0] != "pfail":
            return None
        spec = PathFinder.find_spec(name, path or [self._home])
        if spec and spec.origin and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _CachingLoader(name, spec.origin)
        return spec


def _enter() -> None:
    file, entry = sys.argv.pop(1), sys.argv.pop(1)
    module, _, name = entry.partition(":")
    finder = _OwnFinder(os.path.dirname(os.path.dirname(os.path.dirname(file))))
    sys.meta_path.insert(0, finder)
    function = getattr(import_module(module), name)
    sys.meta_path.remove(finder)  # Later imports find their way by `pfail.__path__`.
    function()


if __name__ == "__main__":
    _enter()
