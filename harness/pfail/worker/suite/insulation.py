"""Keep pfail's own code and a test's patches apart, in the process that they share.

A test may fake the files or the clock: by setting `os.stat`, say, or as pyfakefs and freezegun do, by going
through every loaded module. pfail must still reach the real ones, and must not use up the test's stack.
"""

import builtins
import sys
from collections.abc import Callable
from types import FunctionType, ModuleType
from typing import Any

from pfail.worker.processes.stand_ins import replace

_COPIED = frozenset(
    {
        *("os", "posixpath", "genericpath", "stat", "io", "fcntl", "mmap", "shutil", "glob", "filecmp"),
        *("time", "select", "signal", "socket", "gc", "marshal", "pickle", "hashlib"),
    }
)
"""pfail only calls these modules' functions, so a copy of their names serves it as well."""


class _Hidden:
    """Takes a module's place in `sys.modules`. It gives what is asked for by name, and lists nothing."""

    __slots__ = ("__module",)

    def __init__(self, module: ModuleType) -> None:
        self.__module = module

    def __getattr__(self, name: str) -> Any:
        if name == "__dict__":
            raise AttributeError(name)
        return getattr(self.__module, name)


def insulate() -> None:
    """Give pfail's modules their own copies of the library's, and hide them. Call it once all are loaded."""
    copies: dict[ModuleType, ModuleType] = {}

    def insulated(names: dict[str, Any]) -> None:
        names.setdefault("open", builtins.open)
        for name, value in names.items():
            if type(value) is ModuleType and value.__name__ in _COPIED:
                names[name] = copy_of(value)

    def copy_of(module: ModuleType) -> ModuleType:
        if module not in copies:
            copies[module] = ModuleType(module.__name__)
            names = vars(copies[module])
            for name, value in vars(module).items():
                is_own = type(value) is FunctionType and value.__globals__.get("__name__") in _COPIED
                names[name] = moved(value) if is_own else value
            insulated(names)
        return copies[module]

    def moved(function: FunctionType) -> FunctionType:
        """The same function, which now finds the copy's names."""
        home = sys.modules.get(function.__globals__["__name__"])
        if home is None or vars(home) is not function.__globals__:
            return function
        names = vars(copy_of(home))
        new = FunctionType(function.__code__, names, None, function.__defaults__, function.__closure__)
        new.__kwdefaults__ = function.__kwdefaults__
        return new

    for name, module in list(sys.modules.items()):
        if name.startswith("pfail.") and not hasattr(module, "__path__"):
            insulated(vars(module))
            sys.modules[name] = _Hidden(module)  # type: ignore[assignment]


def spare_stack(frames: int) -> None:
    """Let the recursion limit leave out so many frames, whatever it is set to."""
    get_limit, set_limit = sys.getrecursionlimit, sys.setrecursionlimit

    def set_own(limit: int, /) -> None:
        set_limit(limit)  # It refuses what it would have refused.
        set_limit(min(limit + frames, (1 << 31) - 1))

    stand_ins: dict[Any, Callable[..., Any]] = {get_limit: lambda: get_limit() - frames, set_limit: set_own}
    set_own(get_limit())
    replace(stand_ins)
