"""A grammar's keys as a vector of logits, over which a profile can be tuned by gradients.

An alternative's logit is the log of its weight, and a repetition's is the log of the ratio between the
chances of successive counts. A *site* is a choice or a repetition. Keys that the profile of use sets to never
or to always are left as they are.
"""

from dataclasses import dataclass

import numpy as np

from pfail.arrays import FloatArray
from pfail.inputs.grammar.model import Grammar
from pfail.inputs.rare.steering import Steering
from pfail.worker.drawing.steering.derivations import Derivation
from pfail.worker.drawing.steering.records import Kind

_LONGEST_MEAN = 50_000


@dataclass(frozen=True)
class _Count:
    """A repetition from `low` copies on. `extra` lists the possible numbers beyond that, if they end."""

    position: int
    low: int
    extra: FloatArray | None


class Logits:
    """`use` is the profile that it was made from, and no logit may pass its `ceiling`.

    For each key, `sites` has the number of its site, and `visits` how often an input in use meets that.
    """

    def __init__(self, grammar: Grammar, steering: Steering) -> None:
        self._positions: dict[str, int] = {}
        self._counts: dict[str, _Count] = {}
        logits: list[float] = []
        sites: list[int] = []
        for node in steering.nodes:
            if len(node.chances) == 1 or not node.keys or node.keys[0] in self._positions:
                continue
            if not grammar.knobs.keys() >= set(node.keys):
                continue
            sites += [sites[-1] + 1 if sites else 0] * len(node.keys)
            self._positions |= {key: position for position, key in enumerate(node.keys, len(logits))}
            if node.kind is Kind.CHOICE:
                logits += np.log(node.chances).tolist()
            else:
                knob = grammar.knobs[node.keys[0]]
                extra = None if knob.high is None else np.arange(knob.high - knob.low + 1.0)
                self._counts[node.keys[0]] = _Count(len(logits), knob.low, extra)
                logits.append(np.log(node.chances[1] / node.chances[0]))
        self.use = np.array(logits)
        self.sites = np.array(sites, np.intp)
        self.visits = np.zeros(len(logits))
        for node, mean in zip(steering.nodes, steering.means, strict=True):
            self.visits[[self._positions[key] for key in node.keys if key in self._positions]] += mean
        self.ceiling = np.full(len(logits), np.inf)
        for count in self._counts.values():
            if count.extra is None:
                self.ceiling[count.position] = max(-1 / _LONGEST_MEAN, logits[count.position])

    def expand(self, logits: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The log of each site's normalising sum; and each key's chance, or mean number of extra copies."""
        tops = np.maximum.reduceat(logits, np.unique(self.sites, return_index=True)[1])
        weights = np.exp(logits - tops[self.sites])
        sums = np.bincount(self.sites, weights)
        norms, means = tops + np.log(sums), weights / sums[self.sites]
        for count in self._counts.values():
            logit, site = logits[count.position], self.sites[count.position]
            if count.extra is None:
                norms[site], means[count.position] = -np.log(-np.expm1(logit)), 1 / np.expm1(-logit)
            else:
                norms[site] = np.logaddexp.reduce(logit * count.extra)
                means[count.position] = count.extra @ np.exp(logit * count.extra - norms[site])
        return norms, means

    def settings(self, logits: FloatArray) -> dict[str, float]:
        """The value of each key, as a profile gives it."""
        means = self.expand(logits)[1].tolist()
        lows = {key: count.low for key, count in self._counts.items()}
        return {key: means[position] + lows.get(key, 0) for key, position in self._positions.items()}

    def tally(self, steering: Steering, derivation: Derivation) -> tuple[FloatArray, FloatArray]:
        """How often the derivation took each alternative or extra copy, and how often it met each site."""
        taken, met = np.zeros(len(self.sites)), np.zeros(self.sites[-1] + 1)
        for number, places in derivation.places_of.items():
            node = steering.nodes[number]
            if node.keys and (first := self._positions.get(node.keys[0])) is not None:
                met[self.sites[first]] += len(places)
                for value in (derivation.values[place] for place in places):
                    if node.kind is Kind.CHOICE:
                        taken[self._positions[node.keys[value]]] += 1
                    else:
                        taken[first] += node.least + value - self._counts[node.keys[0]].low
        return taken, met
