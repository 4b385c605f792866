"""Tunes in rounds: measure the reach of each block in use, step towards a better test profile, and check it.

No fault is run, so the profile cannot be fitted to the faults that a study happens to list.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from random import Random

import numpy as np

from pfail.analyses.tuning.logits import Logits
from pfail.analyses.tuning.step import Draws, rates_left, step
from pfail.arrays import FloatArray
from pfail.inputs.grammar.model import Grammar
from pfail.inputs.rare.broad import broad_patterns
from pfail.inputs.rare.questions import Inquiry, Question
from pfail.inputs.rare.steering import Steering
from pfail.worker.drawing import Recipe, make_drawer
from pfail.worker.drawing.steering.derivations import Bent

ROUNDS = 10
_MEASURING_SHARE = 0.25
"""Of all inputs, for the profile of use; and as much again for the tuned one."""
_FLATTENING = 0.5
_LEAST_LOGIT = -4.0
_HALVINGS = 6
_LENGTH_SLACK = 1.15
_CHOICES_SHARE = 0.5
_DIGITS = 3


@dataclass(frozen=True)
class Measured:
    """A profile's value for every key, each block's reach under it, and the mean length of its inputs."""

    weights: Mapping[str, float]
    reach: FloatArray
    length: float
    bent: float


class Tuner:
    """`inputs` is about the number that the subject is run on."""

    def __init__(
        self, grammar: Grammar, weights: Mapping[str, float], place: str, blocks: int, inputs: int, seed: int
    ) -> None:
        self._steer: Callable[[Mapping[str, float]], Steering] = lambda given: Steering(grammar, given, place)
        self._weights = weights
        self._logits = Logits(grammar, self._steer(weights))
        self._blocks = blocks
        self._measuring = max(2, round(_MEASURING_SHARE * inputs))
        self._round = max(2, (inputs - 2 * self._measuring) // ROUNDS)
        self._seed = seed

    @property
    def has_keys(self) -> bool:
        return bool(len(self._logits.use))

    def run(self, tests: float, longer: float) -> Inquiry[tuple[Measured, Measured]]:
        """Give the profile of use and the tuned one, which is measured on inputs that no step has seen."""
        use = yield from self._measure(self._weights, "use")
        targets = np.concatenate([use.reach, self._choices_in_use(use)])
        # Start from flatter weights, since a choice that no sample takes shows no slope.
        flatter = np.where(np.isinf(self._logits.ceiling), _FLATTENING, 1.0) * self._logits.use
        wanted = np.maximum(flatter, _LEAST_LOGIT)
        samples: list[Draws] = []
        for number in range(ROUNDS):
            last = samples[-1].logits if samples else self._logits.use
            for share in [*(0.5**halving for halving in range(_HALVINGS)), 0.0]:
                limit = _LENGTH_SLACK * longer * use.length if share else np.inf
                rng = Random(f"tune {self._seed} {number}")
                if sample := (yield from self._sample(last + share * (wanted - last), limit, use.bent, rng)):
                    samples.append(sample)
                    break
            if not (samples and use.reach.any()):
                return use, use
            if number < ROUNDS - 1:
                wanted = step(self._logits, samples, targets, tests, max(longer * use.length, 1.0))
        tuned = self._logits.settings(samples[-1].logits)
        rounded = {key: _rounded(value) for key, value in tuned.items()}
        return use, (yield from self._measure({**self._weights, **rounded}, "test"))

    def _choices_in_use(self, use: Measured) -> FloatArray:
        """Each key counts as a block too: a fault may need a value that leads into no block of its own."""
        reach = -np.expm1(-self._logits.visits * self._logits.expand(self._logits.use)[1])
        return reach * min(1.0, _CHOICES_SHARE * np.count_nonzero(use.reach) / len(reach))

    def _measure(self, weights: Mapping[str, float], name: str) -> Inquiry[Measured]:
        """With inputs that are steered to each rare choice, as blocks that tests seldom enter matter most."""
        steering = self._steer(weights)
        recipe = Recipe(steering.mixture(broad_patterns(steering)), "", "grammar")
        drawn = map(make_drawer(recipe, seed=self._seed, profile=f"tune {name}"), range(self._measuring))
        texts, bent, shares = zip(*drawn, strict=True)
        share = np.array(shares) / sum(shares)
        reach = share @ (yield from self._hits(list(texts)))
        return Measured(weights, reach, float(share @ [len(text) for text in texts]), float(share @ bent))

    def _sample(self, logits: FloatArray, length: float, bent: float, rng: Random) -> Inquiry[Draws | None]:
        """None if the inputs are too long, or meet the limit on recursion more often than in use."""
        steering = self._steer({**self._weights, **self._logits.settings(logits)})
        texts, tallies, room, may_bend = [], [], length * self._round, (2 * bent + 0.005) * self._round
        for _ in range(self._round):
            try:
                derivation = steering.derive(None, rng)
            except Bent:
                may_bend -= 1
            else:
                texts.append(steering.finish(derivation.text))
                tallies.append(self._logits.tally(steering, derivation))
                room -= len(texts[-1])
            if room < 0 or may_bend < 0:
                return None
        if not texts:
            return None
        taken, met = map(np.array, zip(*tallies, strict=True))
        hit = np.hstack([(yield from self._hits(texts)), taken > 0])
        return Draws(logits, taken, met, hit, np.array([max(len(text), 1.0) for text in texts]))

    def _hits(self, texts: list[str]) -> Inquiry[FloatArray]:
        found = yield Question(texts, dict.fromkeys(range(self._blocks), range(len(texts))), len(texts))
        hit = np.zeros((len(texts), self._blocks))
        for block, positions in found.items():
            hit[positions, block] = 1
        return hit


def predicted_rate(use: Measured, test: Measured, tests: float) -> float:
    """For one fault, which is as likely to be in any of the blocks that run in use."""
    return float(rates_left(use.reach, test.reach, tests).sum() / max(np.count_nonzero(use.reach), 1))


def _rounded(value: float) -> float:
    """To a few digits of its distance from a whole number, so that nothing possible becomes impossible."""
    whole = round(value)
    return whole + float(f"{value - whole:.{_DIGITS}g}")
