"""Do what Python does on its way out, to what a script made, and leave the process fit to report.

The steps are those of CPython's `Py_FinalizeEx`, in its order. Python frees every module there. Here other
people's modules must live on, so what only they keep alive has its finaliser called in place.
"""

import atexit
import builtins
import ctypes
import gc
import sys
import weakref
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from types import FrameType, ModuleType
from typing import Any

FLUSH_FAILED = 120
_C = ctypes.PyDLL(None)
_flush_c_streams, _call_finaliser = _C.fflush, _C.PyObject_CallFinalizer
_call_finaliser.argtypes, _call_finaliser.restype = [ctypes.py_object], None
_LATE_BUILTINS = ("open", "exit", "quit", "help", "copyright", "credits", "license")
"""Added after Python took the copy of the built-ins that it goes back to."""
_FORGOTTEN = ("path", "argv", "meta_path", "path_hooks", "path_importer_cache")


class Shutdown:
    """Made just before a script starts. `is_subjects(module)` picks the modules that end with it."""

    def __init__(self, is_subjects: Callable[[ModuleType], bool]) -> None:
        self._is_subjects = is_subjects
        self._earlier = sys.modules.keys() - {"__main__"}
        self._builtins = dict(vars(builtins))
        self._set_aside: list[tuple[dict[str, Any], dict[str, Any]]] = []
        gc.freeze()  # From here on, all that the collector lists is the script's.

    def run(self, uncaught: list[BaseException], *, never_freed: bool) -> bool:
        """Return False if a standard stream could not be flushed.

        `uncaught` is emptied when Python would forget the script's exception, which it never does if
        `sys.excepthook` exits.
        """
        if threading := sys.modules.get("threading"):
            with suppress(BaseException):
                threading._shutdown()
        atexit._run_exitfuncs()
        flushed = _flush("stdout") & _flush("stderr")
        if gc.isenabled():
            gc.collect()
        if not never_freed:
            uncaught.clear()
        try:
            self._end_modules(uncaught)
        finally:
            self.reopen()
        flush_streams()
        return flushed

    def reopen(self) -> None:
        """Make imports and built-ins work again."""
        while self._set_aside:
            namespace, saved = self._set_aside.pop()
            namespace.update(saved)

    def _end_modules(self, spared: Sequence[object]) -> None:
        self._set_aside.append((vars(sys), {name: vars(sys).get(name) for name in _FORGOTTEN}))
        ending = [
            name
            for name, module in list(sys.modules.items())
            if name not in self._earlier
            and issubclass(type(module), ModuleType)
            and (name == "__main__" or self._is_subjects(module))
        ]
        ending.sort(key="__main__".__ne__)
        references = [weakref.ref(sys.modules[name]) for name in ending]
        others = {name: module for name, module in sys.modules.copy().items() if name not in ending}
        self._set_aside += [(sys.modules, others), (vars(builtins), self._builtins)]

        vars(sys).update(dict.fromkeys(_FORGOTTEN))
        for name in ("stdin", "stdout", "stderr"):
            setattr(sys, name, getattr(sys, f"__{name}__", None))
        modules = deque(sys.modules.pop(name, None) for name in ending)
        gc.collect()  # Puts objects in the order in which they are reached, which is the order of their ends.
        sys.modules.clear()
        modules.clear()
        vars(builtins).update(self._builtins)
        for name in (*_LATE_BUILTINS, *(vars(builtins).keys() - self._builtins)):
            vars(builtins).pop(name, None)

        gc.collect()
        survivors = [vars(module) for reference in references[::-1] if (module := reference()) is not None]
        _finalise_all_but([*spared, *survivors])
        if survivors:
            for namespace in survivors:
                _clear(namespace)
            self._set_aside.append((vars(sys), {"stdout": sys.stdout}))
            sys.stdout = None  # Python has cleared `sys` by its last collection.
            gc.collect()
            _finalise_all_but(spared)


def flush_streams() -> None:
    """Flush the streams that Python and C start with."""
    _flush("__stdout__")
    _flush("__stderr__")
    _flush_c_streams(None)


def _flush(name: str) -> bool:
    stream = getattr(sys, name, None)
    with suppress(BaseException):
        if stream is None or stream.closed:
            return True
    try:
        stream.flush()  # type: ignore[union-attr]
    except BaseException:
        return False
    return True


def _clear(namespace: dict[str, Any]) -> None:
    """Names with one leading underscore go first."""
    names = [name for name in namespace if type(name) is str and name != "__builtins__"]
    for name in sorted(names, key=lambda name: name[:1] != "_" or name[1:2] == "_"):
        namespace[name] = None


def _finalise_all_but(spared: Sequence[object]) -> None:
    """Spare what `spared` reaches, and what daemon threads do: Python never frees their frames."""
    young = {id(thing): thing for thing in gc.get_objects()}
    pending: list[Any] = [*spared]
    frame: FrameType | None
    for frame in sys._current_frames().values():
        while frame and frame.f_globals is not globals():
            pending += [frame.f_globals, *frame.f_locals.values()]
            frame = frame.f_back
    while pending:
        thing = pending.pop()
        if young.pop(id(thing), None) is not None and not issubclass(type(thing), ModuleType):
            pending += gc.get_referents(thing)
    mortal = {id(kind) for kind in map(type, young.values()) if hasattr(kind, "__del__")}
    for thing in young.values():
        if id(type(thing)) in mortal:
            _call_finaliser(ctypes.py_object(thing))
