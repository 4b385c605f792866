"""Draws from the user's function `generate(rng, profile)`."""

import importlib
import pickle
import random
import sys
from collections.abc import Callable
from types import CoroutineType, GeneratorType
from typing import Any

from pfail.errors import InputError
from pfail.worker.drawing.recipe import Drawer, UserCode
from pfail.worker.drawing.seeds import Seeds


def function_drawer(code: UserCode, seeds: Seeds) -> Drawer:
    function = import_generator(code.target)
    require_arguments(function, code.target, ("rng", "profile"))
    settings = pickle.dumps(code.settings)
    rng = random.Random()

    def draw(index: int) -> object:
        seed = seeds(index)
        rng.seed(seed)
        seed_shared_streams(seed)
        value = function(rng, pickle.loads(settings))
        if isinstance(value, GeneratorType | CoroutineType):
            value.close()
            raise InputError(
                f"The generator {code.target} yields or is async. "
                "Make it a plain function that returns one input each time it is called."
            )
        return value

    return reproducible(draw, code.target)


def seed_shared_streams(seed: int) -> None:
    """Seed the process-wide streams of `random` and NumPy, apart from a stream that `seed` itself starts."""
    random.seed(seed + 1)
    if "numpy.random" in sys.modules:
        sys.modules["numpy.random"].seed([seed >> shift & 0xFFFFFFFF for shift in (0, 32, 64)])


def import_generator(target: str) -> Any:
    """Import `module:name`. Whatever the module draws while it is imported is the same in every worker."""
    module, _, path = target.partition(":")
    seed_shared_streams(0)
    try:
        found = importlib.import_module(module)
    except ModuleNotFoundError as error:
        if not f"{module}.".startswith(f"{error.name}."):
            raise
        raise InputError(
            f"The generator {target} was not found: there is no module {module}. "
            'Put it beside the study file. If [subject] has a `path`, that must name its folder, such as ".".'
        ) from None
    for name in path.split("."):
        if not hasattr(found, name):
            from difflib import get_close_matches

            close = get_close_matches(name, dir(found), n=1)
            remedy = f"Did you mean {close[0]}?" if close else "Define it, or correct the name in the study."
            raise InputError(f"The generator {target} was not found: {module} has no {name}. {remedy}")
        found = getattr(found, name)
    return found


def signature_of(function: Any) -> Any:
    """Leave its annotations unevaluated: they may name what is imported for type checkers only."""
    from inspect import signature

    if sys.version_info >= (3, 14):
        from annotationlib import Format

        return signature(function, annotation_format=Format.STRING)
    return signature(function)


def require_arguments(function: Any, target: str, arguments: tuple[str, ...]) -> None:
    try:
        signature_of(function).bind(*arguments)
    except ValueError:
        return  # Some functions written in C do not tell their parameters.
    except TypeError as error:
        form = f"{target.partition(':')[2]}({', '.join(arguments)})"
        raise InputError(
            f"The generator {target} cannot be called as {form}: {error}. Define it so."
        ) from None


def reproducible(draw: Callable[[int], object], target: str) -> Drawer:
    """Draw the first input twice, to refuse code that keeps state or has randomness of its own."""
    checked = False

    def drawer(index: int) -> tuple[object, bool]:
        nonlocal checked
        if not checked:
            _require_same(draw, index, target)
            checked = True
        return draw(index), False

    return drawer


def _require_same(draw: Callable[[int], object], index: int, target: str) -> None:
    # Pickled at once, because the user's code may return one object and go on changing it.
    copies = []
    for _ in range(2):
        value = draw(index)
        try:
            copies.append(pickle.dumps(value))
        except (pickle.PicklingError, TypeError, AttributeError):
            return  # The engine says that the input cannot be pickled.
    if copies[0] == copies[1]:
        return
    first, second = map(pickle.loads, copies)
    # Equal values can pickle differently, such as when only one of them holds the same string twice.
    if repr(first) != repr(second) and not _equal(first, second):
        raise InputError(
            f"The generator {target} gave two different values for input {index}: {first!r:.200} and "
            f"{second!r:.200}. Take all randomness from its arguments; use no clock, uuid4 or counter."
        )


def _equal(first: object, second: object) -> bool:
    try:
        return bool(first == second)
    except ValueError:  # An array has no single truth value.
        return False
