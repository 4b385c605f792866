"""Start the project's pytest with its own configuration, and take over once the tests are collected."""

import marshal
import os
import sys
from collections.abc import Callable, Generator
from contextlib import suppress
from hashlib import blake2b
from typing import Any

from pfail.errors import InputError
from pfail.worker.hosts.surroundings import Setting
from pfail.worker.processes.channel import Closed
from pfail.worker.processes.supervisor import End
from pfail.worker.testing.messages import Invocation
from pfail.worker.testing.numbering import file_of

_OPTIONS: dict[str, object] = {
    # pytest-cov and pytest-xdist
    "cov_source": [],
    "numprocesses": None,
    "dist": "no",
    "distload": False,
    "tx": [],
    "looponfail": False,
    # pytest-randomly, pytest-random-order and Hypothesis
    "randomly_reorganize": False,
    "randomly_seed": 0,
    "random_order_enabled": False,
    "random_order_bucket": "default:none",
    "random_order_seed": "default:0",
    "hypothesis_seed": "0",
    # What would choose tests by an earlier run, stop early or wait for a user
    "lf": False,
    "failedfirst": False,
    "newfirst": False,
    "stepwise": False,
    "stepwise_skip": False,
    "testmon": False,
    "maxfail": 0,
    "usepdb": False,
    "trace": False,
    "color": "no",
}
"""Options that say how tests are run and not what they check, with the values that pfail needs."""


class Session:
    """pytest's plugin. `broken` gathers the collectors that fail, and `reports` those of the present test."""

    def __init__(self, invocation: Invocation, setting: Setting) -> None:
        self._invocation = invocation
        self._supervisor = setting.supervisor
        self._rewritten = os.path.join(setting.copy.folder, "rewritten")
        self._source = {os.path.realpath(place) for place, _ in setting.job.files.values()}
        self.only: str | None = None
        """The one file of tests to collect, if not all."""
        self.items: list[Any] = []
        self.reports: list[Any] = []
        self.broken: list[str] = []
        self.on_broken: Callable[[str], None] = lambda collector: None
        self.on_collector: Callable[[Any], None] = lambda collector: None
        """Called as each collector starts, and with None as it ends."""
        self.pytest: Any = None
        """pytest's own session."""

    def run(self, loop: Callable[[], object], *, plainly: bool = False) -> int:
        """Call `loop` in place of pytest's own.

        This returns, with pytest's status, if it never comes to that.
        """
        try:
            import pytest
        except ModuleNotFoundError as error:
            if error.name != "pytest":
                raise
            raise InputError(
                f"pytest is not installed in {sys.executable}. Install the project's test requirements "
                "there, activate the environment that has them, or name it with python under [subject]."
            ) from None
        if not plainly:
            self._keep_rewritten_tests()
        sys.argv[:] = ["pytest", *self._invocation.arguments]
        return int(pytest.main(list(self._invocation.arguments), plugins=[self._plugin(pytest, loop)]))

    def guarded(self, work: Callable[[], object]) -> None:
        """Do pfail's own work inside pytest, which would take an error in it for the subject's."""
        try:
            work()
        except Closed:
            os._exit(0)
        except MemoryError:
            self._supervisor.log.leave(End.MEMORY, "MemoryError")
        except Exception as error:
            self._supervisor.stop(error)

    def _is_wanted(self, test: str) -> bool:
        return test not in self._invocation.left_out and self.only in (None, file_of(test))

    def _plugin(self, pytest: Any, loop: Callable[[], object]) -> object:
        own = self

        def around(function: Callable[..., Any]) -> Any:
            return staticmethod(pytest.hookimpl(hookwrapper=True, tryfirst=True)(function))

        class Plugin:
            @around
            def pytest_load_initial_conftests(early_config: Any) -> Generator[None, Any, None]:
                _overrule(early_config.known_args_namespace)
                yield

            @around
            def pytest_cmdline_main(config: Any) -> Generator[None, Any, None]:
                _overrule(config.option)
                yield

            @around
            def pytest_make_collect_report(collector: Any) -> Generator[None, Any, None]:
                own.guarded(lambda: own.on_collector(collector))
                yield
                own.guarded(lambda: own.on_collector(None))

            @staticmethod
            @pytest.hookimpl(tryfirst=True, specname="pytest_make_collect_report")  # type: ignore[untyped-decorator]
            def pytest_pass_over(collector: Any) -> Any:
                is_file = isinstance(collector, pytest.File) and not isinstance(collector, pytest.Package)
                if is_file and own.only not in (None, collector.nodeid):
                    return pytest.CollectReport(collector.nodeid, "passed", None, [])
                return None

            def pytest_collectreport(self, report: Any) -> None:
                if report.failed:
                    own.broken.append(report.nodeid)
                    own.on_broken(report.nodeid)

            def pytest_runtest_logreport(self, report: Any) -> None:
                own.reports.append(report)

            @staticmethod
            @pytest.hookimpl(tryfirst=True)  # type: ignore[untyped-decorator]
            def pytest_runtestloop(session: Any) -> None:
                if not session.testsfailed or session.config.option.continue_on_collection_errors:
                    own.pytest = session
                    own.items = [item for item in session.items if own._is_wanted(item.nodeid)]
                    if own.items:
                        own.guarded(loop)

        return Plugin()

    def _keep_rewritten_tests(self) -> None:
        """pytest would keep them in __pycache__, which is put back after each fault."""
        rewrite: Any = sys.modules.get("_pytest.assertion.rewrite")
        real = getattr(rewrite, "_rewrite_test", None)

        def rewritten(path: Any, config: Any) -> Any:
            status = os.stat(path)
            key = blake2b(
                f"{path} {status.st_mtime_ns} {status.st_size}".encode(errors="replace")
            ).hexdigest()
            kept = f"{self._rewritten}-{key[:32]}"
            with suppress(OSError, EOFError, ValueError), open(kept, "rb") as file:
                stamp, code = marshal.loads(file.read())
                return stamp or status, code
            stamp, code = real(path, config)  # type: ignore[misc]
            if os.path.realpath(path) not in self._source:  # Its code must come from the build each time.
                with suppress(OSError, ValueError), open(kept, "wb") as file:
                    file.write(marshal.dumps((stamp if isinstance(stamp, bytes) else None, code)))
            return stamp, code

        if real:
            rewrite._rewrite_test = rewritten


def _overrule(options: Any) -> None:
    for name, value in _OPTIONS.items():
        if hasattr(options, name) and not (name.endswith("_seed") and _is_given(getattr(options, name))):
            setattr(options, name, value)


def _is_given(seed: object) -> bool:
    return str(seed).isdigit()
