"""A function that a decorator has put inside an object, such as a Celery task, has two ways in.

One is to call the object. The other passes it by, as `task.run(...)` and a queue's worker do.
"""

from types import FunctionType, MethodType
from typing import Any

from pfail.worker.recording.taps import Listener, Tap
from pfail.worker.recording.targets import Target


class WrapperTap(Tap):
    """Taps the object and the function, and lets a call that goes through both count once."""

    def __init__(self, target: Target, function: FunctionType, listener: Listener) -> None:
        self._bypass = _Bypass(self, listener)
        self._function_tap = Tap(Target(None, "", function, function), self._bypass)
        super().__init__(target, _Entrance(self._bypass, listener))

    def keep_signature(self) -> None:
        super().keep_signature()
        self._function_tap.keep_signature()

    def remove(self) -> None:
        super().remove()
        self._function_tap.remove()

    def is_inner(self) -> bool:
        return super().is_inner() or self._function_tap.is_inner()

    def is_being_called(self) -> bool:
        return super().is_inner()


class _Relay:
    def __init__(self, listener: Listener) -> None:
        self.listener = listener
        self.missed, self.returned, self.raised = listener.missed, listener.returned, listener.raised


class _Bypass(_Relay):
    """`awaited` counts the object's calls that have yet to reach the function, maybe in another thread."""

    def __init__(self, tap: WrapperTap, listener: Listener) -> None:
        super().__init__(listener)
        self.awaited = 0
        self._tap = tap

    def called(
        self, args: tuple[Any, ...], kwargs: dict[str, Any], subclass: Any
    ) -> tuple[tuple[Any, ...], float | None]:
        if self.awaited or self._tap.is_being_called():
            self.awaited = max(0, self.awaited - 1)
            return args, None
        # The object is at work by now, so asking it wakes nothing. Only this says that it passes calls on.
        wrapped = getattr(self._tap.target.bound, "__wrapped__", None)
        if wrapped is None:
            self.missed("it reached the function without calling the object that the decorator made of it")
            return args, None
        own = 1 if type(wrapped) is MethodType else 0  # The object passes itself too.
        passed, ticket = self.listener.called(args[own:], kwargs, subclass)
        return args[:own] + passed, ticket


class _Entrance(_Relay):
    def __init__(self, bypass: _Bypass, listener: Listener) -> None:
        super().__init__(listener)
        self._bypass = bypass

    def called(
        self, args: tuple[Any, ...], kwargs: dict[str, Any], subclass: Any
    ) -> tuple[tuple[Any, ...], float | None]:
        self._bypass.awaited += 1
        return self.listener.called(args, kwargs, subclass)
