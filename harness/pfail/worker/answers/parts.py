"""The parts of a value, the ways to get at them, and what can go wrong in doing so."""

from collections.abc import AsyncIterable, Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from itertools import islice
from types import BuiltinFunctionType, CodeType, MemberDescriptorType
from typing import Any, NamedTuple

MAX_TOKENS = 4_000_000
PRINTED = {"datetime", "decimal", "fractions", "ipaddress", "pathlib", "uuid", "zoneinfo"}
"""These libraries cache in fields, or have none, and print all that matters."""

_HEAP_TYPE = 1 << 9
_IMMUTABLE_TYPE = 1 << 8
_CACHING = (
    "cached_property",
    "cachedproperty",
    "memoized_property",
    "CachedProperty",
    "lazy_property",
    "reify",
)
"""Descriptors, by the name of their class, that store what they compute as a field of the same name."""


class Shape:
    """The items of DICT and FIELDS are a dict, and are sorted.

    Those of PAIRS and RECORD are pairs, and keep their order. Those of the others are a collection.
    """

    WORD = "word"
    LIST = "list"
    TUPLE = "tuple"
    SET = "set"
    DICT = "dict"
    FIELDS = "fields"
    PAIRS = "pairs"
    RECORD = "record"


class Parts(NamedTuple):
    """A value taken apart. Among the items, one of these stands for a value that it describes."""

    shape: str
    label: str
    items: Any


Owns = Callable[[str], bool]
"""Says whether a module is the subject's."""


class Incomparable(Exception):
    """An answer cannot be compared. That stops the oracle's run, and is a wrong answer in a faulty build."""

    summary: str
    """Stands for the answer."""


class TooLarge(Incomparable):
    """An answer is past the limits."""

    summary = "an answer too large to compare"


class Opaque(Incomparable):
    """An answer holds a value that pfail cannot see into. As text, it gives the cause and the remedy."""

    def __init__(self, value: object, reason: str = "", way_in: str = "") -> None:
        self.kind = label_of(type(value))
        self.reason = reason
        self.way_in = way_in
        """What to write after the value to get at its content, where that is known."""
        self.place = "answer"

    @property
    def summary(self) -> str:  # type: ignore[override]
        return f"an answer with a value of type {self.kind} at {self.place}, which cannot be compared"

    def __str__(self) -> str:
        reason = f" ({self.reason})" if self.reason else ""
        return (
            f"pfail cannot see into the value of type {self.kind} at {self.place}{reason}, so it cannot tell "
            f"a right answer from a wrong one. {self.remedy()}"
        )

    def remedy(self) -> str:
        part = f"{self.place}{self.way_in}" if self.way_in else f"content_of({self.place})"
        return (
            'Put observe = "checks:observe" under [subject], and in checks.py beside the study return all '
            "that matters as plain values:\n\n"
            "    def observe(answer):\n"
            f"        return [{part}, ...]"
        )


class SubjectRaised(Exception):
    """The subject's code raised `args[0]` while its answer was drained or awaited."""


def word(text: str) -> Parts:
    return Parts(Shape.WORD, text, ())


def record(value: object, /, **fields: Any) -> Parts:
    """Describe `value` by its type and these fields."""
    return Parts(Shape.RECORD, label_of(type(value)), list(fields.items()))


def label_of(named: Any) -> str:
    """The name of a class or a function."""
    module, name = str(named.__module__ or "builtins"), str(named.__qualname__)
    return name if module in ("builtins", "__main__") or module.startswith("pfail.") else f"{module}.{name}"


def is_generated(code: CodeType) -> bool:
    """Whether code was compiled from a string, as a template is. Its name then says nothing of it."""
    return code.co_filename.startswith("<") and not code.co_filename.startswith("<frozen ")


def native_base(kind: type) -> type:
    """The nearest class that is written in C, and so decides what instances hold beside their fields."""
    for base in kind.__mro__:
        constructor = vars(base).get("__new__")
        if (
            not base.__flags__ & _HEAP_TYPE
            or base.__flags__ & _IMMUTABLE_TYPE
            or (type(constructor) is BuiltinFunctionType and constructor.__self__ is base)
            or _has_hidden_room(base)
        ) and base.__basicsize__ > object.__basicsize__:
            return base
    return object


def _has_hidden_room(kind: type) -> bool:
    """Whether instances are larger than a class written in Python could make them."""
    members = vars(kind)
    added = kind.__basicsize__ - (kind.__base__ or object).__basicsize__
    named = ("__dict__" in members) + ("__weakref__" in members)
    return added > named * tuple.__itemsize__ and "__slots__" not in members


def own_dict(value: Any) -> dict[str, Any] | None:
    try:
        fields = object.__getattribute__(value, "__dict__") if type(value).__dictoffset__ else None
    except AttributeError:
        return None
    return fields if type(fields) is dict else None


def fields_of(value: Any) -> dict[str, Any]:
    """What `value` holds in its dict and its slots, less what its cached properties have stored."""
    slots, cached = _layout(type(value))  # type: ignore[arg-type]
    fields = dict(own_dict(value) or {})
    for name, slot in slots:
        with suppress(AttributeError):
            fields[name] = slot.__get__(value)
    return {name: field for name, field in fields.items() if name not in cached} if cached else fields


def public_fields_of(value: Any) -> dict[str, Any]:
    return {name: field for name, field in fields_of(value).items() if not name.startswith("_")}


def readable_fields(value: Any, names: Iterable[str]) -> dict[str, Any]:
    """Those that a user could read. One that refuses to load is no part of the answer, and no crash."""
    fields = {}
    for name in names:
        with suppress(Opaque), looking_into(value):
            fields[name] = getattr(value, name)
    return fields


def slots_of(kind: Any) -> list[Any]:
    """The descriptors of all that `__slots__` declares."""
    return [slot for _, slot in _layout(kind)[0]]


@lru_cache(1024)
def _layout(kind: type) -> tuple[list[tuple[str, Any]], set[str]]:
    slots = [
        (name, member)
        for base in kind.__mro__
        if "__slots__" in vars(base)
        for name, member in vars(base).items()
        if type(member) is MemberDescriptorType
    ]
    members = {name: type(member) for base in kind.__mro__[-2::-1] for name, member in vars(base).items()}
    cached = {
        name for name, made in members.items() if any(base.__name__ in _CACHING for base in made.__mro__)
    }
    return slots, cached


@contextmanager
def subjects_work() -> Iterator[None]:
    """Force work that the subject put off, such as a generator or a query. What that raises is its crash."""
    try:
        yield
    except BaseException as error:
        raise SubjectRaised(error) from None


@contextmanager
def looking_into(value: object) -> Iterator[None]:
    """Ask for content that a value may refuse, as a closed shelf does. That is no crash of the subject's."""
    try:
        yield
    except (MemoryError, RecursionError, Incomparable):
        raise
    except Exception as error:
        raise Opaque(value, f"reading it raised {type(error).__name__}: {error}") from None


def wait_for(awaitable: Any) -> Any:
    import asyncio

    async def result() -> Any:
        return await awaitable

    return asyncio.run(result())


def drain(source: Iterable[Any] | AsyncIterable[Any]) -> list[Any]:
    async def collect(source: AsyncIterable[Any]) -> list[Any]:
        items = []
        async for item in source:
            items.append(item)
            if len(items) > MAX_TOKENS:
                break
        return items

    with subjects_work():
        items: list[Any] = (
            list(islice(source, MAX_TOKENS + 1))  # type: ignore[arg-type]
            if hasattr(type(source), "__iter__")
            else wait_for(collect(source))  # type: ignore[arg-type]
        )
    if len(items) > MAX_TOKENS:
        raise TooLarge
    return items
