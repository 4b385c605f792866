"""Draws from a Hypothesis strategy, one fresh test case for each input.

Hypothesis's public ways to draw (`given`, `example`) start from the simplest value, never repeat a value and
mutate earlier ones. Input i would then depend on all before it, so this module goes below them.
"""

import pickle
import random
from typing import Any

from pfail.cache_location import cache_folder
from pfail.errors import InputError
from pfail.worker.drawing.functions import (
    import_generator,
    reproducible,
    require_arguments,
    seed_shared_streams,
    signature_of,
)
from pfail.worker.drawing.recipe import Drawer, UserCode
from pfail.worker.drawing.seeds import Seeds

MAX_TRIES = 1000


def strategy_drawer(code: UserCode, seeds: Seeds) -> Drawer:
    try:
        from hypothesis.configuration import set_hypothesis_home_dir
        from hypothesis.control import BuildContext
        from hypothesis.errors import StopTest, UnsatisfiedAssumption
        from hypothesis.internal.conjecture import providers
        from hypothesis.internal.conjecture.data import ConjectureData
        from hypothesis.internal.conjecture.providers import HypothesisProvider
        from hypothesis.internal.constants_ast import Constants
    except ImportError as error:
        raise InputError(
            f"The strategy {code.target} needs a recent Hypothesis ({error}). "
            "Install it beside pfail: pip install --upgrade hypothesis"
        ) from None

    class Provider(HypothesisProvider):
        # Hypothesis mixes in the literals of all modules loaded so far, which differ from worker to worker.
        _local_constants: Any = Constants()

        def _maybe_draw_constant(self, *arguments: Any, **options: Any) -> Any:
            # The usual cache may hold such literals, from any other use of Hypothesis in this process.
            usual, providers.CONSTANTS_CACHE = providers.CONSTANTS_CACHE, own_cache
            try:
                return super()._maybe_draw_constant(*arguments, **options)
            finally:
                providers.CONSTANTS_CACHE = usual

    own_cache = type(providers.CONSTANTS_CACHE)(1024)

    set_hypothesis_home_dir(cache_folder() / "hypothesis")  # By default it writes into the working folder.
    strategy = _load_strategy(code)

    def draw(index: int) -> object:
        seed = seeds(index)
        seed_shared_streams(seed)
        rng = random.Random(seed)
        for _ in range(MAX_TRIES):
            case = ConjectureData(random=rng, provider=Provider)
            try:
                with BuildContext(case, wrapped_test=draw):
                    return case.draw(strategy)
            except (StopTest, UnsatisfiedAssumption):
                continue
        raise InputError(
            f"The strategy {code.target} gave no value in {MAX_TRIES:,} tries: its filters or assume() "
            "reject nearly all, or its values are too large for Hypothesis. Build valid values directly."
        )

    return reproducible(draw, code.target)


def _load_strategy(code: UserCode) -> Any:
    from hypothesis.strategies import SearchStrategy

    found = import_generator(code.target)
    if isinstance(found, SearchStrategy):
        if code.settings:
            raise InputError(
                f"The strategy {code.target} cannot see the profile's keys ({', '.join(code.settings)}). "
                "Make it a function that takes the profile and returns a strategy."
            )
        return found
    if callable(found):
        # What @composite makes is a function, often of no arguments.
        if code.settings or signature_of(found).parameters:
            require_arguments(found, code.target, ("profile",))
            found = found(pickle.loads(pickle.dumps(code.settings)))
        else:
            found = found()
    if not isinstance(found, SearchStrategy):
        raise InputError(
            f"{code.target} gives {found!r:.80}, which is not a Hypothesis strategy. Name a strategy or a "
            "function that returns one; for a function that returns inputs, use `function` under [generator]."
        )
    return found
