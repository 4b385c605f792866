"""The command's side: start the program so that each of its Pythons loads the probes."""

import os
import shutil
import signal
import subprocess
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from pfail.errors import InputError

_FROM_KEYBOARD = (signal.SIGINT, signal.SIGQUIT)
_RELAYED = (*_FROM_KEYBOARD, signal.SIGTERM, signal.SIGHUP, signal.SIGUSR1, signal.SIGUSR2)


@contextmanager
def launched(command: Sequence[str], folder: Path, entry: str) -> Iterator["subprocess.Popen[bytes]"]:
    """Start `command` on this process's streams. Each of its Pythons calls `entry.start(folder)`."""
    shutil.copy(Path(__file__).with_name("bootstrap.py"), folder / "sitecustomize.py")
    (folder / "entry").write_bytes(os.fsencode(f"{entry} {Path(__file__).parents[3]}"))
    path = os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))
    try:
        program = subprocess.Popen(command, env=os.environ | {"PYTHONPATH": path}, close_fds=False)
    except OSError as error:
        remedy = f"Write python {command[0]}." if command[0].endswith(".py") else "Check the command."
        raise InputError(f"Cannot run {command[0]}: {error.strerror}. {remedy}") from None
    with _relaying_signals(program):
        yield program


def descendants(folder: str) -> list[int]:
    """The live processes of the program that was launched with `folder`. Only Linux tells.

    They have the folder in PYTHONPATH. One that has written its title over that still maps a file of it.
    """
    name, found = os.fsencode(folder), []
    with suppress(OSError):
        own_start = _start_of("self")
        for process in filter(str.isdecimal, os.listdir("/proc")):
            with suppress(OSError):  # It has ended, or is another user's.
                if int(process) == os.getpid() or _start_of(process) < own_start:
                    continue
                if any(name in Path("/proc", process, part).read_bytes() for part in ("environ", "maps")):
                    found.append(int(process))
    return found


def _start_of(process: str) -> int:
    return int(Path("/proc", process, "stat").read_bytes().rpartition(b")")[2].split()[19])


@contextmanager
def _relaying_signals(program: "subprocess.Popen[bytes]") -> Iterator[None]:
    """Leave it to the program to decide what a signal means, and outlive it to write the results."""

    def relay(number: int, frame: object) -> None:
        if not (number in _FROM_KEYBOARD and _has_keyboard()):  # The terminal has told the program too.
            program.send_signal(number)

    numbers = _RELAYED if threading.current_thread() is threading.main_thread() else ()
    handlers = {number: signal.signal(number, relay) for number in numbers}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)


def _has_keyboard() -> bool:
    try:
        with open("/dev/tty", "rb", buffering=0) as terminal:
            return os.tcgetpgrp(terminal.fileno()) == os.getpgrp()
    except OSError:
        return False
