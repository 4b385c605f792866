"""What makes every draw end: which rules are recursive, the quickest way out of each, and how large it is."""

from collections.abc import Mapping
from graphlib import TopologicalSorter
from math import fsum, inf

from pfail.errors import InputError
from pfail.inputs.grammar.plans import (
    Chain,
    Checked,
    Choices,
    Copies,
    Loop,
    Mix,
    Plan,
    RuleCall,
    Span,
    callees,
    chain,
    copies,
    fixed,
    mix,
)


def closing_name(name: str) -> str:
    return f"{name} (closing)"


class Recursion:
    """`recursive` rules can call themselves; `leading` rules are those and all that can call them."""

    def __init__(self, plans: Mapping[str, Plan], place: str) -> None:
        self._plans = plans
        calls = {name: callees(plan) for name, plan in plans.items()}
        reach = {name: _reachable(name, calls) for name in plans}
        self.recursive = {name for name in plans if name in reach[name]}
        self.leading = {name for name in plans if reach[name] & self.recursive}
        self._heights = {name: inf if name in self.leading else 0.0 for name in plans}
        self._settle_heights()
        endless = {name for name in self.recursive if self._heights[name] == inf}
        # A rule that only calls an endless one is not the cause.
        causes = [n for n in plans if n in endless and all(n in reach[each] for each in reach[n] & endless)]
        if causes:
            raise InputError(
                f"{place}: the rule {causes[0]} can never end, as every way through it leads back into "
                f"{' or '.join(causes)}. Give it an alternative that does not, with a positive weight."
            )

    def closing_plans(self) -> dict[str, Plan]:
        """For each leading rule, a plan that keeps only the alternatives nearest to the recursion's end."""
        leading = (name for name in self._plans if name in self.leading)
        return {closing_name(name): self._close(self._plans[name]) for name in leading}

    def _settle_heights(self) -> None:
        changed = True
        while changed:
            changed = False
            for name in reversed(list(self._plans)):
                height = 1 + self._height(self._plans[name])
                if height < self._heights[name]:
                    self._heights[name], changed = height, True

    def _height(self, plan: Plan) -> float:
        """The least depth of leading rules at which a plan can end."""
        match plan:
            case RuleCall():
                return self._heights[plan.name]
            case Chain():
                return max(map(self._height, plan.parts))
            case Mix():
                return min(map(self._height, plan.parts))
            case Copies() | Loop() if plan.least:
                return self._height(plan.body)
        return 0

    def _close(self, plan: Plan) -> Plan:
        if self.leading.isdisjoint(callees(plan)):
            return plan
        match plan:
            case RuleCall():
                return RuleCall(closing_name(plan.name))
            case Chain():
                return chain([self._close(part) for part in plan.parts])
            case Mix():
                least = self._height(plan)
                options = zip(plan.parts, plan.chances, strict=True)
                return mix([(self._close(part), p) for part, p in options if self._height(part) == least])
            case Copies() | Loop() if plan.least:
                return copies(self._close(plan.body), {plan.least: 1.0})
        return fixed("")


def _reachable(name: str, calls: Mapping[str, list[str]]) -> set[str]:
    found: set[str] = set()
    pending = list(calls[name])
    while pending:
        if (callee := pending.pop()) not in found:
            found.add(callee)
            pending += calls[callee]
    return found


def own_sizes(plans: Mapping[str, Plan], recursive: set[str]) -> dict[str, float]:
    """Each rule's mean length in characters, with a call of a recursive rule taken as that rule's way out.

    An empty text counts as one character, because it takes time to draw.
    """

    def stand_in(name: str) -> str:
        return closing_name(name) if name in recursive else name

    def size(plan: Plan) -> float:
        match plan:
            case Choices():
                return max(1.0, fsum(len(text) * chance for text, chance in plan.chances.items()))
            case Span():
                return 1.0
            case Chain():
                return fsum(map(size, plan.parts))
            case Mix():
                return fsum(size(part) * p for part, p in zip(plan.parts, plan.chances, strict=True))
            case Loop():
                return size(plan.body) * (plan.least + plan.go_on / (1 - plan.go_on))
            case Copies():
                return size(plan.body) * fsum(count * chance for count, chance in plan.counts.items())
            case Checked():
                return size(plan.body)
        return sizes[stand_in(plan.name)]

    sizes: dict[str, float] = {}
    needs = {name: map(stand_in, callees(plan)) for name, plan in plans.items()}
    for name in TopologicalSorter(needs).static_order():
        sizes[name] = min(size(plans[name]), 1e30)
    return sizes
