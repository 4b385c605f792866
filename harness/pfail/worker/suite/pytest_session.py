"""Run the project's pytest in this process, with its own configuration, from its start to its exit status."""

import atexit
import marshal
import os
import sys
import traceback
import warnings
from collections.abc import Callable, Generator
from contextlib import suppress
from hashlib import blake2b
from typing import Any, TypeVar, TypeVarTuple

from pfail.errors import InputError
from pfail.worker.hosts.surroundings import Setting
from pfail.worker.processes.channel import Closed
from pfail.worker.processes.supervisor import End
from pfail.worker.suite.deselection import deselect
from pfail.worker.suite.insulation import insulate, spare_stack
from pfail.worker.suite.messages import Invocation
from pfail.worker.suite.options import Overruled

_Arguments = TypeVarTuple("_Arguments")
_Result = TypeVar("_Result")
_FRAMES_IN_THE_LOOP = 4
"""About how much deeper a test runs in pfail's loop than in pytest's."""
_FRAMES_OF_PLAIN_PYTEST = 4
_MOST_SAID_BYTES = 20_000


class PytestRaised(BaseException):
    """Carries an error of pytest's, which a fault may cause, through pfail's own code."""


class Session:
    """Subclasses add hooks, as methods whose names begin with `pytest_`. Those that yield are wrappers."""

    def __init__(self, invocation: Invocation, setting: Setting) -> None:
        self._invocation = invocation
        self._supervisor = setting.supervisor
        self._log = setting.supervisor.log
        self._rewritten = os.path.join(setting.copy.folder, "rewritten")
        self._source = {os.path.realpath(place) for place, _ in setting.job.files.values()}
        self._overruled = Overruled()

    def _run_pytest(self) -> int:
        """Give the status with which `python -m pytest` would exit."""
        self._prepare_process()
        try:
            pytest = _import_pytest()
            self.guarded(self._keep_rewritten_tests)
            status = int(pytest.main(list(self._invocation.arguments), plugins=[self._plugin(pytest)]))
        except InputError as error:
            self._supervisor.stop(error)
        except SystemExit as error:
            status = error.code if isinstance(error.code, int) else int(error.code is not None)
        except BaseException:
            with suppress(BaseException):
                traceback.print_exc()
            status = 1
        with suppress(BaseException):
            sys.modules["threading"]._shutdown()
        atexit._run_exitfuncs()
        with suppress(BaseException):
            sys.stdout.flush()
        if os.getpid() != self._log.writer:  # A test forked, and its child did not end.
            os._exit(status)
        return status & 0xFF

    def guarded(self, work: Callable[[*_Arguments], _Result], *arguments: *_Arguments) -> _Result:
        """Do pfail's own work inside pytest, which would take an error in it for the subject's."""
        try:
            return work(*arguments)
        except PytestRaised as raised:
            raise raised.args[0] from None
        except Closed:
            os._exit(0)
        except MemoryError:
            self._log.leave(End.MEMORY, "MemoryError")
        except Exception as error:
            self._supervisor.stop(error)
            raise

    def pytest_load_initial_conftests(self, early_config: Any) -> Generator[None, Any, None]:
        self.guarded(self._overruled.apply, early_config.known_args_namespace)
        yield

    def pytest_cmdline_main(self, config: Any) -> Generator[None, Any, None]:
        self.guarded(self._overruled.apply, config.option)
        yield

    def pytest_collection_modifyitems(self, config: Any, items: list[Any]) -> Generator[None, Any, None]:
        yield
        deselect(config, items, self._invocation.left_out)

    def _plugin(self, pytest: Any) -> object:
        """Registered before the project's plugins, so their hooks come first, but for the wrappers."""
        hooks = {}
        for name in dir(self):
            if name.startswith("pytest_"):
                method = getattr(self, name)
                wraps = bool(method.__code__.co_flags & 0x20)
                pytest.hookimpl(hookwrapper=wraps, tryfirst=wraps)(method.__func__)
                hooks[name] = method
        return type("Plugin", (), hooks)()

    def _prepare_process(self) -> None:
        sys.argv[:] = ["pytest", *self._invocation.arguments]
        sys.path.insert(0, os.getcwd())
        if options := dict(self._invocation.variables).get("PYTHONWARNINGS"):
            os.environ["PYTHONWARNINGS"] = options
            sys.warnoptions[:] = options.split(",")
            vars(warnings)["_processoptions"](sys.warnoptions)
        depth = sum(1 for _ in traceback.walk_stack(sys._getframe()))
        spare_stack(depth - _FRAMES_OF_PLAIN_PYTEST + _FRAMES_IN_THE_LOOP)
        insulate()

    def _keep_rewritten_tests(self) -> None:
        """pytest would keep them in __pycache__, which is put back after each fault."""
        rewrite: Any = sys.modules.get("_pytest.assertion.rewrite")
        real = getattr(rewrite, "_rewrite_test", None)

        def rewritten(path: Any, config: Any) -> Any:
            if not self._is_kept(path):
                return real(path, config)  # type: ignore[misc]
            status = os.stat(path)
            name = f"{path} {status.st_mtime_ns} {status.st_size}"
            kept = f"{self._rewritten}-{blake2b(name.encode(errors='replace')).hexdigest()[:32]}"
            with suppress(OSError, EOFError, ValueError), open(kept, "rb") as file:
                stamp, code = marshal.loads(file.read())
                return stamp or status, code
            stamp, code = real(path, config)  # type: ignore[misc]
            with suppress(OSError, ValueError), open(kept, "wb") as file:
                file.write(marshal.dumps((stamp if isinstance(stamp, bytes) else None, code)))
            return stamp, code

        if real:
            rewrite._rewrite_test = rewritten

    def _is_kept(self, path: Any) -> bool:
        """A source file's code must come from the build each time, and a test may write tests of its own."""
        place = os.path.realpath(path)
        return place not in self._source and not place.startswith(os.environ.get("TMPDIR") or "\0")


def last_words(output: str) -> str:
    """The end of what pytest wrote to a file."""
    with open(output, "rb") as file:
        file.seek(max(0, file.seek(0, os.SEEK_END) - _MOST_SAID_BYTES))
        return file.read().decode(errors="replace").strip()


def _import_pytest() -> Any:
    try:
        import pytest
    except ModuleNotFoundError as error:
        if error.name != "pytest":
            raise
        raise InputError(
            f"pytest is not installed in {sys.executable}. Install the project's test requirements "
            "there, activate the environment that has them, or name it with python under [subject]."
        ) from None
    return pytest
