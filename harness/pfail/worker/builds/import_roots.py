"""Put a study's folders on a worker's `sys.path`, and borrow a library from elsewhere."""

import os
import site
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from types import ModuleType


def run_pth_files(folders: Iterable[str]) -> None:
    """Do for these folders of `sys.path` what Python does for site-packages as it starts."""
    for folder in folders:
        if os.path.isdir(folder) and any(name.endswith(".pth") for name in os.listdir(folder)):
            site.addsitedir(folder)


@contextmanager
def borrowed(package: str, folder: str, path: list[str]) -> Iterator[None]:
    """Import `package` from `folder`, and all else from `path`. Afterwards the subject can import its own."""
    subject_path, sys.path[:] = list(sys.path), path
    theirs = _unload(package)
    try:
        spec = PathFinder.find_spec(package, [folder])
        if not spec or not spec.loader:
            raise ModuleNotFoundError(f"{package} is not in {folder}")
        sys.modules[package] = module_from_spec(spec)
        spec.loader.exec_module(sys.modules[package])
        yield
    finally:
        sys.path[:] = subject_path
        _unload(package)
        sys.modules.update(theirs)


def _unload(package: str) -> dict[str, ModuleType]:
    return {name: sys.modules.pop(name) for name in list(sys.modules) if name.partition(".")[0] == package}
