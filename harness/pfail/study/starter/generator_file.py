"""The Python files that `pfail init` writes: a generator, and an adapter where the subject needs one.

The generator draws plain data and never imports the subject. The adapter turns that data into the subject's
own objects, so their constructors run inside each build and are counted and faulted like the rest.
"""

import json
import re
import textwrap
from dataclasses import dataclass
from typing import Any

from pfail.study.starter.signature import Shape

_COUNT = "range(rng.randint(0, size))"
_SCALARS = {
    "NoneType": "None",
    "bool": "rng.random() < 0.5",
    "int": "rng.randint(-size // 4, 3 * size)",
    "float": "round(rng.uniform(-size / 4, 3 * size), 2)",
    "str": "text(rng, size)",
    "stream": "text(rng, size)",
    "lines": f'"".join(text(rng, size) + "\\n" for _ in {_COUNT})',
    "bytes": "text(rng, size).encode()",
    "date": "datetime.date(2020, 1, 1) + datetime.timedelta(days=rng.randrange(3650))",
    "datetime": "datetime.datetime(2020, 1, 1) + datetime.timedelta(minutes=rng.randrange(5_000_000))",
    "timedelta": "datetime.timedelta(minutes=rng.randrange(1000 * size))",
    "Decimal": "decimal.Decimal(rng.randint(-25 * size, 300 * size)) / 100",
    "Fraction": "fractions.Fraction(rng.randint(-size, size), rng.randint(1, size))",
}
_TEXT = '''

def text(rng, size):
    """Words, numbers and punctuation."""
    pieces = [
        rng.choice([rng.choice(WORDS), rng.choice(WORDS), str(rng.randrange(100)), rng.choice(MARKS)])
        for _ in range(rng.randint(1, size))
    ]
    return rng.choice([" ", " ", ""]).join(pieces)
'''
_TEXT_CONSTANTS = """
WORDS = ["a", "red", "Book", "north", "TOTAL", "item_2", "café"]
MARKS = ".,:;-+*/=()[]'#"
"""
_FILL_IN = """

def fill_in(kind):
    raise NotImplementedError(f"replace fill_in({kind!r}) in {__file__} with code that draws such a value")
"""


@dataclass(frozen=True)
class StarterCode:
    """`guessed` names parameters that have no type hint, and `unknown` types that could not be drawn."""

    generator: str
    adapter: str | None
    guessed: tuple[str, ...]
    unknown: tuple[str, ...]
    draws_text: bool


def code_for_program() -> StarterCode:
    return _assemble(_SCALARS["lines"], None, ())


def code_for_call(call: str, description: dict[str, Any]) -> StarterCode:
    """`description` is what `signature.describe` found."""
    parameters, instance = description["parameters"], description["instance"]
    module, _, name = call.partition(":")
    imports = {module}
    fields = parameters
    if instance:
        fields = [{"name": "self", "shape": {"kind": "table", "fields": instance}}, *parameters]
    if len(fields) == 1 and not instance:
        draw, argument = _draw(fields[0]["shape"]), _build(fields[0]["shape"], "drawn", imports)
        arguments = [f"{fields[0]['name']}={argument}" if fields[0]["keyword"] else argument]
    else:
        draw = "{\n" + "".join(f"        {_entry(field)},\n" for field in fields) + "    }"
        arguments = _arguments(parameters, "drawn", imports)
    function = f"{module}.{name}"
    if instance is not None:
        owner, _, method = function.rpartition(".")
        construction = ", ".join(_arguments(instance, 'drawn["self"]', imports))
        function = f"{owner}({construction}).{method}"
    adapter = None
    if arguments != ["drawn"] or instance is not None:
        listed = "".join(f"\n        {argument}," for argument in arguments)
        adapter = (
            f'"""pfail calls a function with one input. This passes that input on to {call}."""\n\n'
            + "".join(f"import {module}\n" for module in sorted(imports))
            + f"\n\ndef call(drawn):\n    return {function}({listed and listed + chr(10) + '    '})\n"
        )
    guessed = tuple(field["name"] for field in [*(instance or ()), *parameters] if field["guessed"])
    return _assemble(draw, adapter, guessed)


def _assemble(draw: str, adapter: str | None, guessed: tuple[str, ...]) -> StarterCode:
    unknown = tuple(dict.fromkeys(re.findall(r'fill_in\("(.*?)"\)', draw)))
    draws_text = "text(rng, size)" in draw
    imports = "".join(
        f"import {name}\n" for name in ("datetime", "decimal", "fractions") if f"{name}." in draw
    )
    head = '''\
        """Inputs for the study. Rates hold only for inputs like these, so make them like those of real use.

        Take all randomness from `rng`. `profile` holds the keys of a [profiles.NAME] table in the study.
        """
        '''
    generator = (
        textwrap.dedent(head)
        + (imports and f"\n{imports}")
        + (_TEXT_CONSTANTS if draws_text else "")
        + f'\n\ndef draw(rng, profile):\n    size = profile.get("size", 8)\n    return {draw}\n'
        + (_TEXT if draws_text else "")
        + (_FILL_IN if unknown else "")
    )
    return StarterCode(generator, adapter, guessed, unknown, draws_text)


def _entry(field: dict[str, Any]) -> str:
    return f"{json.dumps(field['name'])}: {_draw(field['shape'])}"


def _members(union: Shape) -> list[Shape]:
    """The members to draw. The adapter cannot tell drawn objects apart, so it gets one kind at most."""
    known = [part for part in union["parts"] if "fill_in(" not in _draw(part)] or union["parts"][:1]
    none = [part for part in known if part["kind"] == "NoneType"]
    plain = [part for part in known if part not in none and _build(part, "x", set()) == "x"]
    return (plain or [part for part in known if part not in none][:1]) + none


def _draw(shape: Shape) -> str:
    """An expression in `rng` and `size` that draws a value of this shape."""
    kind = shape["kind"]
    parts = [_draw(part) for part in (_members(shape) if kind == "union" else shape.get("parts", ()))]
    match kind:
        case "choice" | "enum":
            return f"rng.choice({shape['values']!r})"
        case "union":
            return parts[0] if len(parts) == 1 else f"rng.choice([{', '.join(parts)}])"
        case "row":
            return f"({', '.join(parts)},)"
        case "list":
            return f"[{parts[0]} for _ in {_COUNT}]"
        case "tuple" | "set" | "frozenset":
            return (
                f"{kind}({parts[0]} for _ in {_COUNT})"
                if _is_plain(shape)
                else _draw({**shape, "kind": "list"})
            )
        case "dict":
            return f"{{{parts[0]}: {parts[1]} for _ in {_COUNT}}}"
        case "table" | "object":
            return f"{{{', '.join(map(_entry, shape['fields']))}}}"
        case "unknown":
            return f"fill_in({json.dumps(shape['name'])})"
    return _SCALARS[kind]


def _is_plain(shape: Shape) -> bool:
    return _build(shape, "x", set()) == "x"


def _arguments(fields: list[dict[str, Any]], table: str, imports: set[str]) -> list[str]:
    return [
        (f"{field['name']}=" if field["keyword"] else "") + _build_field(field, table, imports)
        for field in fields
    ]


def _build_field(field: dict[str, Any], table: str, imports: set[str]) -> str:
    return _build(field["shape"], f"{table}[{json.dumps(field['name'])}]", imports)


def _build(shape: Shape, value: str, imports: set[str]) -> str:
    """An expression that turns the drawn `value` into what the subject takes. It may be `value`."""
    match shape["kind"]:
        case "stream":
            imports.add("io")
            return f"io.StringIO({value})"
        case "enum" | "object":
            imports.add(shape["name"].partition(":")[0])
            cls = shape["name"].replace(":", ".")
            if shape["kind"] == "enum":
                return f"{cls}[{value}]"
            return f"{cls}({', '.join(_arguments(shape['fields'], value, imports))})"
        case "table" if not all(_is_plain(field["shape"]) for field in shape["fields"]):
            entries = (f"{json.dumps(f['name'])}: {_build_field(f, value, imports)}" for f in shape["fields"])
            return f"{{{', '.join(entries)}}}"
        case "union":
            members = _members(shape)
            built = _build(members[0], value, imports)
            return built if built == value or len(members) == 1 else f"(None if {value} is None else {built})"
        case _ if all(map(_is_plain, shape.get("parts", ()))):
            return value
        case "row":
            cells = (_build(part, f"{value}[{index}]", imports) for index, part in enumerate(shape["parts"]))
            return f"({', '.join(cells)},)"
        case "dict":
            key, item = _build(shape["parts"][0], "key", imports), _build(shape["parts"][1], "item", imports)
            return f"{{{key}: {item} for key, item in {value}.items()}}"
        case kind:
            items = f"{_build(shape['parts'][0], 'item', imports)} for item in {value}"
            return f"[{items}]" if kind == "list" else f"{kind}({items})"
