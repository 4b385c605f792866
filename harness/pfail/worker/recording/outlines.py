"""Arguments in words for people, much as Python would print them, but without running any `__repr__`.

The program's own `__repr__` may have side effects, and the default one shows an address that says nothing.
"""

from collections.abc import Iterable
from types import FunctionType
from typing import Any

from pfail.worker.recording.failures import is_known
from pfail.worker.recording.targets import dict_of, slot_values

_PRINTED = ("datetime", "decimal", "fractions", "ipaddress", "pathlib", "re", "uuid", "zoneinfo")
_SCALARS = (bool, int, float, complex, str, bytes, bytearray, type(None), range)
_BRACKETS = {list: ("[", "]"), tuple: ("(", ")"), set: ("{", "}"), frozenset: ("{", "}")}


def outline_arguments(args: Iterable[Any], kwargs: dict[str, Any], room: float) -> str:
    """What goes between a call's parentheses. After about `room` values, dots stand for the rest."""
    return _Outliner(room).listing([*(("", value) for value in args), *_named(kwargs)])


def _named(fields: dict[str, Any]) -> list[tuple[str, Any]]:
    return [(f"{name}=", value) for name, value in dict.items(fields)]


class _Outliner:
    def __init__(self, room: float) -> None:
        self._room = room
        self._open: list[int] = []

    def listing(self, labelled: Iterable[tuple[str, Any]]) -> str:
        parts = []
        for label, value in labelled:
            if self._room <= 0:
                parts.append("...")
                break
            parts.append(label + self._outline(value))
        return ", ".join(parts)

    def _outline(self, value: Any) -> str:
        self._room -= 1
        kind = type(value)
        if kind is int and value.bit_length() > 10_000:
            return hex(value)
        if kind in _SCALARS or str(kind.__module__).partition(".")[0] in _PRINTED:
            zone = getattr(value, "tzinfo", None)
            return repr(value if is_known(type(zone).__module__) else value.replace(tzinfo=None))
        if issubclass(kind, type) or kind is FunctionType:
            return str(value.__qualname__)
        if id(value) in self._open or len(self._open) > 45:
            return "..."
        self._open.append(id(value))
        text = self._content(value) if kind in _BRACKETS or kind is dict else self._instance(value)
        self._open.pop()
        return text

    def _content(self, value: Any) -> str:
        kind = type(value)
        if issubclass(kind, dict):
            return (
                "{" + self.listing((f"{self._outline(key)}: ", item) for key, item in dict.items(value)) + "}"
            )
        for base, (left, right) in _BRACKETS.items():
            if issubclass(kind, base):
                items = list(base.__iter__(value))
                if left == "{":  # The order of a set differs from process to process.
                    items.sort(key=lambda item: _Outliner(20)._outline(item))
                text = self.listing(("", item) for item in items) + (
                    "," if base is tuple and len(items) == 1 else ""
                )
                text = left + text + right if items or left != "{" else "set()"
                return f"frozenset({text})" if kind is frozenset else text
        return next((base.__repr__(value) for base in (str, int, float, bytes) if issubclass(kind, base)), "")

    def _instance(self, value: Any) -> str:
        kind = type(value)
        fields = dict_of(value) | slot_values(value)
        if "_name_" in fields and any(base.__module__ == "enum" for base in kind.__mro__):
            return f"{kind.__name__}.{fields['_name_']}"
        if kind.__module__ == "numpy" and hasattr(kind, "tolist"):
            return f"{kind.__name__}({self._outline(value.tolist()) if value.size < 1000 else '...'})"
        parts = [self._content(value), self.listing(_named(fields))]
        return f"{kind.__name__}({', '.join(filter(None, parts))})"
