"""The process-wide streams of `random` and NumPy, as each input meets them."""

import sys
from collections.abc import Callable
from functools import partial, update_wrapper
from typing import Any

from pfail.worker.processes.stand_ins import StandIn, caller, package_of

_STATES = {"random": ("getstate", "setstate"), "numpy.random": ("get_state", "set_state")}


class Streams:
    """`random` is seeded for each input. A stream that the subject's import seeded goes on from there."""

    def __init__(self) -> None:
        self._seed = 0
        self._seeded: set[str] = set()
        self._restorers: dict[str, Callable[[], None]] = {}
        self._seed_random: Callable[[int], None] | None = None
        for name in _STATES:
            self.take_up(name)

    def take_up(self, name: str) -> None:
        """Call it with each module that has been imported."""
        if name not in _STATES or not (real := getattr(sys.modules.get(name), "seed", None)):
            return

        def seed(*arguments: Any, **options: Any) -> None:
            if package_of(caller()) != "pfail":
                is_fixed = next(iter((*arguments, *options.values())), None) is not None
                (self._seeded.add if is_fixed else self._seeded.discard)(name)
            real(*arguments, **options)

        vars(sys.modules[name])["seed"] = StandIn(update_wrapper(seed, real))
        if name == "random":
            self._seed_random = real
            real(self._seed)

    def settle(self) -> None:
        """The import is over."""
        for name in self._seeded:
            get, put = (getattr(sys.modules[name], function) for function in _STATES[name])
            self._restorers[name] = partial(put, get())

    def begin(self, seed: int) -> None:
        self._seed = seed
        if self._seed_random:
            self._seed_random(seed)
        for restore in self._restorers.values():
            restore()
