"""Writes a grammar under one profile as the table of nodes from which steered inputs are drawn."""

from collections.abc import Iterable, Mapping
from itertools import compress
from math import ceil, log

from pfail.inputs.grammar import model
from pfail.inputs.grammar.weights import Weights, choice_chances, count_chances, go_on_chance, mean_count
from pfail.worker.drawing.steering.records import Kind, Node

_MOST_CHARACTERS = 256
"""A class with more is not steered to any one of them."""
_SEEDS = 2**53
_LOG_UNDRAWABLE = log(2.0**-60)
"""An unbounded repetition is cut where its tail is finer than a random number can tell."""


def make_nodes(
    grammar: model.Grammar, weights: Weights, costs: Mapping[str, int], mark: str
) -> tuple[Node, ...]:
    """Whatever has weight 0 is left out. `costs` names the recursive rules; `mark` follows each token."""
    table = _Table(weights, mark)
    table.nodes[0] = Node(Kind.SERIES, (table.number(model.Reference(model.START)),))
    for name in table.pending:
        body = table.number(grammar.rules[name])
        table.nodes[table.rules[name]] = Node(Kind.RULE, (body,), cost=costs.get(name, 0), name=name)

    def past_rules(number: int) -> int:
        """Only a recursive rule needs a place in a derivation, to count its depth."""
        while table.nodes[number].kind is Kind.RULE and not table.nodes[number].cost:
            (number,) = table.nodes[number].parts
        return number

    return tuple(node._replace(parts=tuple(map(past_rules, node.parts))) for node in table.nodes)


class _Table:
    def __init__(self, weights: Weights, mark: str) -> None:
        self._weights = weights
        self._mark = mark
        self._numbers: dict[model.Node | str, int] = {}
        self.nodes = [Node(Kind.SERIES)]
        self.rules: dict[str, int] = {}
        self.pending: list[str] = []

    def number(self, part: model.Node) -> int:
        if part not in self._numbers:
            self._numbers[part] = self._write(part)
        return self._numbers[part]

    def _write(self, part: model.Node) -> int:
        match part:
            case model.Text():
                return self._text(part.text)
            case model.Characters():
                return self._characters(part.spans)
            case model.Series():
                return self._series(map(self.number, part.parts))
            case model.Choice():
                chances = choice_chances(part, self._weights)
                options = compress(zip(part.parts, chances, strict=True), chances)
                keys = tuple(compress(part.keys or (), chances))
                return self._choice([(self.number(each), chance) for each, chance in options], keys)
            case model.Repeat():
                return self._repeat(part)
            case model.Reference():
                if part.name not in self.rules:
                    self.rules[part.name] = self._add(Node(Kind.RULE))
                    self.pending.append(part.name)
                return self.rules[part.name]
        body = self.number(part.body)
        if part.checked:
            whole = self._add(Node(Kind.SERIES, (body,)))
            body = self._add(Node(Kind.CHECKED, least=whole, size=_SEEDS, text=part.pattern, name=part.name))
        return self._series([body, self._text(self._mark)])

    def _add(self, node: Node) -> int:
        self.nodes.append(node)
        return len(self.nodes) - 1

    def _text(self, text: str) -> int:
        if text not in self._numbers:
            self._numbers[text] = self._add(Node(Kind.TEXT, text=text))
        return self._numbers[text]

    def _series(self, numbers: Iterable[int]) -> int:
        parts: list[int] = []
        for number in numbers:
            if parts and self.nodes[number].kind is self.nodes[parts[-1]].kind is Kind.TEXT:
                parts[-1] = self._text(self.nodes[parts[-1]].text + self.nodes[number].text)
            elif number != self._text(""):
                parts.append(number)
        return parts[0] if len(parts) == 1 else self._add(Node(Kind.SERIES, tuple(parts)))

    def _choice(self, options: list[tuple[int, float]], keys: tuple[str, ...] = ()) -> int:
        parts, chances = zip(*options, strict=True)
        return options[0][0] if len(options) == 1 else self._add(Node(Kind.CHOICE, parts, chances, keys=keys))

    def _characters(self, spans: tuple[range, ...]) -> int:
        total = sum(map(len, spans))
        if total <= _MOST_CHARACTERS:
            return self._choice([(self._text(chr(code)), 1 / total) for span in spans for code in span])
        return self._choice(
            [
                (self._add(Node(Kind.SPAN, least=span.start, size=len(span))), len(span) / total)
                for span in spans
            ]
        )

    def _repeat(self, part: model.Repeat) -> int:
        mean = mean_count(part, self._weights)
        if mean == 0:
            return self._text("")
        if part.high is not None:
            chances = count_chances(part.low, part.high, mean)
        elif go_on := go_on_chance(part.low, mean):
            chances = [1 - go_on]
            for _ in range(ceil(_LOG_UNDRAWABLE / log(go_on))):
                chances.append(chances[-1] * go_on)
        else:
            chances = [1.0]
        possible = [value for value, chance in enumerate(chances) if chance]
        kept = tuple(chances[possible[0] : possible[-1] + 1])
        body, keys = self.number(part.body), (part.key,) if part.key else ()
        return self._add(Node(Kind.REPEAT, (body,), kept, least=part.low + possible[0], keys=keys))
