import pytest

from pfail import InputError

SUBJECT = """
    import zlib
    def f(value):
        return {"packer": zlib.compressobj() if value > LIMIT else None}
"""


def test_the_oracle_stops_at_a_value_that_cannot_be_seen_into(lab):
    with pytest.raises(InputError, match=r'study.toml: .* zlib.Compress at answer\["packer"\]'):
        lab.make(SUBJECT.replace("LIMIT", "5")).run()


def test_in_a_faulty_build_it_is_a_wrong_answer(lab):
    lab.make(SUBJECT.replace("LIMIT", "99"), {"F1": ("99", "5")}).run()
    failing = [index for index, value in enumerate(lab.inputs()) if value > 5]
    assert lab.failing() == {"F1": failing}
    assert int(lab.table("faults.csv")[0]["wrong"]) == len(failing) > 0
