import pytest

from pfail.worker.answers.outcomes import Likeness, same_outcome
from pfail.worker.answers.tokens import summarise
from pfail.worker.messages import Kind

CRASH = Kind.CRASH, "KeyError: <Row at 0x7f00aa10> (shop.py, line 3)"


def answer(number):
    return Kind.ANSWER, summarise([number], b"", keep_all=True)


@pytest.mark.parametrize(
    ("one", "other", "same"),
    [
        (CRASH, (Kind.CRASH, "KeyError: <Row at 0x7f00bb20> (shop.py, line 3)"), "ANY BY_TYPE BY_WORDS"),
        (CRASH, (Kind.CRASH, "KeyError (shop.py, line 4)"), "ANY BY_TYPE"),
        (CRASH, (Kind.CRASH, "ValueError: <Row at 0x7f00aa10> (shop.py, line 3)"), "ANY"),
        ((Kind.CRASH, "in observe, KeyError: 1"), (Kind.CRASH, "in observe, KeyError: 2"), "ANY BY_TYPE"),
        (CRASH, (Kind.HANG, "no answer in 1 seconds"), "ANY"),
        ((Kind.HANG, "out of steps"), (Kind.HANG, "no answer in 1 seconds"), "ANY BY_TYPE BY_WORDS"),
        (CRASH, answer(1.0), ""),
        (answer(1.0), answer(1.0 + 1e-12), "ANY BY_TYPE BY_WORDS"),
        (answer(1.0), answer(2.0), ""),
    ],
)
def test_how_alike_two_outcomes_are(one, other, same):
    for pair in ((one, other), (other, one)):
        assert [rule.name for rule in Likeness if same_outcome(*pair, 1e-9, rule)] == same.split()
