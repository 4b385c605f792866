import ast

import pytest

from pfail.blocks.finding import block_at, find_blocks

PROGRAM = """\
'''A docstring.'''
import os
@decorate(1)
def f(a,
      b=default):
    global g
    a += 1
    while a:
        a -= 1
        continue
        dead = 1
    if a: one = 1; two = 2
    elif (b and
          a):
        return 1
    else:
        # a comment
        pass
    try:
        risky()
    except (KeyError,
            OSError):
        first()
    except ValueError: second()
    finally:
        last()
    match a:
        case [x] if guard:
            for y in x:
                work(
                    y,
                )
class Empty:
    'Only a docstring.'
"""
BLOCKS = find_blocks(ast.parse(PROGRAM))


def test_blocks_end_at_headers_and_jumps():
    assert [(block.first_line, block.last_line) for block in BLOCKS] == [
        (1, 5), (6, 7), (8, 8), (9, 10), (11, 11), (12, 12), (12, 12), (13, 14), (15, 15), (18, 18), (19, 19),
        (20, 20), (23, 23), (24, 24), (26, 26), (27, 27), (29, 29), (30, 32), (33, 33), (34, 34),
    ]  # fmt: skip


def test_steps_are_the_bodies_of_functions_and_loops():
    assert [block.first_line for block in BLOCKS if block.step] == [6, 9, 30]


def test_lines_are_the_statements_of_coverage_py(write):
    import coverage

    text = PROGRAM.replace("dead = 1", "")  # coverage.py leaves out what the compiler removes.
    _, statements, *_ = coverage.Coverage(data_file=None, config_file=False).analysis2(
        str(write("p.py", text))
    )
    assert sorted({line for block in find_blocks(ast.parse(text)) for line in block.lines}) == statements


@pytest.mark.parametrize(
    ("word", "owner"),
    [
        ("decorate", "'''A"),
        ("default", "'''A"),
        ("a += 1", "global"),
        ("a: one", "if a:"),
        ("two", "one ="),
        ("b and", "elif"),
        ("KeyError", "try"),
        ("OSError", "try"),
        ("ValueError", "try"),
        ("second", "second"),
        ("first", "first"),
        ("    first", "first"),
        ("[x]", "match"),
        ("guard", "match"),
        ("y,", "work"),
    ],
)
def test_a_place_belongs_to_the_block_entered_before_it(word, owner):
    def place(text):
        before = PROGRAM[: PROGRAM.index(text)].split("\n")
        return len(before), len(before[-1])

    block = BLOCKS[block_at(BLOCKS, *place(word))]
    assert (block.first_line, block.column) == place(owner)


@pytest.mark.parametrize("line", [16, 17, 25, 99])
def test_a_line_without_code_has_no_block(line):
    assert block_at(BLOCKS, line, 8) is None


def test_an_empty_module_has_no_block():
    assert find_blocks(ast.parse("# nothing\n")) == []


def test_a_while_test_that_opens_a_function_is_its_step():
    blocks = find_blocks(ast.parse("def f():\n while x: pass"))
    assert [block.step for block in blocks] == [False, True, True]


def test_a_position_that_other_code_left_on_a_shared_node_is_ignored(monkeypatch):
    shared = ast.parse("a").body[0].value.ctx
    monkeypatch.setattr(shared, "end_lineno", 50, raising=False)
    assert [block.last_line for block in find_blocks(ast.parse("if a:\n    pass\n"))] == [1, 2]
