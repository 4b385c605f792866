import pytest

OLD = """
def size(value):
    return str(value)

def show(value):
    text = getattr(__import__("pfdemo"), "si" + "ze")(value)
    print()
    return text[0] if value > 6 else "small"

def check(value):
    return value < 2

def f(value):
    return show(value), check(value)
"""
# A refactoring whose halves share no name, and one fix.
NEW = (
    OLD.replace("return str(value)", "return [[str(value)]]")
    .replace("text[0] if", "text[0][0][0] if")
    .replace("value < 2", "value <= 2")
)


@pytest.mark.slow
def test_half_a_refactoring_is_set_apart_and_a_fix_is_not(lab, wheel):
    wheel("pfdemo", "1.0", OLD)
    wheel("pfdemo", "2.0", NEW)
    subject = 'call = "pfdemo:f"\nrequires = ["pfdemo==2.0"]'
    run = lab.make("", subject=subject, more='[faults]\nreleases = ["1.0"]\n').run(inputs=40)
    failing = {fault.line: fault for fault in run.faults if lab.failing()[fault.id]}
    assert failing.keys() == {8, 11}
    assert "the two releases answer alike" in failing[8].set_apart
    assert failing[11].set_apart is None
    assert lab.failing()[failing[11].id] == [at for at, value in enumerate(lab.inputs(40)) if value == 2]
