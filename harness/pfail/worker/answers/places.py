"""Write where a value is in an answer, as the Python expression that reaches it."""

from typing import Any

from pfail.worker.answers.parts import Shape

Trail = list[tuple[Any, Any]]
"""Each value, with its parts if it has been taken apart, from the one in question up to the answer."""

_KEYS = (str, int, bool, bytes, float, type(None))


def place_of(trail: Trail) -> str:
    place = "answer"
    for (_, (shape, label, items)), (inner, _) in zip(trail[:0:-1], trail[-2::-1], strict=True):
        if shape == Shape.SET:
            place = f"list({place})[...]"
        elif shape in (Shape.LIST, Shape.TUPLE):
            if label and shape == Shape.TUPLE:
                return place  # These are the parts that it is pickled as, which have no names.
            at = next(at for at, item in enumerate(items) if item is inner)
            place = f"list({place})[{at}]" if label else f"{place}[{at}]"
        else:
            pairs = items.items() if shape in (Shape.DICT, Shape.FIELDS) else items
            keys = [key for key, item in pairs if item is inner]
            if not keys:
                place = f"list({place})[...]"
            elif shape in (Shape.FIELDS, Shape.RECORD):
                place += f".{keys[0]}" if keys[0] else ""
            else:
                place += f"[{_literal(keys[0])}]"
    return place


def _literal(key: Any) -> str:
    if type(key) is str and key.isprintable() and not {'"', "\\"} & set(key):
        return f'"{key}"'
    return repr(key) if type(key) in _KEYS else "..."
