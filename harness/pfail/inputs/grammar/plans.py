"""A plan is a rule with a profile's chances filled in, and simplified so that it needs few random numbers.

Whatever has weight 0 is gone, and a part with few possible texts is one table of them.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from math import fsum

from pfail.errors import InputError
from pfail.inputs.grammar.model import (
    START,
    Characters,
    Choice,
    Grammar,
    Node,
    Reference,
    Repeat,
    Series,
    Text,
    Token,
)
from pfail.inputs.grammar.weights import (
    MAX_COUNT,
    Weights,
    choice_chances,
    count_chances,
    go_on_chance,
    mean_count,
)

MAX_TABLE = 1024
MAX_FUSED_LENGTH = 200
MAX_UNROLLED = 8


@dataclass(frozen=True, eq=False)
class Choices:
    chances: dict[str, float]


@dataclass(frozen=True, eq=False)
class Span:
    """One character of a range too wide for a table."""

    codes: range


@dataclass(frozen=True, eq=False)
class Chain:
    parts: "tuple[Plan, ...]"


@dataclass(frozen=True, eq=False)
class Mix:
    parts: "tuple[Plan, ...]"
    chances: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Loop:
    """`least` copies, and then one more for as long as the chance `go_on` comes up."""

    body: "Plan"
    least: int
    go_on: float


@dataclass(frozen=True, eq=False)
class Copies:
    body: "Plan"
    counts: dict[int, float]

    @property
    def least(self) -> int:
        return min(self.counts)


@dataclass(frozen=True, eq=False)
class Checked:
    """Drawn again until the token's pattern matches."""

    body: "Plan"
    token: Token


@dataclass(frozen=True, eq=False)
class RuleCall:
    name: str


Plan = Choices | Span | Chain | Mix | Loop | Copies | Checked | RuleCall


def fixed(text: str) -> Choices:
    return Choices({text: 1.0})


def walk(plan: Plan) -> Iterator[Plan]:
    pending = [plan]
    while pending:
        plan = pending.pop()
        yield plan
        if isinstance(plan, Chain | Mix):
            pending.extend(reversed(plan.parts))
        elif isinstance(plan, Loop | Copies | Checked):
            pending.append(plan.body)


def callees(plan: Plan) -> list[str]:
    return list(dict.fromkeys(part.name for part in walk(plan) if isinstance(part, RuleCall)))


def chain(plans: Iterable[Plan]) -> Plan:
    parts: list[Plan] = []
    for plan in plans:
        for part in plan.parts if isinstance(plan, Chain) else (plan,):
            last = parts[-1] if parts else None
            if isinstance(part, Choices) and isinstance(last, Choices) and _can_fuse(last, part):
                pairs = last.chances.items(), part.chances.items()
                parts[-1] = _table((a + b, p * q) for a, p in pairs[0] for b, q in pairs[1])
            else:
                parts.append(part)
    return Chain(tuple(parts)) if len(parts) > 1 else parts[0] if parts else fixed("")


def _can_fuse(first: Choices, second: Choices) -> bool:
    length = max(map(len, first.chances)) + max(map(len, second.chances))
    return len(first.chances) * len(second.chances) <= MAX_TABLE and length <= MAX_FUSED_LENGTH


def _table(entries: Iterable[tuple[str, float]]) -> Choices:
    chances: dict[str, float] = {}
    for text, chance in entries:
        chances[text] = chances.get(text, 0.0) + chance
    return Choices(chances)


def mix(options: Iterable[tuple[Plan, float]]) -> Plan:
    """One of the options, by their positive weights."""
    flat: list[tuple[Plan, float]] = []
    for plan, weight in options:
        inner = zip(plan.parts, plan.chances, strict=True) if isinstance(plan, Mix) else [(plan, 1.0)]
        flat += [(part, weight * chance) for part, chance in inner]
    tables = [(plan, weight) for plan, weight in flat if isinstance(plan, Choices)]
    share = fsum(weight for _, weight in tables)
    if len(tables) > 1 and share and sum(len(table.chances) for table, _ in tables) <= 4 * MAX_TABLE:
        merged = _table((text, w / share * p) for table, w in tables for text, p in table.chances.items())
        flat = [(merged, share), *(option for option in flat if not isinstance(option[0], Choices))]
    if len(flat) == 1:
        return flat[0][0]
    flat.sort(key=lambda option: -option[1])
    total = fsum(weight for _, weight in flat)
    return Mix(tuple(plan for plan, _ in flat), tuple(weight / total for _, weight in flat))


def copies(body: Plan, counts: dict[int, float]) -> Plan:
    most = max(counts)
    if most <= 1 or (isinstance(body, Choices) and most <= MAX_UNROLLED):
        return mix((chain([body] * count), chance) for count, chance in counts.items())
    return Copies(body, counts)


def make_plans(grammar: Grammar, weights: Weights, mark: str) -> dict[str, Plan]:
    """The plans of the rules that can be drawn under these weights. Each token is followed by `mark`."""
    planner = _Planner(grammar, weights, mark)
    plans: dict[str, Plan] = {}
    pending = [START]
    for name in pending:
        if name not in plans:
            plans[name] = planner.rule(name)
            pending += callees(plans[name])
    return plans


class _Planner:
    MAX_INLINED = 24
    MAX_INLINING_DEPTH = 12

    def __init__(self, grammar: Grammar, weights: Weights, mark: str) -> None:
        self.grammar, self.weights, self.mark = grammar, weights, mark
        self.rules: dict[str, Plan] = {}
        self.tokens: dict[Token, Plan] = {}
        self.open: set[str] = set()

    def rule(self, name: str) -> Plan:
        if name not in self.rules:
            self.open.add(name)
            self.rules[name] = self.plan(self.grammar.rules[name])
            self.open.remove(name)
        return self.rules[name]

    def reference(self, name: str) -> Plan:
        """Put a small rule in place of its call. One that calls others stays, to count depth."""
        if name in self.open or (name not in self.rules and len(self.open) > self.MAX_INLINING_DEPTH):
            return RuleCall(name)
        parts = list(walk(self.rule(name)))
        if len(parts) > self.MAX_INLINED or any(isinstance(part, RuleCall) for part in parts):
            return RuleCall(name)
        return self.rules[name]

    def plan(self, node: Node) -> Plan:
        match node:
            case Text():
                return fixed(node.text)
            case Characters():
                return mix((_span(codes), len(codes)) for codes in node.spans)
            case Series():
                return chain([self.plan(part) for part in node.parts])
            case Choice():
                chances = choice_chances(node, self.weights)
                return mix([(self.plan(part), p) for part, p in zip(node.parts, chances, strict=True) if p])
            case Repeat():
                return self.repeat(node)
            case Reference():
                return self.reference(node.name)
        if node not in self.tokens:
            body = self.plan(node.body)
            self.tokens[node] = Checked(body, node) if node.checked else body
        return chain([self.tokens[node], fixed(self.mark)]) if self.mark else self.tokens[node]

    def repeat(self, node: Repeat) -> Plan:
        if max(node.low, node.high or 0) > MAX_COUNT:
            raise InputError(
                f"{self.grammar.file}: a part is repeated up to {node.high or node.low:,} times. "
                f"Lower that to {MAX_COUNT:,} or less."
            )
        mean = mean_count(node, self.weights)
        if mean == 0:
            return fixed("")
        body = self.plan(node.body)
        if node.high is not None:
            chances = count_chances(node.low, node.high, mean)
            return copies(body, {count: p for count, p in enumerate(chances, node.low) if p})
        if mean == node.low:
            return copies(body, {node.low: 1.0})
        go_on = go_on_chance(node.low, mean)
        # Only a plain body is written twice: for nested loops that would double the work at each level.
        if node.low and isinstance(body, Choices | RuleCall):
            return chain([copies(body, {node.low: 1.0}), Loop(body, 0, go_on)])
        return Loop(body, node.low, go_on)


def _span(codes: range) -> Plan:
    if len(codes) > MAX_TABLE:
        return Span(codes)
    return Choices(dict.fromkeys(map(chr, codes), 1 / len(codes)))
