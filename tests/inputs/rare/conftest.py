import numpy as np
import pytest

from pfail.inputs.grammar.loading import load_grammar
from pfail.inputs.rare.steering import Steering
from pfail.worker.drawing import Recipe, make_drawer


@pytest.fixture
def steering_of(write):
    return lambda grammar, **settings: Steering(
        load_grammar(write("inputs.lark", grammar)), settings, "the profile"
    )


@pytest.fixture
def weighted_draws():
    """weighted_draws(steering, shares, count) gives the texts and their weights."""

    def weighted_draws(steering, shares, count, seed=0):
        draw = make_drawer(Recipe(steering.mixture(shares), "", "grammar"), seed=seed, profile="use")
        texts, _, weights = zip(*map(draw, range(count)), strict=True)
        return texts, np.array(weights)

    return weighted_draws
