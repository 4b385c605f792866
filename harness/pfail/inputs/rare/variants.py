"""A derivation drawn again with a few of its values changed, and all else as it was."""

from collections.abc import Container, Mapping
from functools import partial
from random import Random

from pfail.inputs.rare.steering import Steering
from pfail.worker.drawing.steering.derivations import Derivation, Step
from pfail.worker.drawing.steering.records import Kind


def vary(
    steering: Steering, old: Derivation, changes: Mapping[int, int], rng: Random, kept: Container[int] = ()
) -> tuple[Derivation, dict[int, int]]:
    """Give the new derivation, and the new place of each old one that is still there. Raises Bent.

    `changes` has the new values of some places. A new alternative or copy is drawn as the profile says. A
    repetition that shrinks loses its last copies, but not those whose places are `kept`.
    """
    moved: dict[int, int] = {}

    def copy(source: int, number: int, place: int) -> Step:
        moved[source] = place
        node, value = steering.nodes[number], changes.get(source, old.values[source])
        children = old.children[source]
        if node.kind is Kind.REPEAT and source in changes:
            staying = sorted(children.values(), key=lambda child: child not in kept)[: node.least + value]
            children = dict(enumerate(sorted(staying)))
        return value, {slot: partial(copy, child) for slot, child in children.items()}

    return steering.deriver.derive(rng.random, partial(copy, 0)), moved


def rarity(steering: Steering, derivation: Derivation, place: int) -> float:
    """The value of a node that is never steered is no index, and never rare."""
    rarities = steering.rarities[derivation.nodes[place]]
    return rarities[derivation.values[place]] if len(rarities) > 1 else 1.0
