"""Put a function of ours in the place of a built-in one, under every name that the built-in one has."""

import sys
from collections.abc import Callable, Sequence
from functools import update_wrapper
from importlib.machinery import ModuleSpec, PathFinder
from types import FrameType, ModuleType
from typing import Any


class StandIn(staticmethod):  # type: ignore[type-arg]
    """Like a built-in function, it is pickled by name, and does not become a method inside a class."""

    def __reduce__(self) -> str:
        return self.__name__


def replace(stand_ins: dict[Any, Callable[..., Any]]) -> None:
    """Rebind each key wherever a module has imported it. pfail's own modules keep the real one."""
    by_id = {id(real): StandIn(update_wrapper(ours, real)) for real, ours in stand_ins.items()}
    for name, module in list(sys.modules.items()):
        if type(module) is ModuleType and not name.startswith("pfail."):
            namespace = vars(module)
            namespace.update(
                {key: by_id[id(value)] for key, value in namespace.items() if id(value) in by_id}
            )


def caller() -> FrameType:
    """The frame that called the stand-in which calls this, or the stand-in's own if C code did."""
    frame = sys._getframe(1)
    return frame.f_back or frame


def package_of(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__")).partition(".")[0]


def asking_package(frame: FrameType) -> str:
    """Whom random bytes are for."""
    while package_of(frame) in ("random", "secrets", "uuid") and frame.f_back:
        frame = frame.f_back
    return package_of(frame)


def when_imported(adapters: dict[str, Callable[[Any], None]]) -> None:
    """Have each module of these names adapted: now, or as soon as it has been imported."""
    for name in [name for name in adapters if name in sys.modules]:
        adapters.pop(name)(sys.modules[name])
    sys.meta_path.insert(0, _Adapting(adapters))


class _Adapting:
    def __init__(self, adapters: dict[str, Callable[[Any], None]]) -> None:
        self._adapters = adapters

    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name in self._adapters else None
        if spec and spec.loader:
            execute = spec.loader.exec_module

            def execute_and_adapt(module: ModuleType) -> None:
                execute(module)
                self._adapters[name](module)

            vars(spec.loader)["exec_module"] = execute_and_adapt
        return spec
