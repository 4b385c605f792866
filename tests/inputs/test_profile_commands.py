import json

import pytest
from click.testing import CliRunner

from pfail.cli import main
from pfail.errors import InputError
from pfail.inputs.grammar import forests
from pfail.inputs.profiles import learn_profile, list_profiles
from pfail.study.loading import load_study

ORDERS = """
    start: item ("," item)* note?
    item: "book" -> book | "pen" -> pen | "ink" colour -> ink
    colour: "red" | "blue"
    note: "!"~1..4
    %ignore " "
"""


def pfail(*args):
    return CliRunner().invoke(main, ["profile", *map(str, args)])


@pytest.fixture
def learn(write, grammar_study):
    def learn(grammar, texts):
        samples = write("samples.jsonl", "\n".join(map(json.dumps, texts)))
        return learn_profile(grammar_study(grammar), samples, name="field")

    return learn


def test_show_lists_default_value_and_share(grammar_study):
    result = pfail("show", grammar_study(ORDERS, "item.book = 8").file)
    rows = [" ".join(line.split()) for line in result.stdout.splitlines()]
    assert result.exit_code == 0
    assert 'item.book "book" weight 1 8 (80%)' in rows
    assert "start.note? note? chance 0.5 0.5" in rows
    assert 'note.BANG~ "!"~1..4 mean 2.5 2.5' in rows


def test_show_lists_the_keys_even_when_one_is_mistyped(grammar_study):
    result = pfail("show", grammar_study(ORDERS, "item.bok = 8").file)
    assert result.exit_code == 2
    assert "item.pen" in result.stdout
    assert 'Did you mean "item.book"?' in result.stderr


def test_show_gives_a_functions_settings_as_json(study_of):
    study = study_of('function = "a:b"', "size.most = 3\nsince = 2020-01-02")
    keys = json.loads(pfail("show", study.file, "--json").stdout)["profiles"]["use"]["keys"]
    assert {key["key"]: key["value"] for key in keys} == {"size.most": 3, "since": "2020-01-02"}
    assert "size.most" in pfail("show", study.file).stdout


def test_an_unknown_profile_is_explained(grammar_study):
    with pytest.raises(InputError, match=r"no profile named usee. Did you mean use\?"):
        list_profiles(grammar_study(ORDERS), profile="usee")


def test_learned_weights_are_the_counts_of_unambiguous_samples(learn):
    learned = learn(ORDERS, ["book", "book", " book , pen,book!", "pen, book, book !! !"])
    assert learned.weights == {
        "start.item*": 1,
        "start.note?": 0.5,
        "note.BANG~": 2,
        "item.book": 0.75,
        "item.pen": 0.25,
        "item.ink": 0,
    }
    assert learned.observations["item.book"] == 8
    assert (learned.parsed, learned.ambiguous, learned.unparsed) == (4, 0, ())


def test_samples_that_do_not_parse_are_listed_and_left_out(learn):
    learned = learn(ORDERS, ["pen", "book, cup", "book,", 7])
    assert [(each.place, each.reason[:48]) for each in learned.unparsed] == [
        ("samples.jsonl, line 2", "nothing fits at its line 1, column 7: 'cup'"),
        ("samples.jsonl, line 3", "it ends too soon"),
        ("samples.jsonl, line 4", "it is not text; in JSON Lines, write each sample"),
    ]
    assert learned.weights["item.book"] == 0


def test_ambiguous_samples_are_shared_by_likelihood(learn):
    # P(a) = w / 2 and P(c) = (1 - w) / 2, whatever share the ambiguous b has: so w = 3 / (3 + 1).
    learned = learn("start: /[ab]/ -> first | /[bc]/ -> second", [*"aaabbbbc"])
    assert learned.weights == {"start.first": 0.75, "start.second": 0.25}
    assert learned.ambiguous == 4


@pytest.mark.parametrize(
    ("grammar", "texts", "expected"),
    [
        ('start: start "+" start -> add | "1"', ["1+1+1+1+1+1", "1"], {"start.add": 5 / 12}),
        ('start: start "x" -> more | -> none', ["x" * 3000], {"start.none": 1 / 3001}),
        ('start: "x" start -> more | "."', ["x" * 3000 + "."], {"start.DOT": 1 / 3001}),
        ('start: start -> same | "x"', ["x"], {"start.x": 1}),
        ('start: gap*\ngap: "x"?', ["xxx", "x"], {"start.gap*": 2, "gap.x?": 1}),
        ('start: "select"i | "drop"i', ["SELECT\n", "Select"], {"start.select": 1}),
        ('start: /[a-z]+/ "s" -> plural | "1"', ["cats"], {"start.plural": 1}),
        ('start: W\nW: ("a" | "b")+', ["aab", "a"], {"W.a+": 2, "W.b": 0.25}),
        ('start: l{"a"} l{"b"}\nl{x}: x+', ["aaab"], {"l.x+": 2}),
        ('start: "a"? "b"', ["ab"] * 30_000 + ["b"], {"start.a?": 30_000 / 30_001}),
    ],
    ids=lambda value: str(value)[:25],
)
def test_awkward_grammars_are_learned(learn, grammar, texts, expected):
    weights = learn(grammar, texts).weights
    for key, value in expected.items():
        assert weights[key] == pytest.approx(value, rel=5e-4)
        assert (weights[key] == 1) == (value == 1)


def test_a_sample_with_too_many_readings_is_listed(learn, monkeypatch):
    monkeypatch.setattr(forests, "MAX_WORK", 5000)
    (unparsed,) = learn('start: start start | "x"', ["x", "x" * 500]).unparsed
    assert "too ambiguous" in unparsed.reason


def test_learning_needs_a_grammar_and_a_sample_that_fits(learn, study_of, tmp_path):
    with pytest.raises(InputError, match=r"none of the 1 samples fits inputs\.lark"):
        learn(ORDERS, ["cup"])
    with pytest.raises(InputError, match="this study has none"):
        learn_profile(study_of('function = "a:b"'), tmp_path, name="field")


@pytest.mark.parametrize("name", ["field", 'the "field", v1.2'])
@pytest.mark.parametrize("shared", [True, False])
def test_the_printed_profile_can_be_appended_to_the_study(
    write, study_of, grammar_study, draws, name, shared
):
    file = grammar_study(ORDERS).file
    if not shared:
        study_of('function = "a:b"', 'generator.grammar = "inputs.lark"')
    write("logs/bad.txt", "cup")
    result = pfail("learn", file, write("logs/one.txt", "ink red!\n").parent, "--name", name)
    assert result.exit_code == 0
    assert "bad.txt: nothing fits" in result.stderr
    file.write_text(file.read_text().rstrip() + result.stdout)
    assert set(draws(load_study(file), 20, profile=name)) == {"ink red!"}
