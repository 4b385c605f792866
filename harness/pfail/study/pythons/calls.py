"""Call one of pfail's functions in the subject's Python.

Only that Python can parse and compile the subject, or say where an import leads. So whatever does one of
these is a function of plain records, in a module that imports the standard library alone, and is called
through `call_in`. With pfail's own Python that is an ordinary call.
"""

import atexit
import os
import pickle
import socket
import subprocess
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

from pfail.errors import PfailError
from pfail.study.pythons.launch import start_python
from pfail.study.pythons.model import Python
from pfail.worker.calls import unpickle
from pfail.worker.processes.channel import Channel, Closed

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class _Process:
    def __init__(self, executable: Path) -> None:
        ours, theirs = socket.socketpair()
        with theirs:
            self._process = start_python(
                executable,
                "pfail.worker.calls:serve",
                stdin=theirs.fileno(),
                stdout=subprocess.DEVNULL,
                process_group=0,  # Ctrl-C is for the engine alone.
            )
        self._channel = Channel(ours)

    def call(self, request: object) -> Any:
        self._channel.send(("call", pickle.dumps(request)))
        return unpickle(self._channel.reply())

    def close(self) -> None:
        self._channel.close()
        self._process.kill()
        self._process.wait()


_processes: dict[Python, _Process] = {}
_lock = threading.Lock()


def call_in(
    python: Python,
    function: Callable[Arguments, Result],
    /,
    *arguments: Arguments.args,
    **options: Arguments.kwargs,
) -> Result:
    """Return `function(*arguments, **options)` as `python` works it out, or raise its PfailError.

    Arguments and result are pickled, so they hold no syntax tree and no code object. One process serves all
    calls. It never runs the subject.
    """
    if python.own:
        return function(*arguments, **options)
    with _lock:
        if python not in _processes:
            _close_all()
            _processes[python] = _Process(python.executable)
        try:
            result: Result = _processes[python].call((os.getcwd(), function, arguments, options))
        except PfailError:
            raise
        except BaseException as error:
            _close_all()  # An answer may still be on its way.
            if isinstance(error, Closed):
                raise PfailError(
                    f"{python.executable} ended while it read the subject's source. Check that it starts, "
                    "and that memory is not short."
                ) from None
            raise
    return result


@atexit.register
def _close_all() -> None:
    while _processes:
        _processes.popitem()[1].close()


os.register_at_fork(after_in_child=_processes.clear)
