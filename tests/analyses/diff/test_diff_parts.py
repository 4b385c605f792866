import ast

import numpy as np
import pytest
from hypothesis import given
from hypothesis.extra.numpy import arrays

from pfail.analyses.diff.grouping import group_inputs
from pfail.analyses.diff.parts import find_parts
from pfail.blocks.finding import find_blocks

TEXT = '''\
LIMIT = 5
class Till:
    @cached
    def add(self, n=1):
        """Add."""
        try:
            if n: return 1
        except KeyError:
            return 2
        else:
            return 3
'''


@pytest.mark.parametrize(
    ("old", "new", "function", "first_lines"),
    [
        ("LIMIT = 5", "LIMIT = 6", "", [1]),
        ("@cached", "@other", "Till.add", [5]),
        ("n=1", "n=2", "Till.add", [5]),
        ("return 1", "return 0", "Till.add", [7, 7]),
        ("KeyError", "OSError", "Till.add", [9]),
    ],
)
def test_a_changed_line_leads_to_the_blocks_where_it_matters(old, new, function, first_lines):
    (part,) = find_parts({"a.py": TEXT}, {"a.py": TEXT.replace(old, new)})
    (numbers,) = part.today.blocks.values()
    blocks = find_blocks(ast.parse(TEXT))
    assert (part.function, [blocks[number].first_line for number in numbers]) == (function, first_lines)


@pytest.mark.parametrize(
    ("old", "new"), [("Add.", "Sum."), ("= 5", "= 5  # five\n"), ("return 3", "return (\n3)")]
)
def test_words_layout_and_a_new_file_name_are_no_change(old, new):
    assert find_parts({"a.py": TEXT}, {"b.py": TEXT.replace(old, new)}) == []


def test_a_harmless_part_that_all_inputs_reach_takes_none():
    reach = np.array([[1, 1, 1, 1, 1, 1, 1], [1, 1, 0, 0, 0, 0, 0], [0, 0, 1, 0, 0, 0, 0]], bool)
    groups = group_inputs(reach, np.arange(7) < 3)
    assert [(rows, np.flatnonzero(members).tolist()) for rows, members in groups] == [
        ([1], [0, 1]),
        ([2], [2]),
    ]


@given(arrays(bool, (4, 12)), arrays(bool, 12))
def test_each_changed_input_is_in_one_group_and_reaches_its_parts(reach, changed):
    reach = np.vstack([reach, np.ones(12, bool)])
    groups = list(group_inputs(reach, changed))
    assert (sum((members for _, members in groups), np.zeros(12, int)) == changed).all()
    assert all(reach[rows][:, members].all() for rows, members in groups)
