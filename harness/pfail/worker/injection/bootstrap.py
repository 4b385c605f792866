"""Starts the probes in a new Python, which imports a copy of this file as `sitecustomize`.

A program may start any Python at all, so this file keeps to syntax that old ones accept.
"""

import os
import sys


def _start():  # type: () -> None
    folder = os.path.dirname(__file__)
    path = [entry for entry in sys.path if entry != folder]
    modules = set(sys.modules)
    finders = set(sys.path_importer_cache) - {folder}
    try:
        if sys.version_info < (3, 11):  # noqa: UP036
            return
        with open(os.path.join(folder, "entry"), "rb") as file:
            entry_module, _, home = os.fsdecode(file.read()).partition(" ")
        sys.path[:0] = [os.path.dirname(os.__file__), home]
        start = __import__(entry_module, fromlist=["start"]).start
    finally:
        # What we imported stays private. The program may shadow those modules, or want probes in them.
        sys.path[:] = path
        for name in set(sys.modules) - modules:
            del sys.modules[name]
        for entry in set(sys.path_importer_cache) - finders:
            del sys.path_importer_cache[entry]
    start(folder)


if __name__ == "sitecustomize":
    _start()
    # Hand over to the installation's own sitecustomize. If there is none, `site` expects this ImportError.
    __import__(sys.modules.pop(__name__).__name__)
