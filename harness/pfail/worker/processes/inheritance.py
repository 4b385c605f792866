"""Keep what a subject's import did to signals out of its host, and hand it to each runner.

A host that ignored SIGCHLD, or had a handler that reaps, could not learn how its runners ended. An alarm that
the import set would ring in the host, since a fork does not inherit it.
"""

import ctypes
import signal

_ACTION_BYTES = 256  # More than any system's `struct sigaction`. All zeros is the default action.
_sigaction = ctypes.PyDLL(None).sigaction


class Inheritance:
    """Making one takes the settings from this process. Python's own table of handlers stays as it is."""

    def __init__(self) -> None:
        self._action = ctypes.create_string_buffer(_ACTION_BYTES)
        _sigaction(signal.SIGCHLD, ctypes.create_string_buffer(_ACTION_BYTES), self._action)
        self._alarm = signal.setitimer(signal.ITIMER_REAL, 0)

    def take_up(self) -> None:
        _sigaction(signal.SIGCHLD, self._action, None)
        if self._alarm[0]:
            signal.setitimer(signal.ITIMER_REAL, *self._alarm)
