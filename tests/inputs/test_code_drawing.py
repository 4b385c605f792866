import subprocess
import sys

import pytest

from pfail.errors import InputError
from pfail.inputs.recipes import make_recipe

STRATEGIES = "from hypothesis import assume, strategies as st\n"


def test_a_function_finds_its_keys_under_either_spelling(code_study, draws):
    source = 'def make(rng, profile): return profile["item"]["book"], profile["size.most"]'
    assert draws(code_study(source, profile='"item.book" = 8\nsize.most = 3'), 1) == [(8, 3)]


def test_the_shared_random_stream_is_not_the_functions_own(code_study, draws):
    source = "import random\ndef make(rng, profile): return rng.random(), random.random()"
    numbers = [number for pair in draws(code_study(source), 100) for number in pair]
    assert len(set(numbers)) == 200


def test_making_a_recipe_does_not_import_the_users_module(code_study):
    study = code_study("raise SystemExit")
    assert make_recipe(study, study.profiles["use"]).independent
    assert "own_generator" not in sys.modules


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("def maker(rng, profile): ...", r"own_generator has no make. Did you mean maker\?"),
        ("def make(rng): ...", r"cannot be called as make\(rng, profile\)"),
        ("make = 3", r"cannot be called"),
        ("def make(rng, profile): yield 1", r"yields or is async"),
        ("async def make(rng, profile): ...", r"yields or is async"),
        ("import uuid\ndef make(rng, profile): return uuid.uuid4()", r"two different values for input 0"),
        ("seen = []\ndef make(rng, profile):\n    seen.append(1)\n    return seen", r"two different values"),
    ],
)
def test_a_mistake_in_a_function_is_explained(code_study, draws, source, message):
    with pytest.raises(InputError, match=message):
        draws(code_study(source), 1)


def test_a_missing_module_is_told_apart_from_one_that_fails_to_import(study_of, code_study, drawer):
    with pytest.raises(InputError, match="there is no module absent_generator"):
        drawer(study_of('function = "absent_generator:make"'))
    with pytest.raises(ModuleNotFoundError, match="absent_library"):
        drawer(code_study("import absent_library"))


@pytest.mark.parametrize(
    ("source", "profile", "expected"),
    [
        ("make = st.sampled_from('ab')", "", {"a", "b"}),
        ("def make(profile): return st.integers(1, profile['most'])", "most = 3", {1, 2, 3}),
        ("make = st.integers(0, 5).filter(lambda n: n % 2)", "", {1, 3, 5}),
        (
            "@st.composite\ndef make(draw):\n    n = draw(st.integers(0, 3))\n    assume(n)\n    return n",
            "",
            {1, 2, 3},
        ),
        ("make = st.builds(complex, st.just(1), st.booleans())", "", {1, 1 + 1j}),
    ],
)
def test_each_form_of_strategy_draws(code_study, draws, source, profile, expected):
    study = code_study(STRATEGIES + source, "strategy", profile)
    assert set(draws(study, 60)) == expected
    assert not make_recipe(study, study.profiles["use"]).independent


@pytest.mark.parametrize(
    ("source", "profile", "message"),
    [
        ("make = 3", "", r"gives 3, which is not a Hypothesis strategy"),
        ("make = st.integers()", "most = 3", r"cannot see the profile's keys \(most\)"),
        ("make = st.nothing()", "", r"gave no value in 1,000 tries"),
        ("def make(rng, profile): ...", "", r"cannot be called as make\(profile\)"),
    ],
)
def test_a_mistake_in_a_strategy_is_explained(code_study, draws, source, profile, message):
    with pytest.raises(InputError, match=message):
        draws(code_study(STRATEGIES + source, "strategy", profile), 1)


def test_a_strategy_without_hypothesis_says_what_to_install(code_study, drawer, monkeypatch):
    monkeypatch.setitem(sys.modules, "hypothesis.control", None)
    with pytest.raises(InputError, match="pip install --upgrade hypothesis"):
        drawer(code_study("", "strategy"))


def test_hypothesis_keeps_its_files_in_the_cache(code_study, tmp_path, tmp_path_factory, monkeypatch):
    study = code_study(STRATEGIES + "make = st.characters(categories=['Lu'])", "strategy")
    before = sorted(tmp_path.iterdir())
    cache = tmp_path_factory.mktemp("cache")
    monkeypatch.setenv("PFAIL_CACHE", str(cache))
    command = [sys.executable, "-B", "-m", "pfail", "generate", study.file, "--inputs", "1"]
    subprocess.run(command, cwd=tmp_path, check=True)
    assert sorted(tmp_path.iterdir()) == before
    assert list(cache.rglob("charmap*"))
