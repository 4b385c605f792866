"""TOML files that users write: parsed, checked against a pydantic model, and every mistake explained."""

import bisect
import re
import tomllib
import typing
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError
from pydantic_core import ErrorDetails

from pfail.errors import InputError
from pfail.text import MIB, nearest, read_text

MAX_BYTES = 4 * MIB
MAX_DEPTH = 32
# Finding a key's line parses the file again and again, so in a longer file the key alone gives the place.
_MAX_BYTES_TO_PLACE = 200_000
_MAX_PROBLEMS = 5
# tomllib takes quadratic time over the parts of one key.
_ENDLESS_KEY = re.compile(r"""(?:\.[ \t]*+[\w"'-]++[ \t]*+){200}""")
_EXPECTED = {
    "string_type": "text in quotes",
    "int_type": "a whole number, without quotes",
    "float_type": "a number, without quotes",
    "finite_number": "a finite number",
    "bool_type": "true or false",
    "list_type": "a list in square brackets",
    "dict_type": "a table",
    "model_type": "a table",
}

Key = Sequence[str | int]
Model = TypeVar("Model", bound=BaseModel)


class TomlTable(BaseModel):
    """Base of the models: no unknown keys, and no value turned into another type. Use `list` for arrays."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)


@dataclass(frozen=True)
class TomlFile:
    """A parsed file, which can say where each of its keys stands."""

    path: Path
    text: str
    data: dict[str, Any]
    prefix: tuple[str, ...] = ()
    """The keys under which `data` stands in the file."""

    def within(self, *keys: str) -> "TomlFile":
        values = _follow(self.data, keys)
        table = values[-1] if len(values) == len(keys) else {}
        if not isinstance(table, dict):
            raise self.error(keys, "this must be a table.")
        return TomlFile(self.path, self.text, table, (*self.prefix, *keys))

    def validate(self, model: type[Model]) -> Model:
        """The content as `model`. A validator's ValueError is shown as it is, after the key's place."""
        try:
            return model.model_validate(self.data)
        except ValidationError as error:
            # A misspelt key is also a missing one: the misspelling says more, so it comes first.
            problems = sorted(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
        lines = [
            f"{self.place(problem['loc'])}: {_explain(problem, model)}"
            for problem in problems[:_MAX_PROBLEMS]
        ]
        if len(problems) > _MAX_PROBLEMS:
            lines.append(f"There are {len(problems) - _MAX_PROBLEMS} more.")
        raise InputError("\n".join(lines))

    def error(self, key: Key, message: str) -> InputError:
        return InputError(f"{self.place(key)}: {message}")

    def place(self, key: Key) -> str:
        """File, line and key. An entry of an array of tables is named by its `id`, if it has one."""
        values = _follow(self.data, key)
        name = ".".join(self.prefix)
        for position, part in enumerate(key[: len(values) + 1]):
            entry = values[position] if position < len(values) else None
            if isinstance(part, int):
                label = entry.get("id") if isinstance(entry, dict) else None
                name += f" {label}, " if isinstance(label, str) else f" no. {part + 1}, "
            elif position == 0 or isinstance(values[position - 1], dict):
                name += part if not name or name.endswith(" ") else f".{part}"
        line = self._line([*self.prefix, *key[: len(values)]])
        return ", ".join(filter(None, [str(self.path), f"line {line}" if line else "", name.rstrip(", ")]))

    def _line(self, key: Key) -> int | None:
        """tomllib keeps no places, so search for the shortest beginning of the file that holds the key."""
        if not key or len(self.text) > _MAX_BYTES_TO_PLACE:
            return None
        lines = self.text.split("\n")

        def holds_key(count: int) -> bool:
            for end in range(count, min(count + 50, len(lines)) + 1):
                try:
                    return len(_follow(tomllib.loads("\n".join(lines[:end])), key)) == len(key)
                except tomllib.TOMLDecodeError:
                    continue  # The cut fell inside a value of several lines.
            raise LookupError

        try:
            line = bisect.bisect_left(range(len(lines) + 1), True, key=holds_key)
            return line if line <= len(lines) else None
        except LookupError:
            return None


def read_toml(path: Path, *, what: str, limit: int = MAX_BYTES) -> TomlFile:
    """Parse a file. `read_toml(path, what="fault catalogue").validate(Model)` also checks it."""
    text = read_text(path, what=what, limit=limit)
    too_deep = InputError(f"{path}: the {what} nests deeper than the limit of {MAX_DEPTH}. Flatten it.")
    if _ENDLESS_KEY.search(text):
        raise too_deep
    try:
        data = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise InputError(_explain_syntax(path, text, str(error))) from None
    level: list[Any] = [data]
    for _ in range(MAX_DEPTH + 1):
        level = [child for value in level for child in _children(value)]
    if level:
        raise too_deep
    return TomlFile(path, text, data)


def _children(value: Any) -> list[Any]:
    return list(value.values()) if isinstance(value, dict) else value if isinstance(value, list) else []


def _follow(value: Any, key: Key) -> list[Any]:
    """The values along `key`, as far as it leads."""
    values = []
    for part in key:
        if part not in (
            range(len(value)) if isinstance(value, list) else value if isinstance(value, dict) else ()
        ):
            break
        value = value[part]
        values.append(value)
    return values


def _explain_syntax(path: Path, text: str, message: str) -> str:
    lines = text.rstrip("\n").split("\n")
    cause, _, where = message.partition(" (at ")
    found = re.match(r"line (\d+)", where)
    number = min(int(found[1]), len(lines)) if found else len(lines)
    line = lines[number - 1]
    if re.search("[“”‘’„]", line):
        remedy = 'Replace the curly quotes with straight ones (").'
    elif re.search("[\u00a0\u200b\u202f\ufeff]", line):
        remedy = "The line holds a non-breaking or invisible space. Type it again."
    elif line.startswith("```"):
        remedy = "Remove the lines of backticks, which came along from a Markdown page."
    elif "\\" in line:
        remedy = "Put text that has backslashes in single quotes, and write paths with /."
    elif re.search("overwrite|twice", cause):
        remedy = "Give each key and each table once."
    elif re.search(r"=\s*-?\d+,\d", line):
        remedy = "Write numbers with a decimal point, and no commas."
    else:
        remedy = 'Write key = value, with text in quotes: key = "text".'
    return f"{path}, line {number}: this is not valid TOML: {cause}.\n    {line.strip()[:200]}\n{remedy}"


def _explain(problem: ErrorDetails, model: type[BaseModel]) -> str:
    kind, key = problem["type"], problem["loc"]
    if kind == "extra_forbidden":
        return f"unknown key. {_suggest(model, key)}"
    if kind == "missing":
        return "this is missing. Add it."
    if kind == "value_error":
        return str(problem["ctx"]["error"])
    value = problem["input"]
    given = "a table" if isinstance(value, dict) else repr(value)[:80]
    if kind == "list_type" and isinstance(value, dict):
        return f"must be a list of tables. Head each with [[{key[-1]}]], in double brackets."
    if kind in _EXPECTED:
        return f"must be {_EXPECTED[kind]}, not {given}."
    return f"{re.sub('^[A-Za-z]+ should', 'must', problem['msg'])}, not {given}."


def _suggest(model: type[BaseModel], key: Key) -> str:
    name, table = str(key[-1]), model
    for part in key[:-1]:
        table = next(_tables(_keys(table).get(str(part))), table)
    if close := nearest(name, _keys(table)):
        return f"Did you mean {close}?"
    for section, annotation in _keys(model).items():
        if any(name in _keys(other) for other in _tables(annotation)):
            return f"Move it under [{section}]."
    return f"The keys here are {', '.join(_keys(table))}."


def _keys(model: type[BaseModel]) -> dict[str, Any]:
    return {field.alias or name: field.annotation for name, field in model.model_fields.items()}


def _tables(annotation: Any) -> Iterator[type[BaseModel]]:
    if typing.get_origin(annotation) is None and isinstance(annotation, type):
        if issubclass(annotation, BaseModel):
            yield annotation
    else:
        for argument in typing.get_args(annotation):
            yield from _tables(argument)
