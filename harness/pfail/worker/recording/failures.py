"""Tell the recorder's own failures from the exceptions that reach the program while the recorder runs.

A signal handler runs in whatever frame is current, and may raise anything. Another thread may plant an
exception too. The recorder runs none of the program's code, so an exception that has passed through such code
is the program's, and so is one of a class that neither Python nor a known library defines.
"""

import sys
from types import TracebackType
from typing import Any

_VALUE_LIBRARIES = ("dateutil", "numpy", "pandas", "polars", "pyarrow", "pytz", "scipy", "sqlalchemy")
_KNOWN = frozenset([*sys.stdlib_module_names, *_VALUE_LIBRARIES])


class Unstorable(Exception):
    """`args[0]` says why a call cannot be kept."""


def is_known(module: Any) -> bool:
    """Whether this module's code for pickling is known to do nothing else."""
    return type(module) is str and module.partition(".")[0] in _KNOWN


def is_ours(error: BaseException) -> bool:
    if not _is_familiar(type(error).__module__) or not issubclass(type(error), Exception):
        return False
    if type(error) is TimeoutError:  # Nothing that the recorder does has a time limit.
        return False
    step: TracebackType | None = error.__traceback__
    while step:
        if not _is_familiar(step.tb_frame.f_globals.get("__name__")):
            return False
        step = step.tb_next
    return True


def reason_for(error: BaseException) -> str:
    text = str(error) if isinstance(error, Unstorable) else f"{type(error).__name__}: {error}"
    return text.partition(" at 0x")[0][:300]  # An address would make each reason differ.


def _is_familiar(module: Any) -> bool:
    return is_known(module) or (type(module) is str and module.startswith("pfail.worker."))
