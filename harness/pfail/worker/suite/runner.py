"""Run one collected test: through all of pytest's hooks, or leanly.

pytest's hooks cost about a millisecond for each test, which is many times what a small test costs. Most of
that goes on capturing, recording and reporting. A *lean* run keeps the fixtures, the warning filters and the
handlers, but sets the last two up once for many tests, and makes no report. It is only for a test of which
everything is known: its kind, its marks, its fixtures, and every hook that the session has left to call.
"""

import inspect
import os
import sys
import threading
import warnings
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from typing import Any

from pfail.worker.suite.pytest_session import PytestRaised

_BEFORE_TESTS = (
    *("addhooks", "addoption", "plugin_registered", "configure", "cmdline_", "load_initial_conftests"),
    *("sessionstart", "report_header", "report_collectionfinish", "ignore_collect", "collect", "pycollect_"),
    *("make_collect_report", "itemcollected", "deselected", "generate_tests", "make_parametrize_id"),
)
"""The beginnings of the names of the hooks that pytest has finished with by the first test."""
_KNOWN_PLUGINS = frozenset({"pfail", "_pytest", "_hypothesis_pytestplugin", "anyio", "pytest_asyncio"})
"""The last three act only on tests that have one of their marks or fixtures."""
_KNOWN_KINDS = ("_pytest.python.Function", "_pytest.unittest.TestCaseFunction", "_pytest.doctest.DoctestItem")
_KNOWN_MARKS = ("parametrize", "usefixtures")
_KNOWN_FIXTURES = (
    *("get_direct_param_fixture_func", "unittest_", "xunit_", "doctest_namespace"),
    *("monkeypatch", "pytestconfig", "tmp_path_factory", "recwarn", "event_loop_policy"),
)
"""The beginnings of the names of the known plugins' fixtures that need none of their hooks."""
_CURRENT = "PYTEST_CURRENT_TEST"


class Doubt(Exception):
    """A lean run met something that only pytest's hooks can judge."""


def knows_all_hooks(config: Any) -> bool:
    return all(
        _package_of(hook.function) in _KNOWN_PLUGINS
        for name, caller in vars(config.pluginmanager.hook).items()
        if name in vars(sys.modules["_pytest.hookspec"])
        and not name.removeprefix("pytest_").startswith(_BEFORE_TESTS)
        for hook in caller.get_hookimpls()
    )


def knows_fixtures(fixtures: Iterable[Any]) -> bool:
    return all(
        _package_of(fixture.func) not in _KNOWN_PLUGINS
        or fixture.func.__name__.lstrip("_").startswith(_KNOWN_FIXTURES)
        for fixture in fixtures
    )


def shares_fixtures(fixtures: Iterable[Any]) -> bool:
    """unittest's `setUpClass` and its like come wrapped in fixtures of pytest's own."""
    return any(
        fixture.scope != "function"
        and (_package_of(fixture.func) not in _KNOWN_PLUGINS or "setup" in fixture.argname.lower())
        for fixture in fixtures
    )


def spare_reports(item: Any) -> None:
    """A traceback would cost more than the test."""
    item.repr_failure = item._repr_failure_py = _in_brief


class Runner:
    """`is_known` says that no hook is left which could take a failure back, or make one."""

    def __init__(self, session: Any) -> None:
        self._session = session
        self._config = session.config
        self._stack = session._setupstate
        self._lean: ExitStack | None = None
        self._filters: list[Any] = []
        self._doubts: list[object] = []
        self._known: dict[Any, bool] = {}
        self._calls: dict[Any, dict[str, Any] | None] = {}
        self.is_known = knows_all_hooks(self._config)
        filters = [*self._config.getini("filterwarnings"), *(self._config.option.pythonwarnings or ())]
        self.has_strict_warnings = any(each.startswith("e") for each in (*filters, *sys.warnoptions))
        if self.is_known and (terminal := self._config.pluginmanager.get_plugin("terminalreporter")):
            for name in ("logstart", "logreport", "logfinish"):
                for hook in getattr(self._config.hook, f"pytest_runtest_{name}").get_hookimpls():
                    if hook.plugin is terminal:
                        hook.function = lambda *arguments: None

    def can_be_lean(self, item: Any) -> bool:
        if item not in self._known:
            kind = f"{type(item).__module__}.{type(item).__name__}"
            is_known = self.is_known and kind in _KNOWN_KINDS and all(map(_is_known, item.iter_markers()))
            self._known[item] = is_known
            self._calls[item] = _own_arguments(item) if is_known else None
        return self._known[item]

    def fails(self, item: Any, following: Any, *, lean: bool) -> bool:
        """`following` is the next test that will be run, whose fixtures are kept, or None."""
        failures = self._session.testsfailed
        if lean and self.can_be_lean(item):
            self._leanly(item, following)
        else:
            self.pause()
            if self.is_known:
                spare_reports(item)
            _in_pytest(self._config.hook.pytest_runtest_protocol, item=item, nextitem=following)
        return bool(self._session.testsfailed != failures)

    def fails_again(self, item: Any, *, lean: bool) -> bool:
        """Run a test, and leave it fit to be run once more."""
        names = getattr(getattr(item, "dtest", None), "globs", None)
        before = dict(names or {})
        has_failed = self.fails(item, item.parent, lean=lean)
        if names is not None:  # A doctest empties its namespace, and a method keeps its instance.
            names.update(before)
        elif getattr(item, "cls", None) and hasattr(item, "_instance"):
            del item._instance
            item._obj = None
        return has_failed

    def turn_to(self, item: Any) -> bool:
        """End the fixtures that this test does not share with the last one. False if that fails."""
        return _error_of(self._stack.teardown_exact, item) is None

    def pause(self) -> None:
        """Take down what surrounds lean tests."""
        if self._lean:
            lean, self._lean = self._lean, None
            _in_pytest(lean.close)
            if capture := self._config.pluginmanager.get_plugin("capturemanager"):
                _in_pytest(capture.read_global_capture)

    def _leanly(self, item: Any, following: Any) -> None:
        self._lean = self._lean or self._surround(item)
        arguments = self._calls[item]
        os.environ[_CURRENT] = f"{item.nodeid} (call)".replace("\0", "(null)")
        with warnings.catch_warnings(record=True) as warned:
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
        for warning in warned:
            details = {"warning_message": warning, "nodeid": item.nodeid, "when": "runtest", "location": None}
            _in_pytest(item.ihook.pytest_warning_recorded.call_historic, kwargs=details)
        kinds = {type(error).__name__ for error in errors if error is not None}
        kinds -= {"Skipped", "SkipTest", "XFailed"}
        if self._doubts or not kinds.isdisjoint({"Exit", "KeyboardInterrupt", "BaseExceptionGroup"}):
            raise Doubt
        if kinds:
            self._session.testsfailed += 1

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
        if _warnings_can_fail():  # pytest makes warnings of these.
            for owner, name in ((sys, "unraisablehook"), (threading, "excepthook")):
                stack.callback(setattr, owner, name, getattr(owner, name))
                setattr(owner, name, self._doubts.append)
        return stack


def _warnings_can_fail() -> bool:
    return any(action == "error" for action, *_ in warnings.filters)


def _package_of(function: Any) -> str:
    return str(getattr(function, "__module__", "")).partition(".")[0]


def _is_known(mark: Any) -> bool:
    conditions = (*mark.args, mark.kwargs.get("condition", not mark.args))
    is_idle = mark.name == "skipif" and all(condition is False for condition in conditions)
    return is_idle or mark.name in _KNOWN_MARKS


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


def _in_pytest(work: Callable[..., object], **arguments: object) -> None:
    try:
        work(**arguments)
    except BaseException as error:
        raise PytestRaised(error) from None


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
