"""The import hook that makes a build in memory, and which modules are the subject's."""

import importlib
import os
import sys
from collections.abc import Callable, Iterable, Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import CodeType, ModuleType
from typing import Any

from pfail.worker.builds.import_roots import run_pth_files
from pfail.worker.messages import Job


class Layout:
    """The subject's modules are its source's packages and whatever lies in the study's own import roots."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._owned = {name.partition("/")[0].removesuffix(".py"): True for name in job.files}
        self._owned.update({"__main__": True, "pfail": False})

    def owns(self, module: str) -> bool:
        top = module.partition(".")[0]
        if top not in self._owned:
            self._owned[top] = _provides(self._job.own_roots, top)
        return self._owned[top]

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


class Hook:
    """Imports each source file from the code that `code_for(name)` gives. `importing` wraps its execution."""

    def __init__(
        self, job: Job, code_for: Callable[[str], CodeType], importing: Callable[[Callable[[], None]], None]
    ) -> None:
        self.code_for = code_for
        self.importing = importing
        self._names = {os.path.realpath(path): name for name, (path, _) in job.files.items()}
        paths = [*job.files, *self._names, *(path for path, _ in job.files.values())]
        self._stems = {
            path.removesuffix(".py").removesuffix("/__init__").rpartition("/")[2] for path in paths
        }

    def name_of(self, path: str) -> str | None:
        return self._names.get(os.path.realpath(path))

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name.rpartition(".")[2] not in self._stems or name in sys.builtin_module_names:
            return None
        # The path comes first because some modules of the standard library are also frozen into Python.
        finders: list[Any] = [PathFinder, *(finder for finder in sys.meta_path if finder is not self)]
        for finder in finders:
            spec: ModuleSpec | None = finder.find_spec(name, path, target)
            if spec and spec.origin:
                file = self.name_of(spec.origin)
                if file is None:
                    return None
                spec.loader = _Loader(name, spec.origin, file, self)
                return spec
        return None


class _Loader(SourceFileLoader):
    def __init__(self, fullname: str, path: str, file: str, hook: Hook) -> None:
        super().__init__(fullname, path)
        self._file = file
        self._hook = hook

    def get_code(self, fullname: str) -> CodeType:
        return self._hook.code_for(self._file)

    def exec_module(self, module: ModuleType) -> None:
        code = self.get_code(self.name)
        self._hook.importing(lambda: exec(code, vars(module)))
