from pfail.blocks.constants import bind


def run(text, replacements):
    names = {}
    exec(bind(compile(text, "p.py", "exec"), replacements), names)
    return names


def test_nested_code_gets_the_object_and_no_name():
    seen = []
    names = run("class C:\n def f(self): return lambda: 'here'.append(1)\nC().f()()", {"here": seen})
    assert seen == [1]
    assert set(names) == {"__builtins__", "C"}


def test_equal_constants_of_another_type_stay():
    names = run("a = 1000; b = 1000.0", {1000: "swapped"})
    assert repr([names[name] for name in "ab"]) == "['swapped', 1000.0]"
