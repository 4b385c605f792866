"""Seeded bytes in place of the system's randomness, and so seeded UUIDs, secrets and unseeded generators.

Each package that asks has a stream of its own, so that a library which draws as it is imported, or a build
that makes one more temporary file, does not change the subject's next UUID.
"""

import _random
import operator
import os
import sys
import tempfile
import uuid
from hashlib import shake_128
from types import FrameType, ModuleType
from typing import Any

from pfail.worker.clock.c_types import replace_member
from pfail.worker.processes.stand_ins import asking_package, caller, replace, when_imported

_NODE = 0x03_00_00_00_00_01  # The multicast bit marks it as no network card's address.
_UUID_MEMORY = [name for name in vars(uuid) if name.startswith("_last_timestamp")]
_real_seed = _random.Random.seed

recorded: list[tuple[str, bytes]] = []
"""What each package was given in a recorded call. It gets that again, before anything seeded."""
_seed = 0
_draws: dict[str, int] = {}
_forks = [0]
"""How often each ancestor had forked when it made this line of processes, and last how often this one has."""


def install() -> None:
    replace({getattr(os, name): ours for name, ours in _STAND_INS.items() if hasattr(os, name)})
    replace_member(_random.Random, "seed", _seed_generator)
    vars(uuid).update(_generate_time_safe=None, _node=_NODE)
    vars(tempfile)["_get_candidate_names"]()
    when_imported({"numpy.random": _seed_numpy})  # That must not differ from having loaded it before.
    os.register_at_fork(before=_enter_child, after_in_parent=_leave_child)


def restart(seed: int) -> None:
    global _seed
    _seed = seed
    _draws.clear()
    recorded.clear()
    _forks[:] = [0]
    for name in _UUID_MEMORY:
        setattr(uuid, name, None)
    vars(tempfile)["_name_sequence"].rng.seed(int.from_bytes(draw("temporary names", 8)))
    if numpy_random := sys.modules.get("numpy.random"):
        _seed_numpy(numpy_random)


def draw(stream: str, size: int) -> bytes:
    count = _draws[stream] = _draws.get(stream, 0) + 1
    return shake_128(f"{_seed} {_forks[:-1]} {stream} {count}".encode()).digest(size)


def draws() -> int:
    """How many there have been since the restart."""
    return sum(_draws.values())


def _draw_for(frame: FrameType, size: int) -> bytes:
    if operator.index(size) < 0:
        raise ValueError("negative argument not allowed")
    package = asking_package(frame)
    for at, (asker, data) in enumerate(recorded):
        if asker == package and len(data) == size:
            return recorded.pop(at)[1]
    return draw(package, size)


def _urandom(size: int, /) -> bytes:
    return _draw_for(caller(), size)


def _getrandom(size: int, flags: int = 0) -> bytes:
    return _draw_for(caller(), size)


_STAND_INS = {"urandom": _urandom, "getrandom": _getrandom}


def _seed_generator(generator: _random.Random, seed: Any = None, /) -> None:
    _real_seed(generator, int.from_bytes(_draw_for(caller(), 16)) if seed is None else seed)


def _seed_numpy(numpy_random: ModuleType) -> None:
    numpy_random.seed(int.from_bytes(draw("numpy.random", 4)))


def _enter_child() -> None:
    """Before the fork and not after it, because `random` reseeds itself first thing in the child."""
    _forks[-1] += 1
    _forks.append(0)


def _leave_child() -> None:
    del _forks[max(1, len(_forks) - 1) :]
