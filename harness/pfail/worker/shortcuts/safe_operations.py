"""Operations for scouts. Each raises rather than run the subject's code or change anything."""

from collections.abc import Callable
from types import MappingProxyType, MemberDescriptorType, ModuleType
from typing import Any

_NUMBERS = frozenset({bool, int, float})
SCALARS = _NUMBERS | {str, bytes, type(None)}
_SEQUENCES = frozenset({str, bytes, list, tuple})
_HASHED = frozenset({set, frozenset, dict})
_SIZED = _SEQUENCES | _HASHED
_TESTABLE = SCALARS | _SIZED
_FUNCTIONS = {id(function) for function in (abs, bool, chr, float, int, max, min, ord, round, str)}
_STRING_METHODS = frozenset(
    {
        "count",
        "endswith",
        "find",
        "index",
        "lower",
        "lstrip",
        "rfind",
        "rstrip",
        "startswith",
        "strip",
        "upper",
    }
    | {name for name in dir(str) if name.startswith("is")}
)
_USUAL_ATTRIBUTES = frozenset({object, tuple, ModuleType})
"""Where `object.__getattribute__` finds an attribute of one of these, its own way finds the same."""
_MISSING = object()
_LARGEST_EXPONENT = 64


class SafeOperations:
    """`watching[k]` is true until scout k has seen a difference on the present input."""

    def __init__(self) -> None:
        self.watching: list[bool] = []

    def look(self, number: int, values: Callable[[], tuple[Any, Any]]) -> None:
        try:
            old, new = values()
            if old is new or _indistinguishable(old, new):
                return
        except Exception:
            pass  # A refusal, or an error that only one of the two may raise.
        self.watching[number] = False

    @staticmethod
    def scalar(value: Any) -> Any:
        return _of(SCALARS, value)

    @staticmethod
    def number(value: Any) -> Any:
        return _of(_NUMBERS, value)

    @staticmethod
    def small(value: Any) -> Any:
        _require(abs(_of(_NUMBERS, value)) <= _LARGEST_EXPONENT)
        return value

    @staticmethod
    def testable(value: Any) -> Any:
        return _of(_TESTABLE, value)

    @staticmethod
    def truth(value: Any) -> bool:
        return bool(_of(_TESTABLE, value))

    @staticmethod
    def indexable(value: Any) -> Any:
        _require(type(value) in _SEQUENCES or type(value) is dict)
        return value

    @staticmethod
    def searchable(value: Any) -> Any:
        if type(value) is list or type(value) is tuple:
            _require(SCALARS.issuperset(map(type, value)))
        return _of(_SIZED, value)

    @staticmethod
    def field(owner: Any, name: str) -> Any:
        kind = type(owner)
        own_ways = [base for base in kind.__mro__ if "__getattribute__" in vars(base)]
        _require(type(kind) is type and _USUAL_ATTRIBUTES.issuperset(own_ways))
        found = next((vars(base)[name] for base in kind.__mro__ if name in vars(base)), _MISSING)
        plain = (_TESTABLE | {MemberDescriptorType, MappingProxyType}).__contains__
        _require(found is _MISSING or plain(type(found)))
        return object.__getattribute__(owner, name)

    @staticmethod
    def method(owner: Any, name: str, *arguments: Any) -> Any:
        _require(type(owner) is str and name in _STRING_METHODS and SCALARS.issuperset(map(type, arguments)))
        return getattr(owner, name)(*arguments)

    @staticmethod
    def call(function: Any, *arguments: Any) -> Any:
        _require(function is len or id(function) in _FUNCTIONS)
        _require((_SIZED if function is len else SCALARS).issuperset(map(type, arguments)))
        return function(*arguments)


def _of(kinds: frozenset[Any], value: Any) -> Any:
    if type(value) in kinds:
        return value
    raise TypeError


def _require(condition: bool) -> None:
    if not condition:
        raise TypeError


def _indistinguishable(old: Any, new: Any) -> bool:
    kind = type(old)
    if kind is not type(new):
        return False
    if kind is tuple:
        return len(old) == len(new) and all(
            a is b or _indistinguishable(a, b) for a, b in zip(old, new, strict=True)
        )
    return old.hex() == new.hex() if kind is float else kind in SCALARS and old == new
