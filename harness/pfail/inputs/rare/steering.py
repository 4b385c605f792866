"""A profile made ready for steering: it works out the moments that turn a pattern into a proposal.

A node's moment is a sum over its parts' moments, so in a recursive grammar they solve a linear system.
"""

from collections.abc import Mapping, Sequence
from itertools import accumulate
from math import fsum
from pathlib import Path
from random import Random
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from pfail.arrays import FloatArray
from pfail.errors import InputError
from pfail.inputs.grammar.loading import load_grammar, refusing_deep_nesting
from pfail.inputs.grammar.model import Grammar
from pfail.inputs.grammar.sampler import MAX_CHARACTERS, MAX_DEPTH, make_sampler
from pfail.inputs.grammar.weights import resolve_weights
from pfail.inputs.rare.node_table import make_nodes
from pfail.inputs.recipes import profile_place
from pfail.study.model import Profile, Study
from pfail.worker.drawing.grammars import make_separator
from pfail.worker.drawing.recipe import Mixture
from pfail.worker.drawing.steering.derivations import Derivation, Deriver, Guide
from pfail.worker.drawing.steering.guides import make_guide
from pfail.worker.drawing.steering.moves import Moves
from pfail.worker.drawing.steering.records import (
    Bundle,
    Kind,
    Lens,
    Moments,
    Node,
    Pattern,
    Pin,
    Proposal,
    Steerable,
)

# The chance that a path goes on into one more recursive rule: at most the first; if deep, the second.
_SHALLOW_GROWTH = 0.9
_DEEP_GROWTH = 0.96
_GREATEST_FACTOR = 1000.0
"""To the power of the depth limit, this is still a float."""


def require_grammar(study: Study, profile: Profile, wanted_by: str, remedy: str) -> Grammar:
    if profile.generator.kind != "grammar":
        raise InputError(
            f"{profile_place(study, profile)}: {wanted_by} needs the chance of every input, which only a "
            f"grammar gives, and this profile's generator is of the kind {profile.generator.kind}. {remedy}"
        )
    return load_grammar(Path(profile.generator.target))


class Steering:
    """`means` has each node's mean number of places in an input, seen through the shallow lens.

    `rarities` has the chance of each node's values; for a count, of one at least as far out on its side.
    """

    def __init__(self, grammar: Grammar, settings: Mapping[str, Any], place: str) -> None:
        weights = resolve_weights(grammar, settings, place)
        self._sampler, costs = make_sampler(grammar, weights, place)
        spacing = self._sampler.spacing
        with refusing_deep_nesting(grammar.file):
            self.nodes = make_nodes(grammar, weights, costs, spacing.mark if spacing else "")
        self._offspring = _offspring(self.nodes)
        self._solvers: dict[tuple[bool, int], Any] = {}
        self._proposals: dict[Pattern, Proposal] = {}
        self._guides: dict[Pattern, Guide] = {}
        self._stream = Random()
        growth = self._growth()
        shallow = {rule: _SHALLOW_GROWTH / each for rule, each in growth.items() if each > _SHALLOW_GROWTH}
        deep = {rule: _DEEP_GROWTH / max(each, 1 / _GREATEST_FACTOR) for rule, each in growth.items()}
        self.grammar = Steerable(self.nodes, MAX_DEPTH, MAX_CHARACTERS, shallow, deep)
        self.rarities = list(map(_rarities, self.nodes))
        self.moves = Moves(self.nodes)
        self.deriver = Deriver(self.grammar, f"grammar {grammar.file.name}")
        self.finish = make_separator(spacing) if spacing else str
        self.means: FloatArray = self._solver(False, 1).solve(np.eye(1, len(self.nodes))[0], "T")

    def proposal(self, pattern: Pattern) -> Proposal:
        if pattern not in self._proposals:
            to_anchor = self._moments([self.moves.whole(pattern.anchor)], pattern.deep)
            if isinstance(form := pattern.form, Bundle):
                to_pins = self._moments(form.pins, False)
                at_anchor = to_pins[max(to_pins)].get(form.anchor, 0.0)
            else:
                to_pins, at_anchor = {}, self.moves.shape_mean(form)
            mean = to_anchor[1].get(0, 0.0) * at_anchor
            self._proposals[pattern] = Proposal(pattern, mean, to_anchor, to_pins)
        return self._proposals[pattern]

    def derive(self, pattern: Pattern | None, rng: Random) -> Derivation:
        """One draw from the pattern's proposal, or from the profile. Raises Bent."""
        if pattern is None:
            return self.deriver.derive(rng.random)
        if pattern not in self._guides:
            self._guides[pattern] = make_guide(
                self.proposal(pattern), self.grammar, self.moves, self._stream.random
            )
        self._stream.seed(rng.getrandbits(64))
        return self.deriver.derive(rng.random, self._guides[pattern])

    def mixture(self, shares: Mapping[Pattern, float]) -> Mixture:
        """The shares need not sum to 1."""
        total = fsum(shares.values())
        proposals = tuple(map(self.proposal, shares))
        return Mixture(
            self._sampler, self.grammar, proposals, tuple(each / total for each in shares.values())
        )

    def _moments(self, pins: Sequence[Pin], deep: bool) -> Moments:
        """Smaller sets come first, as the moves that split a set are what its system is solved for."""
        moments: Moments = {}
        lens = self.grammar.deep if deep else self.grammar.shallow
        for wanted in range(1, 2 ** len(pins)):
            rest = wanted & (wanted - 1)
            splitting = (
                moments[rest].keys() & moments[wanted ^ rest]
                if rest
                else [pins[wanted.bit_length() - 1].node]
            )
            own = np.zeros(len(self.nodes))
            for number in splitting:
                own[number] = fsum(move.weight for move in self.moves.of(number, wanted, pins, moments, lens))
            solved = self._solver(deep, wanted.bit_count()).solve(own)
            able = np.flatnonzero(solved > 0)
            moments[wanted] = dict(zip(able.tolist(), solved[able].tolist(), strict=True))
        return moments

    def _solver(self, deep: bool, power: int) -> Any:
        if (deep, power) not in self._solvers:
            lens = self.grammar.deep if deep else self.grammar.shallow
            self._solvers[deep, power] = self._factorise({rule: each**power for rule, each in lens.items()})
        return self._solvers[deep, power]

    def _factorise(self, lens: Lens) -> Any:
        """Pivots on the diagonal keep even the smallest moments accurate, as nothing else then cancels."""
        factors = sparse.diags([lens.get(number, 1.0) for number in range(len(self.nodes))])
        system = sparse.identity(len(self.nodes)) - factors @ self._offspring
        return splu(system.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})

    def _growth(self) -> dict[int, float]:
        """For each recursive rule, the factor by which its cycle's places multiply at each level."""
        rules = [number for number, node in enumerate(self.nodes) if node.cost]
        if not rules:
            return {}
        solver, bodies = (
            self._factorise(dict.fromkeys(rules, 0.0)),
            [self.nodes[rule].parts[0] for rule in rules],
        )
        calls = np.array([solver.solve(np.eye(1, len(self.nodes), rule)[0])[bodies] for rule in rules])
        _, cycles = connected_components(calls > 0, connection="strong")
        radii = {
            cycle: float(np.abs(np.linalg.eigvals(calls[np.ix_(cycles == cycle, cycles == cycle)])).max())
            for cycle in set(cycles)
        }
        return {rule: radii[cycle] for rule, cycle in zip(rules, cycles, strict=True)}


def _rarities(node: Node) -> Sequence[float]:
    if node.kind is not Kind.REPEAT:
        return node.chances
    return list(map(min, accumulate(node.chances), list(accumulate(reversed(node.chances)))[::-1]))


def _offspring(nodes: Sequence[Node]) -> Any:
    """How often, on average, a place of one node has each other node right under it."""
    entries = []
    for number, node in enumerate(nodes):
        if node.kind is Kind.CHOICE:
            means: Sequence[float] = node.chances
        elif node.kind is Kind.REPEAT:
            means = [fsum(count * chance for count, chance in enumerate(node.chances, node.least))]
        else:
            means = [1.0] * len(node.parts)
        entries += [(mean, number, part) for part, mean in zip(node.parts, means, strict=True)]
    values, rows, columns = zip(*entries, strict=True)
    return sparse.csr_matrix((values, (rows, columns)), shape=(len(nodes), len(nodes)))
