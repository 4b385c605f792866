"""The first stage of `--rare`: which choices lead to the blocks and failures that plain inputs seldom meet?

Plain inputs show which targets are rare. Then each round explores for hits, shrinks an example of each rare
target to the choices that it needs, and turns those into patterns, which the next round explores around. None
of these inputs counts in a rate, so whatever the search gets wrong costs precision, and brings no bias.
"""

from collections.abc import Generator, Iterable, Mapping
from contextlib import suppress
from math import fsum
from random import Random

from pfail.inputs.rare.broad import broad_patterns
from pfail.inputs.rare.exploring import Explorer, oddness
from pfail.inputs.rare.ladder import make_ladder
from pfail.inputs.rare.questions import Hits, Inquiry, Question
from pfail.inputs.rare.shrinking import Shrinker
from pfail.inputs.rare.steering import Steering
from pfail.worker.drawing.steering.derivations import Bent, Derivation
from pfail.worker.drawing.steering.matches import count_matches
from pfail.worker.drawing.steering.records import Pattern

_ROUNDS = 5
"""The plain one included."""
_COMMON = 4
"""So many hits in the plain round show that a target needs no help."""
_ENOUGH_EXAMPLES = 40
_INPUTS_TO_AN_EXAMPLE = 12
_TRIALS = 6
_MOSTLY = 4
_SOMETIMES = 2
_BROAD_SHARE, _FAULTS_SHARE, _BLOCKS_SHARE = 1.0, 2.0, 1.0


Way = dict[Pattern, int]
"""The rungs that were tried for one example, each with its hits in the trials."""
_Learning = Generator[list[Derivation], list[bool], Way]


class Search:
    """`size` inputs explore, over all rounds. Shrinking tries more."""

    def __init__(self, steering: Steering, blocks: int, faults: int, size: int, seed: str) -> None:
        self._steering = steering
        self._blocks = blocks
        self._targets = list(range(blocks + faults))
        self._total = size
        self._size = -(-size // _ROUNDS)
        self._seed = seed
        self._broad = broad_patterns(steering)
        self.explored = 0
        self._ways: dict[int, list[Way]] = {}

    def run(self) -> Inquiry[dict[Pattern, float]]:
        """Give each pattern's share of the steered inputs."""
        for stage in range(min(_ROUNDS, self._total)):
            explorer = Explorer(self._steering, self._shares(broad=2.0) if stage else {})
            seeds, texts, odd = [], [], []
            for seed in (f"{self._seed} {stage} {number}" for number in range(self._size)):
                if derivation := explorer.draw(seed):
                    seeds.append(seed)
                    texts.append(self._steering.finish(derivation.text))
                    odd.append(oddness(self._steering, derivation))
            # The least odd come first, so that they are among a fault's hits if it has enough.
            order = sorted(range(len(seeds)), key=odd.__getitem__) if stage else range(len(seeds))
            wanted = dict.fromkeys(self._targets, range(len(seeds)))
            hits = yield Question([texts[at] for at in order], wanted, _ENOUGH_EXAMPLES if stage else _COMMON)
            self.explored = min(self.explored + self._size, self._total)
            if stage:
                yield from self._learn(self._examples(hits, explorer, [seeds[at] for at in order]), stage)
            else:
                self._targets = [target for target in self._targets if len(hits.get(target, ())) < _COMMON]
        return self._shares(broad=_BROAD_SHARE)

    def _examples(self, hits: Hits, explorer: Explorer, seeds: list[str]) -> dict[int, Derivation]:
        """For as many targets as a round can afford, the least odd hit that no known way accounts for."""
        examples: dict[int, Derivation] = {}
        alike: dict[tuple[int, ...], int] = {}
        for target in sorted(
            (target for target in self._targets if hits.get(target)),
            key=lambda target: (len(self._ways.get(target, ())), target < self._blocks, len(hits[target])),
        ):
            if len(examples) > self._size // _INPUTS_TO_AN_EXAMPLE:
                break
            if target < self._blocks and alike.setdefault(tuple(hits[target]), target) != target:
                continue  # Blocks that run together need one search between them.
            known = self._known(target)
            for position in hits[target][:_ENOUGH_EXAMPLES]:
                example = explorer.draw(seeds[position])
                assert example
                if not any(count_matches(pattern, example, self._steering.grammar) for pattern in known):
                    examples[target] = example
                    break
        return examples

    def _known(self, target: int) -> list[Pattern]:
        ways = self._ways.get(target, ())
        return [pattern for way in ways for pattern, hits in way.items() if hits >= _SOMETIMES]

    def _learn(self, examples: Mapping[int, Derivation], stage: int) -> Inquiry[None]:
        """All examples take their steps together, since a question costs far more than an input in it."""
        learners = {
            target: self._find_way(example, Random(f"{self._seed} {stage} shrink {target}"))
            for target, example in examples.items()
        }
        answers: dict[int, list[bool] | None] = dict.fromkeys(learners)
        while answers:
            texts: list[str] = []
            positions = {}
            for target, answer in answers.items():
                try:
                    asked = next(learners[target]) if answer is None else learners[target].send(answer)
                except StopIteration as end:
                    if end.value:
                        self._ways.setdefault(target, []).append(end.value)
                else:
                    positions[target] = range(len(texts), len(texts) + len(asked))
                    texts += (self._steering.finish(each.text) for each in asked)
            hits = (yield Question(texts, positions, len(texts))) if texts else {}
            answers = {
                target: [at in hits.get(target, ()) for at in own] for target, own in positions.items()
            }

    def _find_way(self, example: Derivation, rng: Random) -> _Learning:
        shrinker = Shrinker(self._steering, example, rng)
        needed = yield from shrinker.shrink()
        way = {}
        for pattern in make_ladder(self._steering, shrinker.example, needed):
            trials = []
            for _ in range(_TRIALS):
                with suppress(Bent):
                    trials.append(self._steering.derive(pattern, rng))
            way[pattern] = sum((yield trials))
            if way[pattern] >= _MOSTLY:
                break
        return way

    def _shares(self, broad: float) -> dict[Pattern, float]:
        """Faults share equally, and so do blocks, and a target's ways. A rung has more the more it hit."""

        def of_targets(targets: Iterable[int]) -> dict[Pattern, float]:
            return _blend(
                (
                    _blend(
                        ({rung: 0.5 + hits for rung, hits in way.items()}, 1.0) for way in self._ways[target]
                    ),
                    1.0,
                )
                for target in targets
            )

        faults = of_targets(target for target in self._ways if target >= self._blocks)
        blocks = of_targets(target for target in self._ways if target < self._blocks)
        return _blend([(self._broad, broad), (faults, _FAULTS_SHARE), (blocks, _BLOCKS_SHARE)])


def _blend(parts: Iterable[tuple[Mapping[Pattern, float], float]]) -> dict[Pattern, float]:
    """Scale each part's shares to sum to its weight, and add them up."""
    blended: dict[Pattern, float] = {}
    for shares, weight in parts:
        total = fsum(shares.values())
        for pattern, share in shares.items():
            blended[pattern] = blended.get(pattern, 0.0) + weight * share / total
    return blended
