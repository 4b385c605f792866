"""A recipe is all that a worker needs to draw one profile's inputs. It needs no grammar or corpus file."""

from collections.abc import Callable
from typing import Any, NamedTuple

from pfail.worker.drawing.steering.records import Proposal, Steerable

Drawer = Callable[[int], tuple[object, bool] | tuple[object, bool, float]]
"""Gives input i, and whether the limit on recursion bent the profile's weights while it was drawn.

A mixture's drawer adds the input's weight.
"""

STRATEGY_CAUTION = (
    "These inputs come from a Hypothesis strategy, which favours edge cases: the rates describe that mix, "
    "not use in the field. Each input has its own seed, but Hypothesis does not promise independent draws; "
    "where they are not independent, the intervals are too narrow."
)


class Spacing(NamedTuple):
    """How to keep tokens apart in a grammar that has %ignore.

    The sampler ends each token with `mark`. `rivals` maps a token's first character to the patterns of the
    terminals that could start there and run on into the next token.
    """

    mark: str
    separator: str
    rivals: dict[str, tuple[str, ...]]


class Sampler(NamedTuple):
    """A weighted grammar as Python source that defines `draw()`, with the tables that the source names."""

    source: str
    tables: dict[str, Any]
    spacing: Spacing | None


class Mixture(NamedTuple):
    """A grammar, and the proposals that draw every other input of a `--rare` run, with their shares."""

    sampler: Sampler
    grammar: Steerable
    proposals: tuple[Proposal, ...]
    shares: tuple[float, ...]


class Corpus(NamedTuple):
    """Samples, as JSON texts if `is_json`, so that each draw makes a new value."""

    samples: tuple[str, ...] | tuple[bytes, ...]
    is_json: bool


class Calls(NamedTuple):
    """A recording of `function`. Each sample is one call, as JSON. An `ordered` one names its file."""

    samples: tuple[str, ...]
    function: str
    ordered: str | None = None


class UserCode(NamedTuple):
    """The `module:name` of a function or a strategy, and the profile's settings."""

    target: str
    settings: dict[str, Any]
    is_strategy: bool


class Recipe(NamedTuple):
    """`digest` changes whenever the inputs would, except through a change in the user's Python modules."""

    content: Sampler | Mixture | Corpus | Calls | UserCode
    digest: str
    description: str

    @property
    def independent(self) -> bool:
        """Whether inputs are known to be independent draws.

        Those of a strategy or an ordered recording are not.
        """
        return not (self.ordered or (isinstance(self.content, UserCode) and self.content.is_strategy))

    @property
    def ordered(self) -> str | None:
        return self.content.ordered if isinstance(self.content, Calls) else None

    def available(self, inputs: int) -> int:
        """How many of so many inputs are observations of use. A recording has no more than its calls."""
        return min(inputs, len(self.content.samples)) if isinstance(self.content, Calls) else inputs
