"""A tap sees each call of one function, with the arguments just as the caller passed them.

It replaces the function's code and leaves the function itself in place. So it also sees calls through names
that `from x import f` bound earlier, and through tables such as a web framework's routes.
"""

import operator
import sys
from collections.abc import Callable
from functools import cache, partial
from types import CodeType, FunctionType, MethodType
from typing import Any, Protocol

from pfail.blocks.constants import bind
from pfail.worker.recording.targets import Target, dict_of

# `warnings` and `logging` pass over frames from such a file, so they still name the caller.
_FILENAME = "<importlib._bootstrap: pfail record>"
_KIND_FLAGS = 0x20 | 0x80 | 0x100 | 0x200  # Generator, coroutine, awaitable generator, async generator.
_TAPPED = """
def outer({free}):
    def tapped(*args, **kwargs):
        {declare}
        tap = "tap"
        function, args, ticket = tap.enter(args, kwargs)
        try:
            result = function(*args, **kwargs)
        except BaseException as error:
            BaseException.with_traceback(error, error.__traceback__.tb_next)
            tap.fail(ticket, error)
            raise
        return tap.leave(ticket, result)
"""
_PASSING = """__import__("types").SimpleNamespace(
    enter=lambda args, _: (original, args[skipped:], None),
    leave=lambda _, result: result,
    fail=lambda *_: None,
)"""
_INNER = -1.0


class Listener(Protocol):
    """A ticket is a number from 0 to 1 that `called` gives for a call whose end it wants to hear of."""

    def called(
        self, args: tuple[Any, ...], kwargs: dict[str, Any], subclass: Any
    ) -> tuple[tuple[Any, ...], float | None]: ...
    def missed(self, reason: str) -> None: ...
    def returned(self, ticket: float, result: Any) -> Any: ...
    def raised(self, ticket: float, error: BaseException) -> None: ...


class Tap:
    """Tells `listener` of outermost calls only: what a function asks of itself is not use."""

    def __init__(self, target: Target, listener: Listener) -> None:
        self.target = target
        self._listener = listener
        self._is_removed = False
        self._inner_calls = self._room = self._raised_limit = 0
        self.original: Any
        self._for_others: Any
        if function := target.function:
            self._code = function.__code__
            self.original = _copy(function)
            self._own_code = self.original.__code__
            self._for_others = _copy(function)  # Another instance's call is not an outer call.
            self._added = [] if "__wrapped__" in vars(function) else ["__wrapped__"]
            vars(function).setdefault("__wrapped__", self.original)
            function.__code__ = self._tapped_code(self._code)
        elif target.binds:
            self.original = self._for_others = operator.call
            self._own_code = self._tapped_code(_plain.__code__)
            self.stand_in: Any = _Binder(target.bound, FunctionType(self._own_code, {}))
            self._rebind(self.stand_in)
        else:
            self.original = self._for_others = getattr(target.bound, "__func__", target.bound)
            self._own_code = self._tapped_code(_plain.__code__)
            stand_in = _StandIn(self.original, FunctionType(self._own_code, {}))
            self.stand_in = stand_in if self.original is target.bound else type(target.bound)(stand_in)
            self._rebind(self.stand_in)
        innermost = None if target.binds else _innermost_code(self.original)
        self._innermost_code = innermost or self._own_code

    def covers(self, target: Target) -> bool:
        if self.target.function:
            return target.function is self.target.function and target.receiver is self.target.receiver
        return target.bound is self.stand_in

    def keep_signature(self) -> None:
        """`inspect.signature` follows `__wrapped__`, but `getfullargspec` reads only `__signature__`."""
        function, inspect = self.target.function, sys.modules.get("inspect")
        if function and self._added == ["__wrapped__"] and hasattr(inspect, "signature"):
            try:
                postponed = str in map(type, function.__annotations__.values())
            except Exception:  # Python 3.14 works them out only now.
                return
            if not postponed and "__signature__" not in vars(function):  # It would keep those as text.
                vars(function)["__signature__"] = inspect.signature(self.original)  # type: ignore[union-attr]
                self._added.append("__signature__")

    def remove(self) -> None:
        self._is_removed = True
        if function := self.target.function:
            function.__code__ = self._code
            for name in self._added:
                vars(function).pop(name, None)

    def enter(
        self, args: tuple[Any, ...], kwargs: dict[str, Any]
    ) -> tuple[Any, tuple[Any, ...], float | None]:
        """The function to call, its arguments, and the call's ticket."""
        target, skipped, subclass = self.target, 0, None
        first = args[0] if args else None
        if target.binds:
            skipped, subclass, args = 1, None if first is target.of_class else first, args[1:]
        elif target.receiver is not None:
            skipped = 1
            if first is not target.receiver and not (target.constructs and type(first) is target.receiver):
                if not (issubclass(type(target.bound), classmethod) and _is_below(first, target.receiver)):
                    return self._for_others, args, None
                subclass = first
        elif target.of_class and args and not _is_below(type(first), target.of_class):
            return self._for_others, args, None
        if self._is_removed:  # Something may still hold a stand-in.
            return self.original, args, None
        if self.is_inner():
            self._make_room()
            return self.original, args, _INNER
        try:
            passed, ticket = self._listener.called(args[skipped:], kwargs, subclass)
        except RecursionError:  # The stack has room for the function, perhaps, but not to log it.
            return self.original, args, None
        return self.original, args[:skipped] + passed, ticket

    def leave(self, ticket: float | None, result: Any) -> Any:
        if ticket == _INNER:
            self._inner_calls -= 1
            return result
        self._give_room_back()
        return result if ticket is None else self._listener.returned(ticket, result)

    def fail(self, ticket: float | None, error: BaseException) -> None:
        if ticket == _INNER:
            self._inner_calls -= 1
            return
        try:
            self._give_room_back()
            if ticket is not None:
                self._listener.raised(ticket, error)
        except RecursionError:
            return

    def __reduce__(self) -> tuple[Any, ...]:
        """cloudpickle sends a function's constants with it. The receiver's tap only passes calls on."""
        return eval, (_PASSING, {"original": self.original, "skipped": int(self.target.binds)})

    def is_inner(self) -> bool:
        """A running generator or coroutine is on the stack too, so this needs no state for each task."""
        own, innermost = self._own_code, self._innermost_code
        frame = sys._getframe(1)
        while frame.f_code.co_filename != _FILENAME and frame.f_back:
            frame = frame.f_back
        while frame := frame.f_back:  # type: ignore[assignment]
            if frame.f_code is own or frame.f_code is innermost:
                return True
        return False

    def _make_room(self) -> None:
        """Each inner call adds a frame of ours, which must not bring on a RecursionError."""
        self._inner_calls += 1
        needed = (self._inner_calls + 1) * (1 if self.target.function else 3)
        if needed > self._room:
            self._raised_limit = sys.getrecursionlimit() + needed - self._room
            self._room = needed
            sys.setrecursionlimit(self._raised_limit)

    def _give_room_back(self) -> None:
        if self._room and not self._inner_calls:
            if sys.getrecursionlimit() == self._raised_limit:  # Else the program has set its own.
                sys.setrecursionlimit(self._raised_limit - self._room)
            self._room = 0

    def _tapped_code(self, like: CodeType) -> CodeType:
        """Since Python 3.11 the flags of a generator only describe it: this returns the original's own."""
        code = bind(_template(len(like.co_freevars)), {"tap": self})
        flags = code.co_flags | like.co_flags & _KIND_FLAGS
        return code.replace(co_name=like.co_name, co_qualname=like.co_qualname, co_flags=flags)

    def _rebind(self, value: Any) -> None:
        if type(self.target.holder) is dict:
            self.target.holder[self.target.name] = value
        else:
            setattr(self.target.holder, self.target.name, value)


def _is_below(kind: Any, base: type) -> bool:
    return issubclass(type(kind), type) and type.__subclasscheck__(base, kind)


class _Forwarder:
    """Passes for its original in all but calls."""

    def __init__(self, original: Any, tapped: Callable[..., Any]) -> None:
        vars(self).update(dict_of(original), _original=original, _tapped=tapped)

    @property  # type: ignore[misc]
    def __class__(self) -> Any:
        return type(self._original)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._original, name)

    def __setattr__(self, name: str, value: Any) -> None:
        setattr(self._original, name, value)
        vars(self)[name] = value

    def __eq__(self, other: Any) -> Any:
        return self._original == (other._original if issubclass(type(other), _Forwarder) else other)

    def __hash__(self) -> int:
        return hash(self._original)

    def __repr__(self) -> str:
        return repr(self._original)

    def __reduce_ex__(self, protocol: Any) -> Any:
        return self._original.__reduce_ex__(protocol)


class _StandIn(_Forwarder):
    """Takes the name of something that has no Python code to replace, such as the result of `lru_cache`."""

    @property
    def __call__(self) -> Any:
        return self._tapped

    def __get__(self, instance: object, owner: type | None = None) -> Any:
        binds = instance is not None and hasattr(type(self._original), "__get__")
        return MethodType(self, instance) if binds else self


class _Binder(_Forwarder):
    """Takes the name of a descriptor. The tap is told what that was looked up on, and what it gave."""

    def __get__(self, instance: object, owner: type | None = None) -> Any:
        bound = self._original.__get__(instance, owner)
        if not callable(bound):
            return bound
        return _StandIn(bound, partial(self._tapped, owner if instance is None else instance, bound))


def _plain() -> None:
    """Lends its kind of code to a stand-in."""


@cache
def _template(free: int) -> CodeType:
    """A function's new code must have as many free variables as its old."""
    names = ", ".join(f"_{number}" for number in range(free))
    code = compile(_TAPPED.format(free=names, declare=names and f"nonlocal {names}"), _FILENAME, "exec")
    for _ in range(2):
        code = next(each for each in code.co_consts if type(each) is CodeType)
    return code


def _copy(function: FunctionType) -> FunctionType:
    """With code of its own, since all the functions that one decorator wraps share theirs."""
    code = function.__code__.replace()
    copy = FunctionType(
        code, function.__globals__, function.__name__, function.__defaults__, function.__closure__
    )
    annotations = "__annotate__" if hasattr(function, "__annotate__") else "__annotations__"
    for name in ("__kwdefaults__", "__qualname__", "__module__", "__doc__", annotations):
        setattr(copy, name, getattr(function, name))
    vars(copy).update(vars(function))
    return copy


def _innermost_code(function: Any) -> CodeType | None:
    """A decorated generator runs when its wrapper is no longer on the stack."""
    for _ in range(100):
        if "__wrapped__" not in getattr(function, "__dict__", ()):
            break
        function = function.__wrapped__
    return function.__code__ if type(function) is FunctionType else None
