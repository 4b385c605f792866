"""Make a build in memory: however a source file is loaded, its code comes from the build.

The hook displaces no finder and no loader. It sits where all of them end up: in `SourceFileLoader`, which
also serves loading by path, and in `compile`, which serves `runpy` and loaders that rewrite the source.
"""

import __future__

import ast
import builtins
import copy
import os
import re
import sys
from collections.abc import Callable, Mapping, Sequence
from importlib.machinery import FrozenImporter, ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import decode_source
from types import CodeType, ModuleType
from typing import Any, NamedTuple

from pfail.blocks.trees import quietly
from pfail.worker.builds.layout import Layout
from pfail.worker.builds.source_code import apply_edits
from pfail.worker.messages import TextEdit

_compile = compile
_get_code, _exec_module = SourceFileLoader.get_code, SourceFileLoader.exec_module
_INHERITED = __future__.annotations.compiler_flag | __future__.barry_as_FLUFL.compiler_flag
_CODING = re.compile(r"(?:[ \t\f]*(?:#.*)?\n)??[ \t\f]*#.*?coding[:=][ \t]*([-\w.]+)")


class BuildCode(NamedTuple):
    """`code_for(name)` is a file's code. `instrument(name, tree)` compiles a tree that another hook has made
    of the file, or gives None if its blocks can no longer be told."""

    code_for: Callable[[str], CodeType]
    instrument: Callable[[str, ast.Module], CodeType | None]
    edits: Mapping[str, Sequence[TextEdit]] = {}


class Hook:
    """`files` maps each source file's name to its path and text. `importing` wraps a module's execution.

    `prefix` is the private copy's.
    """

    def __init__(
        self,
        files: Mapping[str, tuple[str, str]],
        layout: Layout,
        build: BuildCode,
        importing: Callable[[Callable[[], None]], None] = lambda execute: execute(),
        prefix: str = "",
    ) -> None:
        self.build = build
        self.importing = importing
        self.on_load: Callable[[str], None] = lambda file: None
        """Called with a source file's name, just before its module is executed."""
        self.on_import: Callable[[str], None] = lambda module: None
        """Called after any module has been loaded from source."""
        self._files = files
        self.layout = layout
        self._prefix = prefix
        paths = {
            each: name for name, (path, _) in files.items() for each in (path, path.removeprefix(prefix))
        }
        self._names = {os.path.realpath(path): name for path, name in paths.items()}
        self._base_names = set(map(os.path.basename, [*paths, *self._names]))
        self._rewriting: set[str] = set()
        self.was_rewritten = False
        """Another hook has made code of a file, in place of what `code_for` gives."""
        self.served: set[str] = set()
        """The files whose code this process has taken from the build."""
        self.read: set[str] = set()
        """The files that were read as text, for any purpose."""
        self.compiled: set[str] = set()
        """The files whose text came back to be compiled, and got the build's code."""
        self.unseen: set[tuple[str, int, int]] = set()
        """Files' lines, first to last, that run without probes."""

    def install(self) -> None:
        """For this process and its forks, and for good."""
        loader: Any = SourceFileLoader
        loader.get_code = lambda loader, fullname: self._get_code(loader, fullname)
        loader.exec_module = lambda loader, module: self._exec_module(loader, module)
        vars(builtins)["compile"] = _Compile(self._compiled)
        sys.meta_path.insert(0, self)

    def name_of(self, path: str) -> str | None:
        return (
            self._names.get(os.path.realpath(path)) if path.rpartition("/")[2] in self._base_names else None
        )

    def code_for(self, name: str) -> CodeType:
        self.served.add(name)
        return self.build.code_for(name)

    def source_of(self, name: str) -> bytes:
        """The file as the build would have it on disk."""
        return encoded(self._text_of(name))

    def plain_code(self, name: str) -> CodeType:
        with quietly():
            return _compile(self._text_of(name), self._files[name][0], "exec", dont_inherit=True)

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        """Some modules of the standard library are frozen into Python, and would not be read from source."""
        if not (self.layout.owns(name) and FrozenImporter.find_spec(name)):
            return None
        spec = PathFinder.find_spec(name, path, target)
        return spec if spec and spec.origin and self.name_of(spec.origin) else None

    def _text_of(self, name: str) -> str:
        return apply_edits(self._files[name][1], self.build.edits.get(name, ()))

    def _get_code(self, loader: SourceFileLoader, fullname: str) -> CodeType | None:
        path = os.fspath(loader.path)
        if not (name := self.name_of(path)):
            return _get_code(loader, fullname)
        reads_plainly, compiles_plainly = (
            getattr(getattr(loader, method), "__func__", None) is getattr(SourceFileLoader, method)
            for method in ("get_data", "source_to_code")
        )
        if reads_plainly and compiles_plainly:
            return self.code_for(name)
        self._rewriting.add(name)
        self.was_rewritten = True
        self.served.add(name)
        try:
            code = loader.source_to_code(
                self.source_of(name) if reads_plainly else loader.get_data(path), path
            )
        finally:
            self._rewriting.discard(name)
        if name not in self.compiled:
            self.unseen.add((name, 0, sys.maxsize))
        return code

    def _exec_module(self, loader: SourceFileLoader, module: ModuleType) -> None:
        path = os.fspath(loader.path)
        name = self.name_of(path)
        if name or (
            self._prefix and os.path.abspath(path).startswith(self._prefix) and "-packages" not in path
        ):
            self.layout.adopt(loader.name)
        if name:
            self.on_load(name)
            self.importing(lambda: _exec_module(loader, module))
        else:
            _exec_module(loader, module)
        self.on_import(loader.name)

    def _compiled(self, source: object, path: str) -> CodeType | None:
        """The build's code, if `source` is a whole source file or what a hook has made of one."""
        if not (name := self.name_of(path)):
            return None
        code = None
        if isinstance(source, bytes | str):
            text = _decoded(source)
            code = self.code_for(name) if text in (self._files[name][1], self._text_of(name)) else None
        elif isinstance(source, ast.Module) and (name in self._rewriting or name in self.read):
            code = self.build.instrument(name, copy.deepcopy(source))
        self.served.add(name)  # What the subject compiles under this name is no stored code.
        if code:
            self.compiled.add(name)
        return code


class _Compile:
    """Stands in for the built-in. It is no function, since a class would turn that into a method."""

    __name__ = __qualname__ = "compile"

    def __init__(self, instead: Callable[[object, str], CodeType | None]) -> None:
        self._instead = instead
        self.__wrapped__ = _compile

    def __call__(
        self,
        source: Any,
        filename: Any,
        mode: str,
        flags: int = 0,
        dont_inherit: bool = False,
        optimize: int = -1,
        **more: Any,
    ) -> Any:
        caller = sys._getframe(1)
        flags |= 0 if dont_inherit else caller.f_code.co_flags & _INHERITED
        is_ours = str(caller.f_globals.get("__name__")).startswith("pfail.")
        is_plain = mode == "exec" and not flags and optimize <= 0 and not is_ours
        code = self._instead(source, os.fsdecode(filename)) if is_plain else None
        return code or _compile(source, filename, mode, flags, True, optimize, **more)

    def __reduce__(self) -> str:
        return "compile"

    __module__ = "builtins"


def encoded(text: str) -> bytes:
    """Source in the encoding that it declares."""
    declared = _CODING.match(text)
    return text.encode(declared[1] if declared else "utf-8", "backslashreplace")


def _decoded(source: bytes | str) -> str | None:
    if isinstance(source, str):
        return source.removeprefix("\ufeff").replace("\r\n", "\n")
    try:
        return decode_source(source)
    except (SyntaxError, UnicodeError):
        return None
