"""Draw inputs in a child process, since a generator is the user's code and may import the subject."""

import json
import math
import pickle
import traceback
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from pfail.errors import InputError
from pfail.worker.answers.parts import own_dict
from pfail.worker.drawing import Recipe, make_drawer
from pfail.worker.drawing.recipe import Drawer, UserCode
from pfail.worker.hosts.host import lost_outcome
from pfail.worker.hosts.surroundings import Setting
from pfail.worker.messages import MAX_INPUT_BYTES
from pfail.worker.processes.supervisor import End
from pfail.worker.recording.replay import StoredCall
from pfail.worker.sandbox.connections import keep_offline

Drawn = tuple[str, bytes | None, bool, float]
"""An input's text, its pickle unless it is a string, whether a depth limit bent it, and its weight."""

_IMPORT_SECONDS = 60


class Sampling:
    """One profile's generator."""

    def __init__(self, setting: Setting, recipe: Recipe, seed: int, profile: str) -> None:
        self._setting = setting
        self._job = job = setting.job
        self._place = f"{job.study}, profile {profile}: the generator ({recipe.description})"
        self._make = partial(make_drawer, recipe, seed=seed, profile=profile)
        self._ready = None if isinstance(recipe.content, UserCode) else self._make()

    def draw(self, indexes: Sequence[int]) -> list[Drawn]:
        supervisor = self._setting.supervisor
        if not self._ready:
            self._setting.copy.restore()
        drawn: list[Drawn] = []

        def work() -> None:
            supervisor.limit_resources()
            if self._job.rights.offline and not self._ready:
                keep_offline(self._job.rights.reach("The generator", is_oracle=True), supervisor.stop)
            drawer = self._ready or self._make()
            for index in indexes[len(drawn) :]:
                if not supervisor.log.add(self._draw(drawer, index)):
                    break

        while len(drawn) < len(indexes):
            seconds = self._job.seconds + _IMPORT_SECONDS * (not self._ready)
            more, ending = supervisor.run(work, seconds)
            drawn += more
            if ending.end is not End.LEFT:
                raise InputError(
                    f"{self._place} failed on input {indexes[len(drawn)]}: "
                    f"{lost_outcome(ending, seconds)[1]}. Mend it so that it returns an input every time."
                )
        return drawn

    def _draw(self, drawer: Drawer, index: int) -> Drawn:
        if self._setting.reset_clock and not self._ready:
            self._setting.reset_clock(-1 - index)
        try:
            value, limited, weight = (*drawer(index), 1.0)[:3]
        except InputError:
            raise
        except BaseException as error:
            if self._ready:
                raise
            frame = traceback.extract_tb(error.__traceback__)[-1]
            raise InputError(
                f"{self._place} raised {type(error).__name__}: {error} on input {index} "
                f"({frame.filename}, line {frame.lineno}). Mend it so that it returns an input every time."
            ) from None
        packed = None
        if type(value) is not str:
            try:
                packed = pickle.dumps(value)
            except Exception as error:
                raise InputError(
                    f"{self._place} gave, as input {index}, a value that cannot be pickled: {error}. "
                    "Return plain data, and build the object in the function that the study calls."
                ) from None
        if len(packed or value) > MAX_INPUT_BYTES:  # type: ignore[arg-type]
            raise InputError(
                f"{self._place} gave input {index} of more than {MAX_INPUT_BYTES >> 20} MiB, which is the "
                "limit. Draw smaller inputs."
            )
        if type(value) is StoredCall:
            return value.text(), packed, bool(limited), weight
        text = str(value) if packed is None else _as_json(value)
        if self._setting.copy.prefix in text:  # A path in this worker's copy means nothing to another.
            text = self._setting.copy.outside(text)
            packed = packed and pickle.dumps(self._setting.relocation.portable(value))
        return text, packed, bool(limited), weight


def _as_json(value: Any) -> str:
    try:
        return json.dumps(value, ensure_ascii=False, allow_nan=False)
    except (TypeError, ValueError, RecursionError):
        return json.dumps(_nearest_json(value, ()), ensure_ascii=False)


def _nearest_json(value: Any, outer: tuple[int, ...]) -> Any:
    """Sets become lists, objects their fields, and what else JSON lacks its `repr`."""
    if id(value) in outer or len(outer) > 100:
        return "..."
    outer = (*outer, id(value))
    if isinstance(value, str | bool | None) or (isinstance(value, float) and math.isfinite(value)):
        return value
    if isinstance(value, int):
        return value if value.bit_length() < 10_000 else hex(value)
    if isinstance(value, Mapping):
        return {
            key if isinstance(key, str) else repr(key): _nearest_json(item, outer)
            for key, item in value.items()
        }
    if isinstance(value, list | tuple | set | frozenset):
        items = [_nearest_json(item, outer) for item in value]
        return items if isinstance(value, list | tuple) else sorted(items, key=repr)
    if hasattr(value, "tolist"):
        return _nearest_json(value.tolist(), outer)
    if hasattr(value, "__dataclass_fields__"):
        return _nearest_json({name: getattr(value, name) for name in value.__dataclass_fields__}, outer)
    return (
        _nearest_json(own_dict(value) or {}, outer)
        if not any("__repr__" in vars(base) for base in type(value).__mro__[:-1])
        else repr(value)
    )
