"""Give one input to a subject that is a function, and get its answer."""

import builtins
import importlib
import sys
from collections.abc import Callable
from types import CoroutineType, FunctionType
from typing import Any, NamedTuple

from pfail.errors import InputError
from pfail.worker.answers.parts import wait_for
from pfail.worker.drafting.cases import Errand
from pfail.worker.messages import Job
from pfail.worker.recording.replay import Call, Request
from pfail.worker.recording.targets import declared, getter_of
from pfail.worker.standalone.web import send_asgi, send_wsgi


class Rejection(NamedTuple):
    """An exception that the study takes for an answer."""

    type: str
    message: str


class ObserveRaised(Exception):
    """The study's `observe` raised `args[0]`."""


class Program:
    """What all kinds of subject share. Making one imports the subject, and raises what that raises."""

    shares_process = True

    def __init__(self, job: Job) -> None:
        self._job = job
        self._observe: Callable[[Any], Any] | None = None
        if job.observe:
            self._observe = _resolve(job, "observe", job.observe)[-1]

    def answer(self, value: Any, text: str, conclude: Callable[[Callable[[], Any]], None]) -> Any:
        """Run the subject on `value`, whose text is `text`.

        If the subject ends the process with an answer, `conclude` is called first, with a function that gives
        it.
        """
        raise NotImplementedError

    def observed(self, result: Any) -> Any:
        try:
            return self._observe(result) if self._observe else result
        except Exception as error:
            raise ObserveRaised(error) from None

    def rejection(self, error: BaseException) -> Rejection | None:
        kinds = type(error).__mro__
        if not any(self._exception_class(name) in kinds for name in self._job.rejects):
            return None
        return Rejection(type(error).__qualname__, message_of(error))

    def _exception_class(self, name: str) -> object:
        """Look the class up among what is loaded: if it is not, the subject cannot have raised it."""
        parts = name.replace(":", ".").split(".")
        for split in range(len(parts) - 1, -1, -1):
            found: object = self._loaded(".".join(parts[:split]))
            for part in parts[split:]:
                found = found and getattr(found, part, None)
            if found:
                return found
        return None

    def _loaded(self, module: str) -> object:
        return sys.modules.get(module) if module else builtins


class Function(Program):
    """A function, a method, or what a factory such as `shop:create_app()` returns.

    A method named through its class is called on a new instance, unless a recorded call brings its own.
    """

    def __init__(self, job: Job) -> None:
        assert job.call
        *_, owner, function = _resolve(job, "call", job.call.removesuffix("()"))
        self.name = job.call.partition(":")[2].rpartition(".")[2]
        self.function = function() if job.call.endswith("()") else function
        is_method = isinstance(owner, type) and isinstance(declared(owner, self.name), FunctionType)
        self.owner = owner if is_method else None
        super().__init__(job)

    def call(self, value: Any) -> Any:
        if type(value) is Call:
            function = self.function if value.subclass is None else getattr(value.subclass, self.name)
            return function(*value.args, **value.kwargs)
        if type(value) is Errand:
            return value.function(*value.arguments)
        if type(value) is Request:
            send = send_wsgi if value.protocol == "wsgi" else send_asgi
            return send(self.function, value.method, value.url, **value.options)
        return self.function(self.owner(), value) if self.owner else self.function(value)

    def answer(self, value: Any, text: str, conclude: Callable[[Callable[[], Any]], None]) -> Any:
        result = self.call(value)
        if type(result) is CoroutineType:
            result = wait_for(result)
        return self.observed(result)

    def check_rejects(self) -> None:
        """Raise InputError unless each names an exception class. This may import modules."""
        for name in self._job.rejects:
            parts = name.replace(":", ".").split(".")
            for split in range(1, len(parts)):
                try:
                    importlib.import_module(".".join(parts[:split]))
                except Exception:
                    break
            found = self._exception_class(name)
            if not (isinstance(found, type) and issubclass(found, BaseException)):
                raise InputError(
                    f'{self._job.study}, subject.rejects: "{name}" is not an exception class. '
                    'Name it with its module, as in "json.JSONDecodeError", or as in "ValueError".'
                )


class LateFunction(Program):
    """A function whose module is imported for each input. `importing` wraps that."""

    shares_process = False

    def __init__(self, job: Job, importing: Callable[[Callable[[], None]], None]) -> None:
        super().__init__(job._replace(observe=None))
        self._importing = importing
        self._whole_job = job

    def answer(self, value: Any, text: str, conclude: Callable[[Callable[[], Any]], None]) -> Any:
        imported: list[Function] = []
        self._importing(lambda: imported.append(Function(self._whole_job)))
        return imported[0].answer(value, text, conclude)


def message_of(error: BaseException) -> str:
    try:
        return str(error)
    except Exception as inner:
        return f"<its message raised {type(inner).__name__}>"


def _resolve(job: Job, key: str, reference: str) -> list[Any]:
    """Import `module:a.b`, and return the module, a and b."""
    module, _, path = reference.partition(":")
    found: list[Any] = [importlib.import_module(module)]
    for name in path.split("."):
        if not hasattr(found[-1], name):
            from difflib import get_close_matches

            near = "".join(f" Did you mean {near}?" for near in get_close_matches(name, dir(found[-1]), 1))
            raise InputError(
                f'{job.study}, subject.{key}: "{reference}" has no {name}.{near or " Check the name."}'
            )
        found.append(getattr(found[-1], name))
    found[-1] = getter_of(found[-1]) or found[-1]
    if not callable(found[-1]):
        raise InputError(f'{job.study}, subject.{key}: "{reference}" cannot be called. Name a function.')
    return found
