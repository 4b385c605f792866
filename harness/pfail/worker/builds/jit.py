"""Give a just-in-time compiler the build's plain code, since it cannot translate probes.

Compilers that start from a function's source read the edited file instead, as any reader of source does.
"""

import sys
from collections.abc import Callable
from types import FunctionType
from typing import Any

from pfail.blocks.constants import index_code, key_of
from pfail.worker.builds.import_hook import Hook

_BYTECODE_COMPILERS = ("numba",)
_CALLERS = 6
"""A compiler may ask through `inspect` or `functools`."""


def watch_for_compilers(handlers: dict[str, Callable[[str, Any], None]], hook: Hook) -> None:
    """Add to the handlers of audit events. Until a compiler is imported, reading code costs nothing."""
    stripped: dict[FunctionType, object] = {}

    def importing(event: str, arguments: Any) -> None:
        if arguments[0] in _BYTECODE_COMPILERS:
            handlers["object.__getattr__"] = reading

    def reading(event: str, arguments: Any) -> None:
        function, attribute = arguments
        if attribute != "__code__" or type(function) is not FunctionType:
            return
        code = function.__code__
        name = hook.name_of(code.co_filename)
        if name and stripped.get(function) is not code and code.co_name != "<lambda>" and _is_compiler():
            plain = index_code(hook.plain_code(name)).get(key_of(code))
            if plain and plain.co_freevars == code.co_freevars:
                stripped[function] = function.__code__ = plain
                last = max(line or 0 for _, _, line in plain.co_lines())
                hook.unseen.add((name, plain.co_firstlineno, last))

    handlers["import"] = importing
    for name in filter(sys.modules.__contains__, _BYTECODE_COMPILERS):
        importing("import", [name])


def _is_compiler() -> bool:
    frame: Any = sys._getframe()
    callers: list[str] = []
    while frame and len(callers) < _CALLERS:
        package = str(frame.f_globals.get("__name__")).partition(".")[0]
        if package != "pfail":
            callers.append(package)
        frame = frame.f_back
    return any(package in _BYTECODE_COMPILERS for package in callers)
