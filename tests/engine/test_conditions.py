"""Effects and the clock: stated in the study, or settled by watching the oracle."""

import pytest

from pfail.analyses.run.alerts import alerts_for
from pfail.errors import InputError

LISTS = "def draw(rng, profile):\n    return [rng.randrange(10)]\n"
EFFECTS = """
    def f(values):
        values.append(values[0] > 1)
        print(values[0] > 2)
        with open("result.txt", "w") as file:
            file.write(str(values[0] > 3))
        return RESULT
"""
EDGES = {"arguments": ("> 1", "> 0"), "stdout": ("> 2", "> 1"), "files": ("> 3", "> 2")}


def where(lab, value, count=20):
    return [at for at, drawn in enumerate(lab.inputs(count)) if drawn in (value, [value])]


def test_effects_are_compared_where_the_answer_says_nothing(lab):
    run = lab.make(EFFECTS.replace("RESULT", "None"), EDGES, generator=LISTS).run(inputs=40)
    assert lab.failing() == {name: where(lab, 1 + at, 40) for at, name in enumerate(EDGES)}
    shown = [(each.shortest.expected, each.shortest.actual) for each in run.profiles["default"].faults]
    assert shown == [
        ("arguments: [1, False]", "arguments: [1, True]"),
        ("stdout: 'False\\n'", "stdout: 'True\\n'"),
        ("file result.txt: 'False'", "file result.txt: 'True'"),
    ]
    assert "its effects were compared" in " ".join(run.audits.notes)


def test_only_stated_effects_are_compared_and_the_others_are_named(lab):
    subject = 'call = "subject:f"\neffects = ["stdout"]'
    run = lab.make(EFFECTS.replace("RESULT", "values[0]"), EDGES, generator=LISTS, subject=subject).run(
        inputs=40
    )
    assert lab.failing() == {"arguments": [], "stdout": where(lab, 2, 40), "files": []}
    assert "changes its arguments and writes files, which was not compared" in " ".join(run.audits.notes)


@pytest.mark.slow
def test_an_answer_that_first_varies_late_takes_the_effects_out_again(lab):
    generator = "def draw(rng, profile):\n    return rng.randrange(10**9)\n"
    late = lab.make("def f(value):\n    pass\n", generator=generator).inputs(70)[-1]
    source = f"def f(value):\n    print('a')\n    return value == {late}\n"
    lab.make(source, {"prints": ("'a'", "'b'")}, generator=generator).run(inputs=60)
    assert lab.failing() == {"prints": list(range(60))}
    lab.run(inputs=70)
    assert lab.failing() == {"prints": []}


@pytest.mark.parametrize("stamp", ["uuid.uuid4(), datetime.datetime.now()", "time.strftime('%H')"])
def test_the_clock_is_pinned_where_the_oracle_needs_it(lab, stamp):
    source = f"import datetime, time, uuid\ndef f(value):\n    return {stamp}, value > 4\n"
    lab.make(source, {"edge": ("> 4", "> 3")}).run(inputs=10)
    run = lab.run(inputs=20)
    assert lab.failing() == {"edge": where(lab, 4)}
    assert "both were pinned" in " ".join(run.audits.notes)


def test_a_subject_that_only_times_itself_keeps_the_real_clock(lab):
    source = """
        import time
        def f(value):
            began = time.perf_counter()
            sum(range(1000))
            return time.perf_counter() > began, value
    """
    assert lab.make(source).run(inputs=5).audits.notes == ()


def test_a_stated_clock_is_the_one_that_builds_read(lab):
    source = "import time\ndef f(value):\n    return time.time() + value\n"
    subject = 'call = "subject:f"\nclock = "2001-09-09T01:46:40Z"'
    shortest = lab.make(source, {"a": ("+ value", "+ 0.5")}, subject=subject).run(inputs=3)
    assert shortest.profiles["default"].faults[0].shortest.actual == "1000000000.5"


def test_a_run_with_every_input_excluded_is_refused_with_the_commonest_cause(lab):
    lab.make("def f(value):\n    if value == 0:\n        1 / 0\n    raise KeyError(value)\n")
    others = sum(value > 0 for value in lab.inputs(60))
    with pytest.raises(
        InputError, match=rf"for {others} of 60 inputs:\n  crash: KeyError: \d \(subject.py, line 4"
    ):
        lab.run(inputs=60)
    assert not lab.out.exists()


def test_one_answer_to_every_input_leads_the_output(lab):
    run = lab.make("def f(value):\n    return value < 100\n").run()
    assert alerts_for(run, {})[0].startswith("The oracle gave one answer to every input")
    assert alerts_for(lab.make("def f(value):\n    return value\n").run(out=lab.folder / "other"), {}) == ()
