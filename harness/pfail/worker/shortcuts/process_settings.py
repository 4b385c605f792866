"""Settings that belong to the process, which no walk of the subject's objects would find.

Reading all of them costs as much as a small input. So the dear ones are read only after a call of a function
that sets one, unless there is C code in the process that could set them unseen.
"""

import _ctypes
import _locale  # type: ignore[import-not-found,unused-ignore]
import _signal  # type: ignore[import-not-found]
import _socket
import _thread
import gc
import os
import sys
import time
from collections.abc import Callable
from functools import partial
from operator import call
from typing import Any, NamedTuple

from pfail.worker.answers.parts import own_dict
from pfail.worker.processes.stand_ins import replace

_SIGNALS = range(1, 32)


class _Setting(NamedTuple):
    name: str
    read: Callable[[], Any]
    write: Callable[[Any], object] | None = None


def _folder() -> str:
    try:
        return os.getcwd()
    except OSError:
        return ""


def _umask() -> int:
    mask = os.umask(0o022)
    if mask != 0o022:
        os.umask(mask)
    return mask


def _set_handlers(handlers: list[Any]) -> None:
    for number, handler in zip(_SIGNALS, handlers, strict=True):
        if handler is not None and _signal.getsignal(number) != handler:
            _signal.signal(number, handler)


def _streams() -> tuple[object, ...]:
    given, out, errors = sys.__stdin__, sys.__stdout__, sys.__stderr__
    return given and given.closed, errors and errors.closed, out and (out.closed, out.encoding, out.errors)


_locale_name = partial(_locale.setlocale, _locale.LC_ALL)
_SETTERS = (
    *(os.chdir, os.fchdir, os.umask, _locale.setlocale, vars(_ctypes)["dlopen"]),
    *(_signal.signal, _signal.alarm, _signal.setitimer, _signal.pthread_sigmask),
)
_DEAR = (
    _Setting("the working folder", _folder),
    _Setting("a timer", lambda: _signal.getitimer(_signal.ITIMER_REAL)[0] > 0),
    _Setting("the blocked signals", partial(_signal.pthread_sigmask, _signal.SIG_BLOCK, ())),
    _Setting("the umask", _umask, os.umask),
    _Setting("a signal handler", lambda: list(map(_signal.getsignal, _SIGNALS)), _set_handlers),
    _Setting("the locale", _locale_name, _locale_name),
)
_SETTINGS = (
    _Setting("the imported modules", sys.modules.__len__),
    _Setting("the import hooks", lambda: (*sys.meta_path, *sys.path_hooks)),
    _Setting("a thread", _thread._count),
    _Setting("a standard stream", _streams),
    _Setting("the time zone", lambda: (time.tzname, time.timezone)),
    _Setting("a tracer", sys.gettrace),
    _Setting("a profiler", sys.getprofile),
    _Setting("the recursion limit", sys.getrecursionlimit, sys.setrecursionlimit),
    _Setting("the limit on digits", sys.get_int_max_str_digits, sys.set_int_max_str_digits),
    _Setting("the timeout of sockets", _socket.getdefaulttimeout, _socket.setdefaulttimeout),
    _Setting("the garbage collector", gc.isenabled, lambda on: gc.enable() if on else gc.disable()),
    _Setting("the garbage collector", gc.get_threshold, lambda levels: gc.set_threshold(*levels)),
)


_are_setters_watched = _was_set = False


def watch_setters() -> None:
    """Call it before anything of the subject's or of a library's is imported."""
    global _are_setters_watched

    def watched(setter: Callable[..., Any]) -> Callable[..., Any]:
        def set_and_tell(*arguments: Any, **options: Any) -> Any:
            global _was_set
            _was_set = True
            return setter(*arguments, **options)

        return set_and_tell

    replace({setter: watched(setter) for setter in _SETTERS})
    _are_setters_watched = True


class ProcessSettings:
    """The settings as they are now."""

    def __init__(self) -> None:
        self._settings = list(_SETTINGS)
        if csv := sys.modules.get("_csv"):
            self._settings.append(_Setting("csv's limit", csv.field_size_limit, csv.field_size_limit))
        cheap = len(self._settings) if _are_setters_watched and not _has_other_c_code() else None
        self._settings += _DEAR
        self._values = [setting.read() for setting in self._settings]
        self._readers = [setting.read for setting in self._settings[:cheap]]
        self._read = self._values[:cheap]

    def comparable(self) -> list[Any]:
        """The values, but for the number of modules, in which pfail's own processes differ."""
        return [tuple(value) if type(value) is list else value for value in self._values[1:]]

    def restore(self) -> str | None:
        """Put back what changed. Name a setting that could not be put back."""
        global _was_set
        if not _was_set and list(map(call, self._readers)) == self._read:
            return None
        for (name, read, write), value in zip(self._settings, self._values, strict=True):
            if write and read() != value:
                write(value)
            if read() != value:
                return name
        _was_set = False
        return None


def _has_other_c_code() -> bool:
    files = {name: (own_dict(module) or {}).get("__file__") for name, module in sys.modules.copy().items()}
    compiled = (name for name, file in files.items() if type(file) is str and file.endswith(".so"))
    return not sys.stdlib_module_names.issuperset(compiled)


def export_environment(now: dict[bytes, bytes], wanted: dict[bytes, bytes]) -> None:
    """Change the environment that C code and child processes see, of which `os.environ` is only a copy."""
    for name in now.keys() - wanted.keys():
        os.unsetenv(name)
    for name, value in wanted.items() - now.items():
        os.putenv(name, value)
