"""Python source for a value. Text from an input appears only inside literals, so it stays data."""

import copyreg
import math
import pickle
import sys
from typing import Any

from pfail.worker.answers.parts import fields_of, native_base, own_dict
from pfail.worker.drafting.cases import imported, is_name, keyword_argument, own

_DEEPEST = 30
_SPELT = {"decimal.Decimal", "fractions.Fraction", "uuid.UUID", "pathlib.PosixPath", "pathlib.PurePosixPath"}
_TIME_FIELDS = ("year", "month", "day", "hour", "minute", "second", "microsecond")


class Unwritable(Exception):
    """The value has no source of the kind that was asked for."""


def literal(value: Any) -> str:
    """Source for a value that `==` compares by its content, without the subject's code."""
    return _Writer(None).write(value)


def expression(value: Any, project: str) -> str:
    """Source for any value that can be pickled. A path within the folder `project` follows that folder."""
    try:
        return _Writer(project).write(value)
    except Unwritable:
        return f"{imported('pickle')}.loads({pickle.dumps(value, 4)!r})"


def name_of(named: Any) -> str:
    """Source for a class or a function, by the shortest path that leads to it."""
    module, name = getattr(named, "__module__", None) or "", getattr(named, "__qualname__", "")
    parts = module.split(".")
    for home in (".".join(parts[:end]) for end in range(1, len(parts) + 1)):
        found: Any = sys.modules.get(home)
        for part in name.split("."):
            found = getattr(found, part, None)
        if found is not None and found == named and all(map(is_name, [*parts, *name.split(".")])):
            return imported(home, name)
    raise Unwritable


class _Writer:
    def __init__(self, project: str | None) -> None:
        self._project = project
        self._open: list[int] = []

    def write(self, value: Any) -> str:
        if id(value) in self._open or len(self._open) > _DEEPEST:
            raise Unwritable
        self._open.append(id(value))
        try:
            return self._builtin(value) or self._library_value(value) or self._instance(value)
        finally:
            self._open.pop()

    def _listed(self, values: Any) -> str:
        return ", ".join(map(self.write, values))

    def _named(self, fields: dict[str, Any]) -> str:
        return ", ".join(keyword_argument(name, self.write(value)) for name, value in fields.items())

    def _builtin(self, value: Any) -> str | None:
        kind = type(value)
        if kind is str and self._project and value.startswith(f"{self._project}/"):
            return f"str(PROJECT / {value.removeprefix(f'{self._project}/')!r})"
        if kind is int and value.bit_length() > 10_000:
            return hex(value)
        if kind is float and not math.isfinite(value):
            return f"float({str(value)!r})"
        if kind is complex:
            return f"complex({self._listed([value.real, value.imag])})"
        if value is None or kind in (bool, int, float, str, bytes, bytearray, range):
            return repr(value)
        if kind is list:
            return f"[{self._listed(value)}]"
        if kind is tuple:
            return f"({self._listed(value)}{',' if len(value) == 1 else ''})"
        if kind is dict:
            return (
                "{" + ", ".join(f"{self.write(key)}: {self.write(item)}" for key, item in value.items()) + "}"
            )
        if kind in (set, frozenset):
            items = "{" + ", ".join(sorted(map(self.write, value))) + "}" if value else ""
            return items if items and kind is set else f"{kind.__name__}({items})"
        return None

    def _library_value(self, value: Any) -> str | None:
        kind = type(value)
        name = f"{str(kind.__module__).partition('.')[0]}.{kind.__qualname__}"
        if name in _SPELT:
            text = str(value) if "Path" not in name else self.write(str(value))
            return f"{name_of(kind)}({text if 'Path' in name else repr(text)})"
        if name == "datetime.timedelta":
            parts = {part: getattr(value, part) for part in ("days", "seconds", "microseconds")}
            return f"{name_of(kind)}({self._named({part: size for part, size in parts.items() if size})})"
        if name in ("datetime.date", "datetime.time", "datetime.datetime"):
            numbers = [getattr(value, part) for part in _TIME_FIELDS if hasattr(value, part)]
            while len(numbers) > 3 and not numbers[-1]:
                numbers.pop()
            more = {part: getattr(value, part) for part in ("tzinfo", "fold") if getattr(value, part, None)}
            return f"{name_of(kind)}({', '.join(filter(None, [self._listed(numbers), self._named(more)]))})"
        if name == "datetime.timezone":
            offset = value.utcoffset(None)
            return f"{name_of(kind)}({self.write(offset)})" if offset else f"{name_of(kind)}.utc"
        if name == "zoneinfo.ZoneInfo":
            return f"{name_of(kind)}({value.key!r})"
        if any(base.__module__ == "enum" for base in kind.__mro__) and is_name(value._name_):
            return f"{name_of(kind)}.{value._name_}"
        return None

    def _instance(self, value: Any) -> str:
        kind = type(value)
        if self._project is None:
            raise Unwritable
        if isinstance(value, type) or kind.__name__.endswith(("function", "function_or_method")):
            return name_of(value)
        if (
            kind.__module__ == "numpy"
            and kind.__name__ == "ndarray"
            and value.dtype.kind in "biufU"
            and value.size
        ):
            return f"{imported('numpy')}.array({self.write(value.tolist())}, {str(value.dtype)!r})"
        if isinstance(value, tuple) and hasattr(kind, "_fields"):
            return f"{name_of(kind)}({self._named(dict(zip(kind._fields, value, strict=True)))})"
        if native_base(kind) is object and (constructed := self._constructed(value)):
            return constructed
        return self._reduced(value)

    def _constructed(self, value: Any) -> str | None:
        """A call of the constructor, if giving it the fields by name makes the same fields again."""
        fields = own_dict(value) or fields_of(value)
        given = {name.lstrip("_"): field for name, field in fields.items()}
        try:
            again = type(value)(**pickle.loads(pickle.dumps(given)))
            if self._named(own_dict(again) or fields_of(again)) == self._named(fields):
                return f"{name_of(type(value))}({self._named(given)})"
        except Exception:
            return None
        return None

    def _reduced(self, value: Any) -> str:
        """By the recipe that pickle would follow."""
        kind = type(value)
        try:
            recipe: list[Any] = [*value.__reduce_ex__(4), None, None, None]
        except Exception:
            raise Unwritable from None
        maker, given, state, items, pairs = recipe[:5]
        if maker is vars(copyreg)["__newobj__"]:
            maker, *given = given
            if native_base(kind) is object and not given and not hasattr(kind, "__setstate__"):
                return f"{own('values', 'restore')}({name_of(kind)}, {self._named(fields_of(value))})"
        if state or not callable(maker):
            raise Unwritable
        content = [list(items)] if items else [dict(pairs)] if pairs else []
        if items and given:  # A deque with a limit.
            content, given = [*content, *given[1:]], ()
        return f"{name_of(maker)}({self._listed([*given, *content])})"
