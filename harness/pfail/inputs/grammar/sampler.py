"""Writes a weighted grammar as Python source, a function for each rule, which draws many times faster than
a walk over the grammar would. The grammar's text enters the source only as string literals and tables.
"""

from collections.abc import Iterable, Mapping
from itertools import accumulate
from math import ceil, isclose
from typing import Any

from pfail.errors import InputError
from pfail.inputs.grammar.loading import refusing_deep_nesting
from pfail.inputs.grammar.model import START, Grammar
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
    make_plans,
)
from pfail.inputs.grammar.recursion import Recursion, closing_name, own_sizes
from pfail.inputs.grammar.spacing import make_spacing
from pfail.inputs.grammar.weights import Weights
from pfail.worker.drawing.recipe import Sampler

MAX_DEPTH = 100
MAX_EXPANSIONS = 10_000
MAX_CHARACTERS = 1_000_000

# Python refuses code that is nested much deeper, and a long run of `elif` is nested too.
_MAX_INDENT = 8
_MAX_BRANCHES = 12


def make_sampler(grammar: Grammar, weights: Weights, place: str) -> tuple[Sampler, dict[str, int]]:
    """Also gives what each expansion of a recursive rule takes from an input's budget.

    `place` names the grammar and the profile in messages.
    """
    with refusing_deep_nesting(grammar.file):
        spacing = make_spacing(grammar)
        plans = make_plans(grammar, weights, spacing.mark if spacing else "")
        recursion = Recursion(plans, place)
        plans |= recursion.closing_plans()
        sizes = own_sizes(plans, recursion.recursive)
        for name in (START, *sorted(recursion.recursive)):
            if sizes[name] > MAX_CHARACTERS:
                raise InputError(
                    f"{place}: the rule {name} would average {sizes[name]:.3g} characters or more, and the "
                    f"limit is {MAX_CHARACTERS:,}. Lower the counts of its repetitions."
                )
        least = MAX_CHARACTERS // MAX_EXPANSIONS
        costs = {name: max(least, ceil(sizes[name])) for name in recursion.recursive}
        writer = _Writer(plans, recursion.leading)
        for name, plan in plans.items():
            writer.rule(name, plan, costs.get(name))
        return Sampler(writer.source(), writer.tables, spacing), costs


class _Writer:
    """In the source, `s` is the text so far, `x` and `y` are random, and `depth` counts open recursions.

    Each expansion of a recursive rule is paid for from `budget`. When depth or budget is used up, the rule's
    closing plan is drawn in its place.
    """

    def __init__(self, plans: Mapping[str, Plan], leading: set[str]) -> None:
        self.tables: dict[str, Any] = {}
        self._table_names: dict[object, str] = {}
        self._leading = leading
        self._functions = {name: f"rule{number}" for number, name in enumerate(plans)}
        self._parts: dict[Plan, str] = {}
        self._lines: list[str] = []

    def source(self) -> str:
        body = ["global budget, bent", f"budget, bent, depth = {MAX_CHARACTERS}, False, 0"]
        self._define("draw()", [*body, f"return {self._expression(RuleCall(START))}, bent"])
        return "\n".join(self._lines)

    def rule(self, name: str, plan: Plan, cost: int | None) -> None:
        guard = []
        if cost is not None:
            guard = [
                "global budget, bent",
                f"if depth == {MAX_DEPTH} or budget < {cost}:",
                "    bent = True",
                f"    return {self._expression(RuleCall(closing_name(name)))}",
                f"budget -= {cost}",
                "depth += 1",
            ]
        self._define(self._call(name), guard + self._returning(plan))

    def _call(self, name: str) -> str:
        return f"{self._functions[name]}({'depth' if name in self._leading else ''})"

    def _define(self, head: str, body: list[str]) -> None:
        self._lines += [f"def {head}:", *_indented(body)]

    def _table(self, values: Iterable[Any]) -> str:
        values = tuple(values)
        # The type is in the key because the counts (1,) and the chances (1.0,) are equal tuples.
        name = self._table_names.setdefault((values, type(values[0])), f"table{len(self.tables)}")
        self.tables[name] = values
        return name

    def _returning(self, plan: Plan) -> list[str]:
        if isinstance(plan, Mix) and len(plan.parts) <= _MAX_BRANCHES:
            return self._branches(plan, [self._returning(part) for part in plan.parts])
        lines = self._appending(plan, 0)
        if len(lines) == 1:
            return [lines[0].replace("s +=", "return", 1)]
        if lines and lines[0].startswith("s +="):
            return [lines[0].replace("+=", "=", 1), *lines[1:], "return s"]
        return ["s = ''", *lines, "return s"]

    def _appending(self, plan: Plan, indent: int) -> list[str]:
        lines: list[str] = []
        run: list[Plan] = []
        for part in plan.parts if isinstance(plan, Chain) else (plan,):
            if isinstance(part, Mix | Loop | Copies) and indent < _MAX_INDENT:
                lines += self._append_run(run) + self._statement(part, indent + 1)
                run = []
            elif _fixed_text(part) != "":
                run.append(part)
        return lines + self._append_run(run)

    def _append_run(self, run: list[Plan]) -> list[str]:
        if len(run) < 2:
            return [f"s += {self._expression(part)}" for part in run]
        # Adjacent literals and f-strings compile to one f-string, which allocates once.
        pieces = (ascii(text) if (text := _fixed_text(p)) else f"f'{{{self._expression(p)}}}'" for p in run)
        return [f"s += {' '.join(pieces)}"]

    def _statement(self, plan: Mix | Loop | Copies, indent: int) -> list[str]:
        if isinstance(plan, Mix) and len(plan.parts) > _MAX_BRANCHES:
            argument = self._argument(plan)
            functions = [self._function(part, argument) for part in plan.parts]
            self._lines.append(f"{(name := f'options{len(self._lines)}')} = {', '.join(functions)}")
            return [f"s += {name}[{self._search(plan.chances, 'random()', 1.0)}]({argument})"]
        if isinstance(plan, Mix):
            return self._branches(plan, [self._appending(part, indent) for part in plan.parts])
        if isinstance(plan, Loop) and plan.least:
            count = [f"n = {plan.least}", f"while random() < {plan.go_on!r}:", "    n += 1"]
            return [*count, "for _ in range(n):", *_indented(self._appending(plan.body, indent))]
        if isinstance(plan, Loop) and isinstance(plan.body, Choices) and len(plan.body.chances) > 1:
            # One random number both decides to go on and picks the text.
            pick = self._pick(plan.body.chances, "x", plan.go_on)
            return [f"while (x := random()) < {plan.go_on!r}:", f"    s += {pick}"]
        body = _indented(self._appending(plan.body, indent))
        if isinstance(plan, Loop):
            return [f"while random() < {plan.go_on!r}:", *body]
        return [f"for _ in range({self._pick(plan.counts)}):", *body]

    def _branches(self, plan: Mix, bodies: list[list[str]]) -> list[str]:
        lines: list[str] = []
        number = "(x := random())" if len(bodies) > 2 else "random()"
        for edge, body in zip(accumulate(plan.chances[:-1]), bodies, strict=False):
            lines += [f"elif x < {edge!r}:" if lines else f"if {number} < {edge!r}:", *_indented(body)]
        return [*lines, "else:", *_indented(bodies[-1])]

    def _expression(self, plan: Plan) -> str:
        match plan:
            case Choices():
                return self._pick(plan.chances)
            case Span():
                return f"chr({plan.codes.start} + floor(random() * {len(plan.codes)}))"
            case RuleCall():
                return self._call(plan.name)
            case Checked():
                if plan not in self._parts:
                    draw, about = self._function(plan.body, ""), (plan.token.pattern, plan.token.name)
                    self._lines.append(f"{draw} = matching({draw}, *{self._table(about)})")
                    self._parts[plan] = f"{draw}()"
                return self._parts[plan]
        argument = self._argument(plan)
        return f"{self._function(plan, argument)}({argument})"

    def _argument(self, plan: Plan) -> str:
        return "" if self._leading.isdisjoint(callees(plan)) else "depth"

    def _function(self, plan: Plan, argument: str) -> str:
        body = self._returning(plan)
        name = f"part{len(self._lines)}"
        self._define(f"{name}({argument})", body)
        return name

    def _pick(self, chances: Mapping[Any, float], number: str = "random()", scale: float = 1.0) -> str:
        """An expression for one of the keys, given a `number` that is uniform below `scale`."""
        values = list(chances)
        if len(values) == 1:
            return ascii(values[0])
        likeliest = max(values, key=chances.__getitem__)
        if chances[likeliest] > 0.4:
            # A comparison is quicker than a search.
            values.sort(key=lambda value: value != likeliest)
            table, edge = self._table(values), chances[likeliest] * scale
            rest = "1" if len(values) == 2 else self._search((chances[each] for each in values), "y", scale)
            return f"{table}[0 if (y := {number}) < {edge!r} else {rest}]"
        if not isclose(min(chances.values()), chances[likeliest], rel_tol=1e-12):
            return f"{self._table(values)}[{self._search(chances.values(), number, scale)}]"
        # The last value comes twice in case rounding carries the position past it.
        return f"{self._table([*values, values[-1]])}[floor({number} * {len(values) / scale!r})]"

    def _search(self, chances: Iterable[float], number: str, scale: float) -> str:
        edges = [edge * scale for edge in accumulate(chances)]
        return f"bisect({self._table(edges[:-1])}, {number})"


def _fixed_text(plan: Plan) -> str | None:
    return next(iter(plan.chances)) if isinstance(plan, Choices) and len(plan.chances) == 1 else None


def _indented(lines: list[str]) -> list[str]:
    return [f"    {line}" for line in lines or ["pass"]]
