import math
import textwrap

import pytest

from pfail.analyses.structure.branch_points import branch_point_lines
from pfail.analyses.structure.branching_tree import (
    PUBLISHED_CONSTANT,
    published_sigma,
    simulate_tree,
    tree_depth,
)

PUBLISHED = {
    10**3: [2.66, 2.17, 1.53, 0.00],
    10**4: [3.07, 2.66, 2.17, 1.53],
    10**5: [3.43, 3.07, 2.66, 2.17],
    10**6: [3.76, 3.43, 3.07, 2.66],
    10**7: [4.06, 3.76, 3.43, 3.07],
}


@pytest.mark.parametrize("branches", PUBLISHED)
def test_published_table(branches):
    sigmas = [published_sigma(tree_depth(branches, beads)) for beads in (1, 10, 100, 1000)]
    assert [round(sigma, 2) for sigma in sigmas] == PUBLISHED[branches]


def test_published_constant_and_prepro():
    assert round(PUBLISHED_CONSTANT, 4) == 0.8414
    assert [round(published_sigma(tree_depth(600, beads)), 2) for beads in (10, 1)] == [2.05, 2.56]


def test_simulation_bears_out_the_exact_constant_and_the_published_tallest_decade():
    levels = simulate_tree(20, seed=0)
    for level in levels:
        assert level.sigma == pytest.approx(math.sqrt(level.depth), rel=0.02)
        assert level.mu == pytest.approx(-level.depth, rel=0.02)
    assert max(levels[-1].decades) == pytest.approx(0.916 / math.sqrt(20), rel=0.04)


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        ("if a:\n  b\nelif c:\n  d\nelse:\n  e", [1, 3]),
        ("while a:\n  for b in c:\n    d", [1, 2]),
        ("while True:\n  if a: break", [2]),
        ("async def f():\n  async for a in b: c", [2]),
        ("try:\n  a\nexcept B:\n  c\nexcept D:\n  e\nfinally:\n  f", [1, 1]),
        ("match a:\n  case 1: b\n  case c if d: e\n  case 2 | _: f", [1, 1]),
        ("a = [b or c for d in e if f] if g else '\\d'", []),
    ],
)
def test_branch_points(text, lines):
    assert branch_point_lines(textwrap.dedent(text)) == lines
