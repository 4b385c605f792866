"""Run one collected test: through all of pytest's hooks, or leanly.

pytest's hooks cost about a millisecond for each test, which is many times what a small test costs. Most of
that goes on capturing, recording and reporting. A *lean* run keeps the fixtures, the warning filters and the
handlers, but sets the last two up once for many tests, and makes no report. It is for tests that no plugin or
conftest has a hook around, and that have passed that way on the oracle.
"""

import inspect
import os
import sys
import threading
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from pfail.worker.testing.messages import Outcome
from pfail.worker.testing.pytest_session import Session

_HOOKS = ("protocol", "setup", "call", "teardown", "makereport")
_ONLOOKERS = frozenset(
    {
        "_pytest",
        "_hypothesis_pytestplugin",
        "anyio",
        "pytest_asyncio",
        "pytest_cov",
        "pytest_timeout",
        "xdist",
    }
)
"""Plugins whose hooks leave a test alone unless it has one of their marks or fixtures."""
_KINDS = ("_pytest.python.Function", "_pytest.unittest.TestCaseFunction", "_pytest.doctest.DoctestItem")
_HOOKED_MARKS = frozenset({"skip", "xfail", "filterwarnings", "timeout", "hypothesis", "anyio", "asyncio"})
_HOOKED_FIXTURES = frozenset(
    {"caplog", "capsys", "capsysbinary", "capfd", "capfdbinary", "capteesys", "subtests"}
)
_CURRENT = "PYTEST_CURRENT_TEST"


class Doubt(Exception):
    """A lean run met something that only pytest's hooks can judge."""


class Runner:
    """`words` say why the last test did not pass."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._config = session.pytest.config
        self._stack = session.pytest._setupstate
        self._lean: ExitStack | None = None
        self._filters: list[Any] = []
        self._doubts: list[object] = []
        self._calls: dict[Any, dict[str, Any] | None] = {}
        self._unhooked: dict[Any, bool] = {}
        self.words = ""
        manager = self._config.pluginmanager
        if terminal := manager.get_plugin("terminalreporter"):
            for name in ("logstart", "logreport", "logfinish"):
                for hook in getattr(manager.hook, f"pytest_runtest_{name}").get_hookimpls():
                    if hook.plugin is terminal:
                        hook.function = lambda *arguments: None

    def can_be_lean(self, item: Any) -> bool:
        kind = f"{type(item).__module__}.{type(item).__name__}"
        if kind not in _KINDS or _HOOKED_FIXTURES.intersection(item.fixturenames):
            return False
        for mark in item.iter_markers():
            conditions = (*mark.args, mark.kwargs.get("condition", not mark.args))
            if mark.name in _HOOKED_MARKS or (mark.name == "skipif" and any(conditions)):
                return False
        if item.parent not in self._unhooked:
            self._unhooked[item.parent] = all(
                str(hook.function.__module__).partition(".")[0] in _ONLOOKERS
                for name in _HOOKS
                for hook in getattr(item.ihook, f"pytest_runtest_{name}").get_hookimpls()
            )
        return self._unhooked[item.parent]

    def prepare(self, item: Any) -> None:
        """Work out once, and not in every fork, how a lean test is called."""
        if item not in self._calls:
            self._calls[item] = _own_arguments(item)

    def run(self, item: Any, following: Any, *, lean: bool) -> Outcome:
        """`following` is the next test that will be run, whose fixtures are kept, or None."""
        self._session.reports.clear()
        self.words = ""
        names = getattr(getattr(item, "dtest", None), "globs", None)
        before, pid = dict(names or {}), os.getpid()
        outcome = self._leanly(item, following) if lean else self._fully(item, following)
        if os.getpid() != pid:  # The test forked, and its child did not end.
            os._exit(0)
        if names is not None:  # A doctest empties its namespace, and a method keeps its instance.
            names.update(before)
        elif getattr(item, "cls", None) and hasattr(item, "_instance"):
            del item._instance
            item._obj = None
        return outcome

    def turn_to(self, item: Any) -> bool:
        """End the fixtures that this test does not share with the last one. False if that fails."""
        try:
            self._stack.teardown_exact(item)
        except BaseException:
            return False
        return True

    def _fully(self, item: Any, following: Any) -> Outcome:
        if self._lean:
            self._lean.close()
            self._lean = None
        item.repr_failure = item._repr_failure_py = _in_brief  # A traceback would cost more than the test.
        protocol = self._config.hook.pytest_runtest_protocol
        if (
            error := _error_of(lambda: protocol(item=item, nextitem=following))
        ) is not None:  # It would end the session.
            self.words = type(error).__name__
            return "failed"
        reports = self._session.reports
        for outcome in ("failed", "skipped"):
            for report in reports:
                is_part = outcome == "skipped" and hasattr(report, "context")  # One subtest of several.
                if report.outcome == outcome and not is_part:
                    self.words = str(report.longrepr).strip().rpartition("\n")[2][:300]
                    return outcome
        return "skipped" if any(hasattr(report, "wasxfail") for report in reports) else "passed"

    def _leanly(self, item: Any, following: Any) -> Outcome:
        self._lean = self._lean or self._surround(item)
        self.prepare(item)
        arguments = self._calls[item]
        os.environ[_CURRENT] = f"{item.nodeid} (call)".replace("\0", "(null)")
        with warnings.catch_warnings(record=True):
            warnings.filters[:] = self._filters  # type: ignore[index]
            if arguments is None:
                errors = [_error_of(self._with_fixtures, item), *_taken_errors(item)]
            else:
                errors = [_error_of(self._directly, item, arguments)]
            if arguments is None or following is None or following.parent is not item.parent:
                errors.append(_error_of(self._stack.teardown_exact, following))
        if arguments is None:
            item._request, item.funcargs = False, None
        os.environ.pop(_CURRENT, None)
        raised = [error for error in errors if error is not None]
        if any(type(error).__name__ not in ("Skipped", "SkipTest", "XFailed") for error in raised) or any(
            report.failed for report in self._session.reports
        ):
            return "failed"
        if self._doubts:
            self._doubts.clear()
            raise Doubt
        return "skipped" if raised else "passed"

    def _with_fixtures(self, item: Any) -> None:
        if not item._request:
            item._initrequest()
        self._stack.setup(item)
        item.runtest()

    def _directly(self, item: Any, arguments: dict[str, Any]) -> None:
        if item.parent not in self._stack.stack:
            self._stack.setup(item.parent)
        if (result := item.obj(**arguments)) is not None:
            self._doubts.append(result)

    def _surround(self, item: Any) -> ExitStack:
        """Set up what pytest's hooks would set up around each test."""
        stack, plugin = ExitStack(), self._config.pluginmanager.get_plugin
        if filtering := plugin("warnings"):
            stack.enter_context(filtering.catch_warnings_for_item(self._config, item.ihook, "runtest", None))
        self._filters = list(warnings.filters)
        if capture := plugin("capturemanager"):
            capture.resume_global_capture()
            stack.callback(capture.suspend_global_capture, in_=False)
        if logs := plugin("logging-plugin"):
            stack.enter_context(plugin("logging").catching_logs(logs.report_handler, level=logs.log_level))
        if any(action == "error" for action, *_ in self._filters):  # pytest makes warnings of these.
            for owner, name in ((sys, "unraisablehook"), (threading, "excepthook")):
                stack.callback(setattr, owner, name, getattr(owner, name))
                setattr(owner, name, self._doubts.append)
        return stack


def _own_arguments(item: Any) -> dict[str, Any] | None:
    """The arguments of a plain function that has no fixture but its parameters. None for any other test."""
    if type(item).__name__ != "Function" or not inspect.isroutine(item.function):
        return None
    if inspect.iscoroutinefunction(item.function) or inspect.isasyncgenfunction(item.function):
        return None
    given, fixtures = getattr(getattr(item, "callspec", None), "params", {}), item._fixtureinfo
    for name in item.fixturenames:
        found = fixtures.name2fixturedefs.get(name)
        if name in given and found and found[-1].func.__name__ == "get_direct_param_fixture_func":
            continue
        if name != "request" or name in fixtures.argnames:
            return None
    return {name: given[name] for name in fixtures.argnames}


def _error_of(work: Callable[..., object], *arguments: object) -> BaseException | None:
    try:
        work(*arguments)
    except BaseException as error:
        return error
    return None


def _taken_errors(item: Any) -> list[BaseException]:
    """unittest hands them to the test's item, where a hook would collect them."""
    return [taken.value for taken in vars(item).pop("_excinfo", None) or ()]


def _in_brief(raised: Any, *arguments: object, **options: object) -> str:
    try:
        return f"{raised.typename}: {str(raised.value).strip().partition(chr(10))[0]}".removesuffix(": ")
    except Exception:
        return str(raised.typename)
