"""Give files their probes, by whichever way Python comes to run them.

The program runs on the usual finders and loaders, and with no frame of pfail's on its stack. Only ordinary
code is ever written to `__pycache__`.
"""

import ast
import sys
from collections.abc import Callable
from functools import partial
from importlib.machinery import FrozenImporter, SourceFileLoader
from types import CodeType, ModuleType
from typing import Any

from pfail.worker.injection.files import ProbedFiles
from pfail.worker.injection.script import take_over_script


def install(files: ProbedFiles) -> None:
    """From now on, this process runs `files` with their probes."""
    for module in list(sys.modules.values()):
        if (path := getattr(module, "__file__", None)) and path in files:
            files.note(path, "Python imports it before any program starts")
    _hook_source_loader(files)
    _hook_frozen_importer(files)
    if "runpy" in sys.modules:
        _adapt_runpy(sys.modules["runpy"], files)
    take_over_script(files)


class _Method:
    """A loader's method that can be replaced for single loaders. All others get the original itself."""

    def __init__(self, original: Any, choose: Callable[[Any, Any], Any]) -> None:
        self._original = original
        self._choose = choose

    def __get__(self, loader: object, kind: type | None = None) -> Any:
        method = self._original.__get__(loader, kind)
        return method if loader is None else self._choose(loader, method)


def _hook_source_loader(files: ProbedFiles) -> None:
    def get_code(loader: SourceFileLoader, original: Callable[[str], CodeType], name: str) -> CodeType:
        code = original(name)  # For its side effects too: the compiler's warnings, and the cached file.
        if type(loader).source_to_code is not SourceFileLoader.source_to_code:
            files.note(loader.path, "another import hook compiles it")
            return code
        return files.compile(loader.path)

    def choose_get_code(loader: SourceFileLoader, original: Any) -> Any:
        return partial(get_code, loader, original) if getattr(loader, "path", None) in files else original

    def exec_rewriter(original: Callable[[ModuleType], None], module: ModuleType) -> None:
        original(module)
        _adapt_pytest(module, files)

    def choose_exec_module(loader: SourceFileLoader, original: Any) -> Any:
        is_rewriter = getattr(loader, "name", None) == "_pytest.assertion.rewrite"
        return partial(exec_rewriter, original) if is_rewriter else original

    for name, choose in (("get_code", choose_get_code), ("exec_module", choose_exec_module)):
        original = next(vars(base)[name] for base in SourceFileLoader.__mro__ if name in vars(base))
        setattr(SourceFileLoader, name, _Method(original, choose))


def _hook_frozen_importer(files: ProbedFiles) -> None:
    original = FrozenImporter.create_module

    def create_module(spec: Any) -> ModuleType | None:
        module = original(spec)
        if (path := getattr(module, "__file__", None)) and path in files:
            files.note(path, "it is frozen into Python")
        if spec.name == "runpy":
            _adapt_runpy(module, files)
        return module

    FrozenImporter.create_module = staticmethod(create_module)  # type: ignore[method-assign]


def _adapt_runpy(runpy: Any, files: ProbedFiles) -> None:
    """`run_path` compiles a script itself. That is how `multiprocessing` brings one to a spawned child."""

    def compile_script(source: bytes, path: str, mode: str) -> Any:
        code = compile(source, path, mode, dont_inherit=True)
        return files.compile(path) if path in files else code

    runpy.compile = compile_script


def _adapt_pytest(rewrite: Any, files: ProbedFiles) -> None:
    """pytest compiles and caches test modules itself, to rewrite their assertions. Probes go in first."""
    rewrite_asserts, read_pyc, write_pyc = rewrite.rewrite_asserts, rewrite._read_pyc, rewrite._write_pyc

    def probe_and_rewrite(
        tree: ast.Module, source: bytes, path: str | None = None, config: Any = None
    ) -> None:
        if path and path in files:
            files.add_probes(tree, source, path)
        rewrite_asserts(tree, source, path, config)

    rewrite.rewrite_asserts = probe_and_rewrite
    rewrite.compile = lambda *arguments, **options: files.bind(compile(*arguments, **options))
    rewrite._read_pyc = lambda path, *rest: None if path in files else read_pyc(path, *rest)
    rewrite._write_pyc = lambda state, code, *rest: (
        code.co_filename not in files and write_pyc(state, code, *rest)
    )
