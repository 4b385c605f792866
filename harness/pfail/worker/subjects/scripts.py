"""Run a script or a `-m` module on one input, as Python would, in a process that ends with it."""

import atexit
import os
import runpy
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from importlib.machinery import SourceFileLoader
from types import ModuleType
from typing import Any, NamedTuple, NoReturn

from pfail.worker.answers.parts import TooLarge
from pfail.worker.builds.import_hook import Hook
from pfail.worker.messages import MAX_ANSWER_BYTES, Job
from pfail.worker.subjects.functions import Program

_INPUT = "{input}"


class Output(NamedTuple):
    """`status` is the exit status, or the `Rejection` that ended the script."""

    stdout: Any
    status: Any


class Script(Program):
    """`scratch` is a folder for the input's file."""

    shares_process = False

    def __init__(self, job: Job, hook: Hook, scratch: str) -> None:
        super().__init__(job)
        self._hook = hook
        self._scratch = scratch
        self._main = ModuleType("__main__")

    def answer(self, value: Any, text: str, conclude: Callable[[Callable[[], Any]], None]) -> Any:
        data = value if isinstance(value, bytes) else text.encode("utf-8", "surrogatepass")
        path = os.path.join(self._scratch, "input")
        in_file = any(_INPUT in argument for argument in self._job.args)
        if in_file:
            with open(path, "wb") as file:
                file.write(data)
        stdin, stdout = _unnamed_file(), _unnamed_file()
        os.pwrite(stdin, b"" if in_file else data, 0)
        os.dup2(stdin, 0)
        os.dup2(stdout, 1)
        sys.argv[:] = [self._job.script or "-m", *(part.replace(_INPUT, path) for part in self._job.args)]

        end_process, pid = os._exit, os.getpid()

        def end_with_answer(status: int) -> NoReturn:
            if os.getpid() == pid:
                conclude(lambda: self._output(stdout, status & 0xFF))
            end_process(status)

        os._exit = end_with_answer
        status = self._run()
        if os.getpid() != pid:  # The script forked, and this is its child.
            end_process(status if isinstance(status, int) else 1)
        return self._output(stdout, status)

    def _run(self) -> object:
        atexit._clear()
        self._main.__dict__.update(__builtins__=sys.modules["builtins"], __annotations__={})
        sys.modules["__main__"] = self._main
        try:
            self._execute()
        except SystemExit as leaving:
            return leaving.code & 0xFF if isinstance(leaving.code, int) else int(leaving.code is not None)
        except BaseException as error:
            if rejection := self.rejection(error):
                return rejection
            raise
        finally:
            _shut_down()
        return 0

    def _execute(self) -> None:
        script = self._job.script
        if script is None:
            runpy._run_module_as_main(self._job.module)  # type: ignore[attr-defined]
            return
        loader = SourceFileLoader("__main__", script)
        name = self._hook.name_of(script)
        code = self._hook.code_for(name) if name else loader.source_to_code(loader.get_data(script), script)
        self._main.__dict__.update(__file__=script, __cached__=None, __loader__=loader)
        exec(code, vars(self._main))

    def _output(self, descriptor: int, status: object) -> Output:
        size = os.fstat(descriptor).st_size
        if size > MAX_ANSWER_BYTES:
            raise TooLarge
        text = os.pread(descriptor, size, 0).decode("utf-8", "surrogateescape")
        return Output(self.observed(text.replace(self._scratch, "{folder}")), status)

    def _loaded(self, module: str) -> object:
        script = os.path.splitext(os.path.basename(self._job.script or ""))[0]
        return self._main if module and module in (script, self._job.module) else super()._loaded(module)

    def _exception_class(self, name: str) -> object:
        return super()._exception_class(name) or getattr(self._main, name, None)


def _unnamed_file() -> int:
    if sys.platform == "linux":
        return os.memfd_create("pfail")  # A full disk must not look like a fault.
    descriptor, path = tempfile.mkstemp()
    os.unlink(path)
    return descriptor


def _shut_down() -> None:
    """Do what Python does on its way out."""
    if threading := sys.modules.get("threading"):
        threading._shutdown()
    atexit._run_exitfuncs()
    for stream in (sys.stdout, sys.__stdout__):
        with suppress(AttributeError, OSError, ValueError):
            stream.flush()  # type: ignore[union-attr]
