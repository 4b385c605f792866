import json
import re
from importlib.resources import files

import pytest
from lark import Lark

from pfail.inputs.profiles import list_profiles

JSON = r"""
    start: value
    value: object | array | ESCAPED_STRING | SIGNED_NUMBER | "true" | "null"
    array: "[" [value ("," value)*] "]"
    object: "{" [pair ("," pair)*] "}"
    pair: ESCAPED_STRING ":" value
    %import common (ESCAPED_STRING, SIGNED_NUMBER, WS)
    %ignore WS
"""


@pytest.mark.parametrize(
    ("grammar", "language"),
    [
        ('start: "a" ["b"] ("c" | "d")', {"ac", "ad", "abc", "abd"}),
        ('start: "a"~2 "b"~0..2', {"aa", "aab", "aabb"}),
        ('start: "a" |', {"a", ""}),
        ('start: "Select"i', {"Select"}),
        ('start: A\nA: "a".."c" B?\nB: "!"', {"a", "b", "c", "a!", "b!", "c!"}),
        ("start: /(ab|c){1,2}/", {"ab", "c", "abab", "abc", "cab", "cc"}),
        (r"start: /[^\x00-|]/", {"}", "~"}),
        (r"start: /(?!b)[a-c]/", {"a", "c"}),
        (r"start: /(['*])x\1/", {"'x'", "*x*"}),
        (r'start: /a(?=\()/ "("', {"a("}),
        (r"start: /^a\b$/", {"a"}),
        (r"start: /a b # note" + "\n c/x", {"abc"}),
        (
            r'start: "{x}\\ \"\n" /[\ud7ff-\ue000]/ "' + "'''" + '"',
            {f"{{x}}\\ \"\n{c}'''" for c in "\ud7ff\ue000"},
        ),
        ('start: two{"a"} two{b}\ntwo{x}: x x\nb: "b" | "c"', {"aabb", "aabc", "aacb", "aacc"}),
        ('start: wrap{wrap{"a"}}\nwrap{x}: "(" x ")"', {"((a))"}),
        ('start: a B\na: "1"\nB: "x"\n%extend a: "2"\n%override B: "y"', {"1y", "2y"}),
        ('?start: _a b\n_a: "a"\n!b.2: "b"', {"ab"}),
    ],
)
def test_draws_the_whole_language_and_nothing_else(grammar_study, draws, grammar, language):
    assert set(draws(grammar_study(grammar), 200)) == language


def test_imports_from_a_neighbouring_grammar(grammar_study, draws, write):
    write("parts/units.lark", 'length: digit unit\ndigit: "1"\nunit: "m" -> metre | "ft" -> foot')
    study = grammar_study(
        "start: length\n%import .parts.units.length", "parts__units__unit.parts__units__foot = 0"
    )
    assert set(draws(study, 30)) == {"1m"}


def test_many_alternatives_and_deep_brackets(grammar_study, draws):
    many = " | ".join(f'"{number}:" "x"*' for number in range(300))
    deep = '("(" ' * 50 + "many" + ' ")")+' * 50
    means = "\n".join(f'"start.many+{f"#{n}" * (n > 1)}" = 1.001' for n in range(1, 51))
    texts = draws(grammar_study(f"start: {deep}\nmany: {many}", means), 3000)
    assert {int(re.match(r"\({50}(\d+):x*\)", text)[1]) for text in texts} == set(range(300))


@pytest.mark.parametrize("parser", ["lalr", "earley"])
def test_lark_parses_what_is_drawn(grammar_study, draws, parser):
    lark = Lark(JSON, parser=parser)
    texts = draws(grammar_study(JSON), 150)
    assert all(lark.parse(text) for text in texts)
    assert any("\\" in text for text in texts)


def test_lark_parses_grammars_drawn_from_its_own_grammar(grammar_study, draws):
    grammar = (files("lark") / "grammars/lark.lark").read_text()
    lark = Lark(grammar)
    texts = [text for text in draws(grammar_study(grammar, '"start._item*" = 0.5'), 60) if len(text) < 100]
    assert len(texts) > 30
    assert all(lark.parse(text) for text in texts)


@pytest.mark.parametrize(
    ("start", "text"),
    [
        ('"if" NAME "(" NAME "," NUMBER ")"', "if x(x,1)"),
        ('"<" "=" "<="', "< =<="),
        ('NUMBER "." NUMBER', "1 .1"),
        ('"/" "/" NAME', "/ /x"),
        ('NAME "_"', "x _"),
        ('NAME " " NAME', "x x"),
    ],
)
def test_ignored_space_stands_only_where_tokens_would_run_together(grammar_study, draws, start, text):
    grammar = f"""
        start: {start}
        NAME: "x" "_"*
        NUMBER: "1" ".1"?
        %import common (WS, CPP_COMMENT)
        %ignore WS
        %ignore CPP_COMMENT
    """
    keys = {"NAME": '"NAME.UNDERSCORE*" = 0', "NUMBER": '"NUMBER.1?" = 0'}
    profile = "\n".join(setting for name, setting in keys.items() if name in start)
    assert draws(grammar_study(grammar, profile), 1) == [text]


def test_supercritical_weights_end_and_say_that_they_were_bent(grammar_study, drawer):
    draw = drawer(grammar_study('start: "(" start start start ")" -> grow | "x"', "start.grow = 1000"))
    for index in range(3):
        text, bent = draw(index)
        assert bent
        assert 20_000 < len(text) < 50_000
        assert text.count("x") == 2 * text.count("(") + 1


def test_bent_means_exactly_that_the_depth_limit_was_met(grammar_study, drawer):
    draw = drawer(grammar_study('start: "a" start -> more | "."', "start.more = 99"))
    results = [draw(index) for index in range(2000)]
    assert all(bent == (text == "a" * 100 + ".") for text, bent in results)
    assert sum(bent for _, bent in results) / 2000 == pytest.approx(0.99**100, abs=0.04)


def test_the_way_out_of_recursion_keeps_to_weights_of_zero(grammar_study, drawer):
    grammar = 'start: "[" start+ "]" -> nest | "never" | leaf\nleaf: "<" start? ">"'
    draw = drawer(grammar_study(grammar, 'start.never = 0\nstart.nest = 50\n"start.start+" = 500'))
    text, bent = draw(0)
    assert bent
    assert "never" not in text
    assert len(text) < 1_000_000


def test_keys_are_named_after_alias_or_first_word(grammar_study):
    study = grammar_study("""
        start: item ("," _gap item)* ["GROUP BY " item] item? item? "-"? _gap? CODE list{item}
        item: book | "b" book -> book | "c" -> book | ("ASC" | "<=") | /x/ |
        book: INT~1..3 INT~2
        list{x}: x+
        _gap: " "
        CODE: LETTER+ | INT
        %import common (INT, LETTER)
    """)
    (listing,) = list_profiles(study)
    assert {key.key: key.default for key in listing.keys} == {
        "start.item*": 1,
        "start.GROUP?": 0.5,
        "start.item?": 0.5,
        "start.item?#2": 0.5,
        "start.MINUS?": 0.5,
        "start._gap?": 0.5,
        **dict.fromkeys(["item.book#3", "item.book", "item.book#2", "item.ASC", "item.ASC#2"], 1),
        **dict.fromkeys(["item.LESSTHAN_EQUAL", "item.pattern", "item.empty"], 1),
        "book.INT~": 2,
        "list.x+": 2,
        "CODE.LETTER": 1,
        "CODE.LETTER+": 3,
        "CODE.INT": 1,
    }


def test_an_alias_weighs_every_alternative_that_bears_it(grammar_study, draws):
    grammar = 'start: "a" -> letter | "b" -> letter | "1"'
    assert set(draws(grammar_study(grammar, "start.letter = 0"), 40)) == {"1"}
    assert set(draws(grammar_study(grammar, 'start.letter = 0\n"start.letter#2" = 1'), 40)) == {"b", "1"}


def test_chances_and_means_at_their_limits_are_certain(grammar_study, draws):
    grammar = 'start: "a"? "b"? "c"* "d"+ "e"~1..3 "f"~1..3'
    values = {"a?": 1, "b?": 0, "c*": 0, "d+": 1, "e~": 3, "f~": 1}
    profile = "\n".join(f"{json.dumps(f'start.{key}')} = {value}" for key, value in values.items())
    assert set(draws(grammar_study(grammar, profile), 30)) == {"adeeef"}
