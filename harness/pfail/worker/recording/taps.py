"""A tap sees each call of one function, with the arguments just as the caller passed them.

It replaces the function's code and leaves the function itself in place. So it also sees calls through names
that `from x import f` bound earlier, and through tables such as a web framework's routes.
"""

import sys
from collections.abc import Callable
from functools import cache
from types import CodeType, FunctionType, MethodType
from typing import Any, Protocol

from pfail.blocks.constants import bind
from pfail.worker.recording.targets import Target

# `warnings` and `logging` pass over frames from such a file, so they still name the caller.
_FILENAME = "<importlib._bootstrap: pfail record>"
_KIND_FLAGS = 0x20 | 0x80 | 0x100 | 0x200  # Generator, coroutine, awaitable generator, async generator.
_TAPPED = """
def outer({free}):
    def tapped(*args, **kwargs):
        {declare}
        tap = "tap"
        args, ticket = tap.enter(args, kwargs)
        try:
            return tap.leave(ticket, tap.original(*args, **kwargs))
        except BaseException as error:
            tap.fail(ticket, error)
            error.__traceback__ = error.__traceback__.tb_next
            raise
"""
_PASSING = """__import__("types").SimpleNamespace(
    original=original,
    enter=lambda args, _: (args, None),
    leave=lambda _, result: result,
    fail=lambda *_: None,
)"""
_INNER = -1.0


class Listener(Protocol):
    """A ticket is a number from 0 to 1 that `called` gives for a call whose end it wants to hear of."""

    def called(
        self, args: tuple[Any, ...], kwargs: dict[str, Any], subclass: type | None
    ) -> tuple[tuple[Any, ...], float | None]: ...
    def returned(self, result: Any) -> None: ...
    def raised(self, ticket: float, error: BaseException) -> None: ...


class Tap:
    """Tells `listener` of outermost calls only: what a function asks of itself is not use."""

    def __init__(self, target: Target, listener: Listener) -> None:
        self.target = target
        self._listener = listener
        self._is_removed = False
        self._inner_calls = self._most_inner_calls = 0
        self.original: Any
        if function := target.function:
            self._code = function.__code__
            self.original = _copy(function)
            self._own_code = self.original.__code__
            self._added = [] if "__wrapped__" in vars(function) else ["__wrapped__"]
            vars(function).setdefault("__wrapped__", self.original)
            function.__code__ = self._tapped_code(self._code)
        else:
            self.original = getattr(target.bound, "__func__", target.bound)
            self._own_code = self._tapped_code(_plain.__code__)
            stand_in: Any = _StandIn(self.original, FunctionType(self._own_code, {}))
            self.stand_in = stand_in if self.original is target.bound else type(target.bound)(stand_in)
            self._rebind(self.stand_in)
        self._innermost_code = _innermost_code(self.original) or self._own_code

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

    def enter(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> tuple[tuple[Any, ...], float | None]:
        target, skipped, subclass = self.target, 0, None
        if target.receiver is not None:
            first, skipped = args[0] if args else None, 1
            if first is not target.receiver and not (target.constructs and type(first) is target.receiver):
                if not (issubclass(type(target.bound), classmethod) and target.receiver in first.__mro__):  # type: ignore[union-attr]
                    return args, None
                subclass = first
        elif target.of_class and args and target.of_class not in type(args[0]).__mro__:
            return args, None
        if self._is_removed:  # Something may still hold a stand-in.
            return args, None
        if self._is_inner():
            self._make_room()
            return args, _INNER
        passed, ticket = self._listener.called(args[skipped:], kwargs, subclass)
        return args[:skipped] + passed, ticket

    def leave(self, ticket: float | None, result: Any) -> Any:
        if ticket == _INNER:
            self._inner_calls -= 1
        elif ticket is not None:
            self._listener.returned(result)
        return result

    def fail(self, ticket: float | None, error: BaseException) -> None:
        if ticket == _INNER:
            self._inner_calls -= 1
        elif ticket is not None:
            self._listener.raised(ticket, error)

    def __reduce__(self) -> tuple[Any, ...]:
        """cloudpickle sends a function's constants with it. The receiver's tap only passes calls on."""
        return eval, (_PASSING, {"original": self.original})

    def _is_inner(self) -> bool:
        """A running generator or coroutine is on the stack too, so this needs no state for each task."""
        own, innermost = self._own_code, self._innermost_code
        frame = sys._getframe(2).f_back
        while frame:
            code = frame.f_code
            if code is own or code is innermost or code is _ENTER:
                return True
            frame = frame.f_back
        return False

    def _make_room(self) -> None:
        """Each inner call adds a frame of ours, which must not bring on a RecursionError."""
        self._inner_calls += 1
        if self._inner_calls > self._most_inner_calls:
            self._most_inner_calls += 1
            sys.setrecursionlimit(sys.getrecursionlimit() + (1 if self.target.function else 3))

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


_ENTER = Tap.enter.__code__  # Pickling an argument may call the function.


class _StandIn:
    """Takes the name of something that has no Python code to replace, such as the result of `lru_cache`."""

    def __init__(self, original: Any, tapped: Callable[..., Any]) -> None:
        vars(self).update(getattr(original, "__dict__", {}), _original=original, _tapped=tapped)

    @property
    def __call__(self) -> Any:
        return self._tapped

    def __getattr__(self, name: str) -> Any:
        return getattr(self._original, name)

    def __get__(self, instance: object, owner: type | None = None) -> Any:
        binds = instance is not None and hasattr(type(self._original), "__get__")
        return MethodType(self, instance) if binds else self

    def __repr__(self) -> str:
        return repr(self._original)

    def __reduce__(self) -> Any:
        return self._original.__reduce__()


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
