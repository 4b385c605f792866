"""The drawer for each kind of recipe."""

from collections.abc import Callable
from typing import Any

from pfail.worker.drawing.grammars import grammar_drawer
from pfail.worker.drawing.recipe import Calls, Corpus, Drawer, Mixture, Recipe, Sampler
from pfail.worker.drawing.seeds import Seeds, make_seeds
from pfail.worker.recording.replay import StoredCall


def make_drawer(recipe: Recipe, *, seed: int, profile: str) -> Drawer:
    """Prepare to draw. For a function or a strategy this imports the user's module."""
    seeds = make_seeds(seed, profile)
    content = recipe.content
    if isinstance(content, Sampler):
        return grammar_drawer(content, seeds, recipe.description)
    if isinstance(content, Mixture):
        from pfail.worker.drawing.steering.mixtures import mixture_drawer

        return mixture_drawer(content, seeds, recipe.description)
    if isinstance(content, Corpus):
        return _corpus_drawer(content, seeds)
    if isinstance(content, Calls):
        return _calls_drawer(content, seeds)
    if content.is_strategy:
        from pfail.worker.drawing.strategies import strategy_drawer

        return strategy_drawer(content, seeds)
    from pfail.worker.drawing.functions import function_drawer

    return function_drawer(content, seeds)


def sample_picker(content: Corpus | Calls, seeds: Seeds) -> Callable[[int], Any]:
    """The function from an input's index to its sample.

    A corpus is drawn from with replacement. A recording is itself a random sample of use, so each call comes
    once, in a random order: its first n inputs are then n observations. Only after those is it drawn from.
    """
    samples, size = content.samples, len(content.samples)
    order = sorted(range(size), key=None if content.ordered else seeds) if isinstance(content, Calls) else []
    return lambda index: samples[order[index] if index < len(order) else seeds(index) % size]


def _corpus_drawer(corpus: Corpus, seeds: Seeds) -> Drawer:
    pick = sample_picker(corpus, seeds)
    if not corpus.is_json:
        return lambda index: (pick(index), False)
    from json import loads

    return lambda index: (loads(pick(index)), False)


def _calls_drawer(calls: Calls, seeds: Seeds) -> Drawer:
    if calls.ordered:
        return lambda index: (
            StoredCall(calls.samples[at := index % len(calls.samples)], calls.function, at),
            False,
        )
    pick = sample_picker(calls, seeds)
    return lambda index: (StoredCall(pick(index), calls.function), False)
