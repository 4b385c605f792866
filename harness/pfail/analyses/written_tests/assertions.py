"""Choose the few facts that a test asserts."""

from collections.abc import Mapping, Sequence, Set

from pfail.worker.drafting.facts import Fact

_READABLE = 300
"""A whole result that is no longer than this is asserted as it is."""


def choose_assertions(
    facts: Sequence[Fact], broken: Mapping[int, Set[int]], subjects: Sequence[str]
) -> list[str]:
    """Cover each fault with a fact that it breaks, taking those that catch most for their cost first.

    `broken` gives the positions of each fault's broken facts. The `subjects` are asserted whole, if short.
    """
    wholes = tuple(f"{subject} {operator} " for subject in subjects for operator in ("==", "is"))
    chosen = {
        at for at, fact in enumerate(facts) if fact.source.startswith(wholes) and fact.cost <= _READABLE
    }
    left = [positions for positions in broken.values() if positions and not positions & chosen]
    while left:
        best = max(
            sorted(set[int]().union(*left)),
            key=lambda at: sum(at in positions for positions in left) ** 0.5 / facts[at].cost,
        )
        chosen.add(best)
        left = [positions for positions in left if best not in positions]
    return [facts[at].source for at in sorted(chosen)]
