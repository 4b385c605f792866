"""Describe what a function takes, as JSON. `pfail init` runs this file as a script, in a process of its own.

The function's module is imported, which is the only sure way through re-exports, decorators and aliases.
The function is never called. Only the standard library is used, since the subject may be any other library.

A *shape* describes a type: {"kind": ..., and for some kinds "parts", "fields", "values" or "name"}.
"""

import ast
import collections.abc as abc
import contextlib
import dataclasses
import enum
import functools
import importlib
import inspect
import json
import os
import re
import sys
import traceback
import types
import typing
from typing import Any

Shape = dict[str, Any]

_MAX_DEPTH = 5
_PLAIN = {
    "builtins": {"bool", "int", "float", "str", "bytes", "NoneType"},
    "datetime": {"date", "datetime", "timedelta"},
    "decimal": {"Decimal"},
    "fractions": {"Fraction"},
}
_CONTAINERS = {
    "list": (list, abc.Sequence, abc.MutableSequence, abc.Iterable, abc.Collection),
    "set": (set, abc.Set, abc.MutableSet),
    "frozenset": (frozenset,),
    "tuple": (tuple,),
    "dict": (dict, abc.Mapping, abc.MutableMapping),
}
# What a parameter with no type hint is taken for, by the last word of its name. Any other is text.
_GUESSES: dict[Any, str] = {
    int: "[abijkmnxyz]|age|count|days|index|length|limit|num|number|quantity|size|value|width|year",
    float: "amount|price|rate|ratio|seconds|weight",
    list[int]: "array|items|lst|numbers|nums|seq|sequence|values|xs",
    list[str]: "lines|names|words",
    typing.TextIO: "fp|stream",
    os.PathLike: "dir|directory|file|filename|folder|path",
}


def describe(module_name: str, name: str) -> dict[str, Any]:
    """The parameters to draw, the instance to make if it is a method, and the package's own exceptions."""
    owner: Any = None
    target: Any = importlib.import_module(module_name)
    for part in name.split("."):
        if not hasattr(target, part):
            return {"missing": part, "choices": [key for key in dir(target) if _is_public(target, key)]}
        owner, target = target, getattr(target, part)
    if not callable(target):
        return {"error": f"it is of type {type(target).__name__}, and cannot be called"}
    needs_instance = inspect.isclass(owner) and inspect.isfunction(inspect.getattr_static(owner, part))
    parameters = _parameters(target, (), skip=int(needs_instance), at_least_one=True)
    return {
        "parameters": parameters,
        "instance": _parameters(owner, (), at_least_one=not parameters) if needs_instance else None,
        "exceptions": _exceptions(module_name.partition(".")[0]),
    }


def _is_public(owner: Any, name: str) -> bool:
    return not name.startswith("_") and callable(getattr(owner, name, None))


def _exceptions(package: str) -> list[str]:
    """The exceptions that the package defines, without those that derive from another of them."""
    own: set[Any] = {
        value
        for name, module in list(sys.modules.items())
        if name.partition(".")[0] == package
        for value in list(vars(module).values())
        if isinstance(value, type) and issubclass(value, Exception) and not issubclass(value, Warning)
        if value.__module__.partition(".")[0] == package and value.__name__ == value.__qualname__
        if getattr(sys.modules.get(value.__module__), value.__name__, None) is value
    }
    return sorted(f"{kind.__module__}.{kind.__name__}" for kind in own if own.isdisjoint(kind.__mro__[1:]))


def _parameters(
    function: Any, within: tuple[Any, ...], *, skip: int = 0, at_least_one: bool = False
) -> list[dict[str, Any]]:
    """Those that have no default, or else the first. A dataclass gives all its fields."""
    every = list(_signature(function).parameters.values())[skip:]
    every = [each for each in every if each.kind is not each.VAR_KEYWORD]
    named = [each for each in every if each.kind is not each.VAR_POSITIONAL]
    chosen = [each for each in named if each.default is each.empty]
    if dataclasses.is_dataclass(function):
        chosen = named
    elif at_least_one and not chosen:
        chosen = every[:1]
    described = []
    for each in chosen:
        hint = _resolve(each.annotation, function)
        guessed = hint in (each.empty, Any, object)
        shape = _shape(_guess(each) if guessed else hint, within)
        keyword = each.kind is each.KEYWORD_ONLY
        described.append({"name": each.name, "keyword": keyword, "guessed": guessed, "shape": shape})
    return described


def _signature(function: Any) -> inspect.Signature:
    """From Python 3.14, asking evaluates the hints. If one of them raises, take them all as text."""
    if sys.version_info >= (3, 14):
        from annotationlib import Format

        try:
            return inspect.signature(function)
        except Exception:
            return inspect.signature(function, annotation_format=Format.STRING)
    return inspect.signature(function)


def _annotations(cls: type) -> dict[str, Any]:
    if sys.version_info >= (3, 14):
        from annotationlib import Format, get_annotations

        try:
            return get_annotations(cls)
        except Exception:
            return get_annotations(cls, format=Format.STRING)
    return cls.__annotations__


def _resolve(annotation: Any, function: Any) -> Any:
    """One hint at a time, so that one that cannot be evaluated spoils no other."""
    names = _hint_names(getattr(function, "__module__", None) or "builtins")
    holder = types.SimpleNamespace(__annotations__={"hint": annotation})
    try:
        return typing.get_type_hints(holder, names)["hint"]
    except Exception:  # A hint is an expression of the subject's, and may raise anything.
        return inspect.Parameter.empty


@functools.cache
def _hint_names(module_name: str) -> dict[str, Any]:
    """What a module's hints can name: its globals, and what it imports for type checkers only."""
    module = sys.modules.get(module_name, typing)
    names = {**vars(typing), **vars(module)}
    try:
        tree = ast.parse(inspect.getsource(module))
    except (OSError, TypeError):
        return names
    for guard in tree.body:
        if isinstance(guard, ast.If) and ast.unparse(guard.test).endswith("TYPE_CHECKING"):
            for statement in guard.body:
                with contextlib.suppress(Exception):  # Such an import may exist only as a stub.
                    exec(compile(ast.Module([statement], []), module_name, "exec"), names)
    return names


def _guess(parameter: inspect.Parameter) -> Any:
    if type(parameter.default) in (bool, int, float, str, bytes):
        return type(parameter.default)
    word = parameter.name.lower().strip("_0123456789").rpartition("_")[2]
    return next((hint for hint, names in _GUESSES.items() if re.fullmatch(names, word)), str)


def _shape(hint: Any, within: tuple[Any, ...]) -> Shape:
    origin, arguments = typing.get_origin(hint) or hint, typing.get_args(hint)
    unknown = {"kind": "unknown", "name": getattr(hint, "__name__", None) or str(hint)}
    if len(within) > _MAX_DEPTH or (inspect.isclass(hint) and hint in within):
        return unknown
    within = (*within, hint)
    if hint in (Any, object, typing.AnyStr) or isinstance(hint, typing.TypeVar):
        return {"kind": "str" if hint is typing.AnyStr else "int"}
    if isinstance(hint, typing.NewType):
        return _shape(hint.__supertype__, within)
    if type(hint).__name__ == "TypeAliasType":
        return _shape(hint.__value__, within)
    if origin is typing.Literal and all(type(value) in (str, int, bool) for value in arguments):
        return {"kind": "choice", "values": list(arguments)}
    if origin in (typing.Union, types.UnionType):
        # Where text is taken in both forms, str is the usual one, and the one that people can read.
        members = [part for part in arguments if part is not bytes or str not in arguments]
        return {"kind": "union", "parts": [_shape(part, within) for part in members]}
    if origin is typing.TextIO or (origin is typing.IO and arguments != (bytes,)):
        return {"kind": "stream"}
    if origin is tuple and arguments and arguments[-1] is not ...:
        return {"kind": "row", "parts": [_shape(part, within) for part in arguments]}
    for kind, classes in _CONTAINERS.items():
        if origin in classes:
            parts = (arguments or (str, int))[:2] if kind == "dict" else (arguments or (int,))[:1]
            return {"kind": kind, "parts": [_shape(part, within) for part in parts]}
    return (_class_shape(hint, within) if inspect.isclass(hint) else None) or unknown


def _class_shape(cls: type, within: tuple[Any, ...]) -> Shape | None:
    name = f"{cls.__module__}:{cls.__qualname__}"
    if cls.__name__ in _PLAIN.get(cls.__module__, ()):
        return {"kind": cls.__name__}
    if issubclass(cls, enum.Enum):
        return {"kind": "enum", "name": name, "values": list(cls.__members__)}
    if typing.is_typeddict(cls):
        hints = {key: _resolve(hint, cls) for key, hint in _annotations(cls).items()}
        fields = [{"name": key, "shape": _shape(hint, within)} for key, hint in hints.items()]
        return {"kind": "table", "fields": fields}
    standard = cls.__module__.partition(".")[0] in sys.stdlib_module_names
    if standard or "<" in name or inspect.isabstract(cls) or getattr(cls, "_is_protocol", False):
        return None
    try:
        return {"kind": "object", "name": name, "fields": _parameters(cls, within)}
    except ValueError:  # A compiled class has no signature.
        return None


def main() -> None:
    answer_path, module_name, name, *roots = sys.argv[1:]
    sys.path[:0] = roots
    sys.argv[:] = [module_name]
    # This script's own imports must not stand in for a subject of the same name.
    if any(os.path.exists(f"{root}/{module_name}{end}") for root in roots for end in (".py", "/__init__.py")):
        sys.modules.pop(module_name, None)
    try:
        answer = describe(module_name, name)
    except BaseException as error:  # Importing runs the subject's code, which may even call sys.exit.
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.name == "<module>"]
        where = f" ({frames[-1].filename}, line {frames[-1].lineno})" if frames else ""
        answer = {"error": f"{type(error).__name__}: {error}{where}"}
    with open(answer_path, "w", encoding="utf-8") as file:
        json.dump(answer, file)
    os._exit(0)  # A thread that the subject started must not keep this process alive.


if __name__ == "__main__":
    main()
