"""Sparse probes: increments on a few edges of each scope, from which all its blocks' counts follow.

They run about a third as often as direct probes. But a function's counts add up only once it has returned,
raised or been suspended. A reading taken in the middle is made good by the next one.
"""

import ast
from collections import defaultdict

from pfail.blocks.direct import add_direct_probe
from pfail.blocks.finding import SCOPES, Site, find_sites
from pfail.blocks.flow import Edge, Flow, Item, Watch
from pfail.blocks.reading import make_meter
from pfail.blocks.solving import Event, Solution, solve
from pfail.blocks.trees import on_line

METER = "\0pfail meter\0"
"""The placeholder constant that stands for `SparseProbes.meter`."""

_NO_LINE = -1
_CHAINED = 16


class SparseProbes:
    """Puts probes into a tree whose blocks are numbered from `first`. `read` is as `make_meter` describes.

    `room` is how deeply handlers may be nested. With none, no edge's count is derived from another's, and the
    counts are right at every moment. A scope whose flow cannot be followed gets direct probes.
    """

    def __init__(self, tree: ast.Module, first: int, room: int) -> None:
        self._slots: dict[Edge, str] = {}
        self._events: list[tuple[Solution, Event]] = []
        sites = dict(enumerate(find_sites(tree), first))
        runs: dict[int, list[tuple[int, Site]]] = defaultdict(list)
        for number, site in sites.items():
            runs[id(site.body)].append((number, site))
        scopes = {id(site.body): site.body for site in sites.values() if isinstance(site.owner, SCOPES)}
        solutions = []
        for body in scopes.values():
            flow = Flow(body, runs, room)
            if flow.is_complete:
                solutions.append(solve(flow))
                self._add_probes(flow, solutions[-1])
            else:
                for number in flow.entries:
                    add_direct_probe(sites[number], number)
        if tree.body and tree.body[0].lineno == _NO_LINE:  # Python 3.14 starts `__annotate__` on that line.
            vars(tree.body[0]).update(lineno=1, end_lineno=1)
        self.meter, self.read = make_meter(solutions, self._slots, self._events)

    def _add_probes(self, flow: Flow, solution: Solution) -> None:
        probes: dict[Event, str] = {}
        for event in solution.counted:
            if isinstance(event, Edge) and not event.is_rare:
                slot = self._slots[event] = f"p{len(self._slots)}"
                probes[event] = f"{METER!r}.{slot} = {METER!r}.{slot} + 1"
            else:
                number = len(self._events)
                self._events.append((solution, event))
                probes[event] = f"{METER!r}.rare[{number}] += 1; {METER!r}.seen[{number}] = None"
        for body, items in flow.bodies:
            body[:] = _statements(items, probes)


def _statements(items: list[Item], probes: dict[Event, str]) -> list[ast.stmt]:
    statements: list[ast.stmt] = []
    rest, depth = statements, 0
    for item in items:
        if isinstance(item, Edge):
            rest += on_line(ast.parse(probes[item]), item.line).body if item in probes else []
        elif not isinstance(item, Watch):
            rest.append(item)
        elif item.number not in probes:
            rest += _statements(item.items, probes)
        else:
            # The handler calls nothing, so it works at the recursion limit, and adds nothing to a traceback.
            handler = ast.ExceptHandler(None, None, ast.parse(f"{probes[item.number]}; raise").body)
            watch = on_line(ast.Try([], [], [], []), _NO_LINE)  # With a line, `try` costs an instruction.
            watch.body, watch.handlers = _statements(item.items, probes), [on_line(handler, item.line)]
            rest.append(watch)
            # Going on in its `else` saves Python 3.11 a jump over the handler.
            rest, depth = (watch.orelse, depth + 1) if depth < _CHAINED else (statements, 0)
    return statements
