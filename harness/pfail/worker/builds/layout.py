"""Which modules are the subject's, and where they are imported from."""

import importlib
import os
import sys
from collections.abc import Iterable, Sequence
from typing import Any

from pfail.worker.builds.import_roots import run_pth_files
from pfail.worker.messages import Job


class Layout:
    """The subject's modules are its source's packages and whatever lies in the study's own import roots."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._owned = {name.partition("/")[0].removesuffix(".py"): True for name in job.files}
        self._owned.update({"__main__": True, "<run_path>": True, "pfail": False})

    def owns(self, module: str) -> bool:
        top = module.partition(".")[0]
        if top not in self._owned:
            self._owned[top] = _provides(self._job.own_roots, top)
        return self._owned[top]

    def adopt(self, module: str) -> None:
        """A module of the project's was loaded from somewhere else than its import roots."""
        if not module.startswith("pfail."):
            self._owned[module.partition(".")[0]] = True

    def enter(self) -> None:
        """Make the subject importable, and what it requires."""
        job = self._job
        sys.path[:] = [*job.roots, *sys.path, *job.spare_roots]
        self.forget_rivals(list(sys.modules))
        run_pth_files(root for root in job.roots if root not in job.own_roots)
        self.forget_rivals(list(filter(self.owns, sys.modules)))

    def forget_rivals(self, names: Iterable[str]) -> None:
        """Unload what the subject must import afresh, or from elsewhere. pfail keeps its own references."""
        for name in names:
            top = name.partition(".")[0]
            if top not in ("__main__", "pfail", *sys.builtin_module_names) and (
                self.owns(top) or _provides(self._job.roots, top)
            ):
                del sys.modules[name]

    def preload(self, names: Iterable[str]) -> None:
        """Import other people's modules, except any that would bring in one of the subject's."""
        refusal = _Refusal(self)
        sys.meta_path.insert(0, refusal)
        for name in names:
            try:
                importlib.import_module(name)
            except BaseException:
                continue  # Each build will import it for itself.
        sys.meta_path.remove(refusal)

    def foreign(self, names: Iterable[str]) -> list[str]:
        return [name for name in names if type(name) is str and not self.owns(name)]


def _provides(roots: Sequence[str], top: str) -> bool:
    paths = [os.path.join(root, top) for root in roots]
    if any(os.path.isfile(f"{path}.py") or os.path.isfile(f"{path}/__init__.py") for path in paths):
        return True
    return top not in sys.stdlib_module_names and any(map(os.path.isdir, paths))


class _Refused(BaseException):
    """Not an ImportError, which the importing module might handle and remember."""


class _Refusal:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> None:
        if self._layout.owns(name):
            raise _Refused
