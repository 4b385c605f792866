import hashlib
import os
import pickle
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pfail.inputs.recipes import make_recipe
from pfail.study.loading import load_study

GRAMMAR = r"""
    start: item ("," item)* TAIL~0..30
    item: "(" start ")" -> nest | CNAME | SIGNED_NUMBER | ESCAPED_STRING | /[α-ω]{2,}|x\d/
    TAIL: "!"
    %import common (CNAME, SIGNED_NUMBER, ESCAPED_STRING)
    %ignore " "
"""
WEIGHTS = 'item.nest = 0.7\n"start.TAIL~" = 1.3'
FUNCTION = """
    import random
    import numpy.random
    POOL = [random.random() for _ in range(3)]
    def make(rng, profile):
        profile["seen"].append(rng.gauss(0, 1))
        return profile["seen"], random.choice(POOL), random.gauss(0, 1), float(numpy.random.rand())
"""
STRATEGY = """
    from hypothesis import strategies as st
    make = st.tuples(st.text(), st.integers(), st.recursive(st.floats(0, 9), st.lists, max_leaves=5))
"""
ELSEWHERE = """
import pickle, sys
from pfail.worker.drawing import make_drawer
draw = make_drawer(pickle.load(sys.stdin.buffer), seed=5, profile="use")
print(ascii([draw(index) for index in reversed(range(40))][::-1]))
print(*sorted({"lark", "pydantic", "dataclasses"} & set(sys.modules)))
"""


@pytest.fixture(params=["grammar", "function", "corpus", "strategy"])
def study(request, grammar_study, code_study, study_of, write):
    if request.param == "grammar":
        return grammar_study(GRAMMAR, WEIGHTS)
    if request.param == "function":
        return code_study(FUNCTION, profile="seen = []")
    if request.param == "strategy":
        return code_study(STRATEGY, "strategy")
    write("all.jsonl", "\n".join(map(str, range(1000))))
    return study_of('corpus = "all.jsonl"')


def test_another_process_draws_the_same_in_any_order_from_the_recipe_alone(study, drawer, tmp_path):
    given(st.text(), st.integers())(lambda text, number: None)()  # This fills Hypothesis's cache of literals.
    draw, recipe = drawer(study, seed=5), make_recipe(study, study.profiles["use"])
    expected = ascii([draw(index) for index in range(40)])
    for file in (*tmp_path.glob("*.lark"), *tmp_path.glob("*.jsonl")):
        file.unlink()
    done = subprocess.run(
        [sys.executable, "-c", ELSEWHERE],
        input=pickle.dumps(recipe),
        env={**os.environ, "PYTHONHASHSEED": "77"},
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        check=True,
    )
    inputs, heavy_modules = done.stdout.decode().splitlines()
    assert inputs == expected
    assert not heavy_modules or study.profiles["use"].generator.kind in ("function", "strategy")


def test_another_seed_gives_other_inputs(study, draws):
    assert draws(study, 10, seed=1) != draws(study, 10, seed=2)


def test_a_grammars_inputs_are_the_same_on_every_python(grammar_study, draws):
    # Recorded, not derived: if this changes, so do the inputs of every stored run.
    texts = draws(grammar_study(GRAMMAR, WEIGHTS), 300)
    assert hashlib.sha256(ascii(texts).encode()).hexdigest()[:16] == "30a44dc5f1de464e"


def test_the_digest_follows_what_is_drawn(grammar_study, study_of, write):
    def digest(study):
        return make_recipe(study, study.profiles["use"]).digest

    plain = digest(grammar_study('start: "a" | "b"'))
    assert digest(grammar_study('// A comment.\nstart:  "a"\n  | "b"', "start.a = 1")) == plain
    digests = [plain, digest(grammar_study('start: "a" | "c"'))]
    digests.append(digest(grammar_study('start: "a" | "b"', "start.a = 2")))
    digests.append(digest(grammar_study('start: "a" | "b"\n%ignore " "')))
    for lines in ('"1"\n"23"', '"12"\n"3"', "12\n3"):
        write("all.jsonl", lines)
        digests.append(digest(study_of('corpus = "all.jsonl"')))
    for profile in ("n = 1", "n = 1.0", "n = true"):
        digests += [digest(study_of(f'{kind} = "a:b"', profile)) for kind in ("function", "strategy")]
    assert len(set(digests)) == len(digests)


def test_profiles_with_the_same_weights_draw_different_inputs(write, draws):
    write("inputs.lark", GRAMMAR)
    text = '[subject]\ncall = "json:loads"\n[generator]\ngrammar = "inputs.lark"\n[profiles.a]\n[profiles.b]'
    study = load_study(write("two.toml", text))
    assert draws(study, 5, profile="a") != draws(study, 5, profile="b")
