"""Find out what a simple `__getstate__` or `__reduce__` would return, without letting it near the program.

Such a method often just leaves out a lock or a connection, but it may as well run a query. So its code is run
on a dummy of the object and with dummy globals. Every field or global that is not a plain scalar is a `Prop`,
which can be moved about and nothing more. A method that tries more is given up, and has changed nothing.
"""

from types import CellType, CodeType, FunctionType
from typing import Any, NoReturn

from pfail.worker.recording.failures import is_ours

_SCALARS = frozenset([type(None), bool, int, float, str, bytes])
_HARMLESS = {each.__name__: each for each in (dict, getattr, hasattr, list, set, tuple, vars, zip)}


class NotSimple(BaseException):
    """The method needs the real object. It must not be able to catch this by `except Exception`."""


def _give_up(*_: Any, **__: Any) -> NoReturn:
    raise NotSimple


class Prop:
    """Stands for a value, and is pickled as that value."""

    __slots__ = ("value",)
    __getattribute__ = __call__ = __bool__ = __eq__ = __repr__ = __format__ = _give_up
    __iter__ = __getitem__ = __contains__ = __setitem__ = __delitem__ = _give_up
    __hash__ = object.__hash__

    def __init__(self, value: Any) -> None:
        self.value = value


def real(value: Any) -> Any:
    return object.__getattribute__(value, "value") if type(value) is Prop else value


def rehearse(method: Any, kind: type, fields: dict[str, Any], *arguments: Any) -> Any:
    """What `method` returns for an object of this `kind` with these `fields`. Raises `NotSimple`."""
    if type(method) is not FunctionType:
        raise NotSimple
    own_kind = Prop(kind)

    class Dummy:
        __setattr__ = __delattr__ = __repr__ = _give_up
        __class__ = own_kind  # type: ignore[assignment]

        def __getattr__(self, name: str) -> Any:
            for base in kind.__mro__:
                if name in vars(base) and not hasattr(type(vars(base)[name]), "__get__"):
                    return _prop(vars(base)[name])
            raise NotSimple

    dummy = Dummy()
    vars(dummy).update({name: _prop(field) for name, field in fields.items()})
    names = {name: _global(name, method) for name in _names_in(method.__code__)}
    names |= {
        "__name__": __name__,
        "__builtins__": {"__import__": _give_up},
        "type": lambda value: own_kind if value is dummy else _give_up(),
    }
    cells = tuple(CellType(Prop(_UNREAD)) for _ in method.__code__.co_freevars)
    try:
        return FunctionType(method.__code__, names, None, None, cells)(dummy, *arguments)
    except Exception as error:
        if is_ours(error):
            raise NotSimple from None
        raise


_UNREAD = (each for each in range(0))
"""For a closure's variables. It cannot be pickled."""


def _prop(value: Any) -> Any:
    kind = type(value)
    if kind in (tuple, frozenset) and len(value) < 100 and all(type(each) is str for each in value):
        return value  # Names of fields, as in `__slots__`.
    return value if kind in _SCALARS else Prop(value)


def _global(name: str, method: Any) -> Any:
    if name in method.__globals__:
        return _prop(method.__globals__[name])
    return _HARMLESS.get(name) or Prop(method.__builtins__.get(name))


def _names_in(code: CodeType) -> set[str]:
    return set(code.co_names).union(*(_names_in(each) for each in code.co_consts if type(each) is CodeType))
