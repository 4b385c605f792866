"""How a command that wraps a program ends."""

import os
import resource
import signal
import sys
from contextlib import suppress
from typing import NoReturn


def end_as(status: int) -> NoReturn:
    """End as the program did, so that a shell or a supervisor sees the same status or the same signal."""
    if status >= 0:
        sys.exit(status)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # Our core dump would replace the program's.
    with suppress(OSError):  # SIGKILL has no handler to reset.
        signal.signal(-status, signal.SIG_DFL)
    os.kill(os.getpid(), -status)
    sys.exit(128 - status)
