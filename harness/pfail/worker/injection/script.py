"""Run the script of `python SCRIPT` with probes.

Python compiles a script in C, past every import hook. But if the script's path has an entry in
`sys.path_importer_cache`, as a zip file has, Python calls `runpy._run_module_as_main` instead. A stand-in for
`runpy` answers that one call, and sets things up as they are for a script.
"""

import os
import sys
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib.machinery import SourceFileLoader
from types import CodeType

from pfail.worker.injection.files import ProbedFiles


def take_over_script(files: ProbedFiles) -> None:
    """If this process is about to run one of the files as its script, see that it runs with probes."""
    argument = sys.argv[0]
    if argument in ("-c", "-m", "-") or argument not in files:
        return
    path = argument if os.path.isabs(argument) else os.path.join(os.getcwd(), argument)
    if path in sys.path_importer_cache:
        return  # One command of pfail's is running under another.
    try:
        with open(path, "rb") as file:
            compile(file.read(), path, "exec", dont_inherit=True)  # Warn as Python would.
    except (OSError, SyntaxError):
        return  # Python will say what is wrong.
    stand_in = _Runpy(path, files.compile(path))
    sys.path_importer_cache[path] = sys.modules["runpy"] = stand_in  # type: ignore[assignment]


class _Runpy:
    def __init__(self, path: str, code: CodeType) -> None:
        self._path = path
        self._code = code
        self._real = sys.modules.get("runpy")
        self._namespace = vars(sys.modules["__main__"])

    @property
    def _run_module_as_main(self) -> Callable[..., object]:
        del sys.modules["runpy"]
        if self._real:
            sys.modules["runpy"] = self._real
        sys.path_importer_cache[self._path] = None
        sys.path[:1] = [] if sys.flags.safe_path else [os.path.dirname(os.path.realpath(self._path))]
        loader = SourceFileLoader("__main__", self._path)
        self._namespace.update(__file__=self._path, __cached__=None, __loader__=loader)
        # A Python function here would be in every traceback. This is built-ins alone: `format` ignores the
        # arguments that Python passes, and looks up a missing key, which calls `exec`.
        return partial("{0[script]}".format, _Script(partial(exec, self._code, self._namespace)))


class _Script(defaultdict[str, None]):
    def __del__(self) -> None:
        """Python drops this as the script ends. It would flush there, before any traceback."""
        for name in ("stderr", "stdout"):
            with suppress(Exception):
                getattr(sys, name).flush()
