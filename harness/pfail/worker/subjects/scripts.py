"""Run a script or a `-m` module on one input, as Python would, in a process that ends with it."""

import os
import runpy
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from importlib.machinery import SourceFileLoader
from types import ModuleType
from typing import Any, NamedTuple, NoReturn

from pfail.worker.answers.parts import TooLarge
from pfail.worker.builds.import_hook import Hook
from pfail.worker.messages import MAX_ANSWER_BYTES, Job
from pfail.worker.processes.resources import unnamed_file
from pfail.worker.subjects.functions import Program
from pfail.worker.subjects.shutdown import FLUSH_FAILED, Shutdown, flush_streams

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
        self._main: ModuleType | None = None

    def answer(self, value: Any, text: str, conclude: Callable[[Callable[[], Any]], None]) -> Any:
        text = value if isinstance(value, str) else text
        data = value if isinstance(value, bytes) else text.encode("utf-8", "surrogatepass")
        path = os.path.join(self._scratch, "input")
        in_file = any(_INPUT in argument for argument in self._job.args)
        if in_file:
            with open(path, "wb") as file:
                file.write(data)
        stdin, stdout = unnamed_file(self._scratch), unnamed_file(self._scratch)
        os.pwrite(stdin, b"" if in_file else data, 0)
        flush_streams()  # What was printed before now is not the script's.
        os.dup2(stdin, 0)
        os.dup2(stdout, 1)
        sys.argv[:] = [self._job.script or "-m", *(part.replace(_INPUT, path) for part in self._job.args)]

        shutdown, pid = Shutdown(self._is_source), os.getpid()

        def end_with_answer(status: int) -> None:
            shutdown.reopen()
            conclude(lambda: self._output(stdout, status))

        _intercept_sudden_ends(end_with_answer)
        status = self._run(shutdown)
        if os.getpid() != pid:  # The script forked, and this is its child.
            os._exit(status if isinstance(status, int) else 1)
        if isinstance(status, BaseException):
            raise status
        return self._output(stdout, status)

    def _run(self, shutdown: Shutdown) -> object:
        """Return the exit status, a rejection, or the exception that the script crashed with."""
        self._main = sys.modules["__main__"] = ModuleType("__main__")
        if sys.version_info < (3, 14):  # From then on it would hide the lazy ones.
            self._main.__annotations__ = {}
        vars(self._main)["__builtins__"] = sys.modules["builtins"]
        last: list[BaseException] = []
        status: object = 0
        exits = False
        try:
            try:
                self._execute(vars(self._main))
            except SystemExit:
                raise
            except BaseException as error:
                status = self.rejection(error) or error
                last.append(error)
                _call_excepthook(error)
        except SystemExit as leaving:
            status, exits = _exit_status(leaving.code), True
        if self._job.script and not exits:
            for name in ("__file__", "__cached__"):
                vars(self._main).pop(name, None)
        self._main = None
        flushed = shutdown.run(last, never_freed=exits)
        return status if flushed or not isinstance(status, int) else FLUSH_FAILED

    def _execute(self, namespace: dict[str, Any]) -> None:
        script = self._job.script
        if script is None:
            runpy._run_module_as_main(self._job.module)  # type: ignore[attr-defined]
            return
        loader = SourceFileLoader("__main__", script)
        name = self._hook.name_of(script)
        code = self._hook.code_for(name) if name else loader.source_to_code(loader.get_data(script), script)
        namespace.update(__file__=script, __cached__=None, __loader__=loader)
        try:
            exec(code, namespace)
        finally:
            for stream in ("stderr", "stdout"):
                with suppress(BaseException):
                    getattr(sys, stream).flush()

    def _is_source(self, module: ModuleType) -> bool:
        path = object.__getattribute__(module, "__dict__").get("__file__")  # A lazy module stays unloaded.
        return type(path) is str and self._hook.name_of(path) is not None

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


def _call_excepthook(error: BaseException) -> None:
    """A script's own hook may print, or choose the exit status."""
    hook = getattr(sys, "excepthook", sys.__excepthook__)
    if hook is sys.__excepthook__:
        return
    trace = error.__traceback__
    while trace and trace.tb_frame.f_globals is globals():
        trace = trace.tb_next
    try:
        hook(type(error), error.with_traceback(trace), trace)
    except SystemExit:
        raise
    except BaseException:
        return  # Python would report both exceptions, and end as for the first.


def _exit_status(code: object) -> int:
    if code is None:
        return 0
    if isinstance(code, int):
        return code & 0xFF if -sys.maxsize - 1 <= code <= sys.maxsize else 0xFF
    with suppress(BaseException):
        sys.stderr.write(str(code))  # The script may have pointed it at stdout.
        sys.stderr.write("\n")
    return 1


def _intercept_sudden_ends(end: Callable[[int], None]) -> None:
    """Call `end` with the exit status if this process leaves by `os._exit` or turns into another program."""
    leave, become, pid = os._exit, os.execve, os.getpid()

    def _exit(status: int) -> NoReturn:
        if os.getpid() == pid:
            end(status & 0xFF)
        leave(status)

    def execve(path: Any, argv: Any, env: Any) -> NoReturn:
        if os.getpid() != pid or isinstance(path, int):
            become(path, argv, env)
        status = os.waitstatus_to_exitcode(os.waitpid(os.posix_spawn(path, argv, env), 0)[1])
        if status < 0:
            with suppress(OSError, ValueError):
                signal.signal(-status, signal.SIG_DFL)
            os.kill(pid, -status)
        _exit(status)

    vars(os).update(_exit=_exit, execve=execve, execv=lambda path, argv: execve(path, argv, os.environ))
