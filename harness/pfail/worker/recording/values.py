"""Values as JSON, where that loses nothing.

What JSON lacks is an object with one key that starts with a dollar sign, such as `{"$tuple": [1, 2]}`.
Reading one builds values of the standard library's alone, and runs no other code.
"""

import math
import sys
from collections.abc import Callable
from typing import Any

from pfail.worker.recording.failures import is_known
from pfail.worker.recording.room import Room

MAX_DEPTH = 40
_PRINTABLE = bytes(range(32, 127))
_MAX_BITS = 10_000  # Python refuses to print or read much longer integers.


class Inexact(Exception):
    """JSON would not give this value back as it is."""


def to_json(value: Any) -> Any:
    """Raises `Inexact` for other types and their subclasses, and where one mutable part occurs twice.

    Raises `TooLarge` as soon as it is clear that the value is over the limit for a call.
    """
    return _encode(value, set(), Room(), 0)


def _encode(value: Any, seen: set[int], room: Room, depth: int) -> Any:
    kind = type(value)
    room.take(len(value) + 2 if kind is str or kind is bytes or kind is bytearray else 2)
    if kind is str:
        if (
            not value.isascii()
            and value.encode("utf-16", "surrogatepass").decode("utf-16", "surrogatepass") != value
        ):
            raise Inexact  # JSON would join its two surrogates into one character.
        return value
    if value is None or kind is bool or (kind is int and value.bit_length() < _MAX_BITS):
        return value
    if kind is float:
        return value if math.isfinite(value) else {"$float": repr(value)}
    if kind in (list, dict, set, bytearray):
        if id(value) in seen:
            raise Inexact
        seen.add(id(value))
    if depth > MAX_DEPTH:
        raise Inexact
    room.check(value)
    if kind is dict:
        pairs = [[_encode(part, seen, room, depth + 1) for part in pair] for pair in value.items()]
        plain = all(type(key) is str for key in value) and not _tag_of(value)
        return dict(pairs) if plain else {"$dict": pairs}
    if kind in (list, tuple, set, frozenset):
        items = [_encode(item, seen, room, depth + 1) for item in value]
        if kind is list:
            return items
        return {f"${kind.__name__}": items if kind is tuple else sorted(items, key=ascii)}
    if kind in (bytes, bytearray):
        room.take(2 * len(value.translate(None, _PRINTABLE)))  # JSON spells each of the others out.
        return {f"${kind.__name__}": value.decode("latin-1")}
    return _encode_library_value(value)


def _encode_library_value(value: Any) -> Any:
    """The program's own copy of a library decides what its types are, so none is imported here."""
    kind = type(value)
    module, name = str(kind.__module__).partition(".")[0], kind.__qualname__
    if not is_known(module) or getattr(sys.modules.get(module), name, None) is not kind:
        raise Inexact
    match module, name:
        case ("decimal", "Decimal") | ("fractions", "Fraction") | ("uuid", "UUID") | ("pathlib", "PosixPath"):
            return {f"${name}": str(value)}
        case "builtins", "complex":
            return {"$complex": repr(value)}
        case "datetime", "timedelta":
            return {"$timedelta": [value.days, value.seconds, value.microseconds]}
        case "datetime", "date":
            return {"$date": value.isoformat()}
        case "datetime", "datetime" | "time":
            if not value.fold and (value.tzinfo is None or value.tzinfo is sys.modules[module].timezone.utc):
                return {f"${name}": value.isoformat()}
    raise Inexact


def _tag_of(value: dict[Any, Any]) -> str | None:
    return next((key for key in value if key.startswith("$")), None) if len(value) == 1 else None


def from_json(value: Any) -> Any:
    """Raises ValueError for a tag that is unknown or holds the wrong thing."""
    if type(value) is list:
        return [from_json(item) for item in value]
    if type(value) is not dict:
        return value
    tag = _tag_of(value)
    if tag is None:
        return {key: from_json(item) for key, item in value.items()}
    try:
        return _reader(tag)(from_json(value[tag]))
    except (TypeError, AttributeError, ArithmeticError, ValueError) as error:
        raise ValueError(f"cannot read {tag}: {error}") from None


def _reader(tag: str) -> Callable[[Any], Any]:
    match name := tag[1:]:
        case "tuple" | "set" | "frozenset" | "dict" | "float" | "complex":
            return getattr(__import__("builtins"), name)  # type: ignore[no-any-return]
        case "bytes":
            return lambda text: text.encode("latin-1")
        case "bytearray":
            return lambda text: bytearray(text, "latin-1")
        case "date" | "datetime" | "time":
            return getattr(__import__("datetime"), name).fromisoformat  # type: ignore[no-any-return]
        case "timedelta":
            return lambda parts: __import__("datetime").timedelta(*parts)
        case "Decimal" | "Fraction" | "UUID" | "PosixPath":
            module = {"Decimal": "decimal", "Fraction": "fractions", "UUID": "uuid"}.get(name, "pathlib")
            return getattr(__import__(module), name)  # type: ignore[no-any-return]
    raise ValueError("there is no such tag")
