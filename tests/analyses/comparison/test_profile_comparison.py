import dataclasses

import numpy as np
import pytest

from pfail.analyses.comparison.api import compare
from pfail.analyses.comparison.text import describe_comparison
from pfail.errors import InputError
from pfail.render.markdown import as_markdown

#        startup, same, 4 times, half, lab only, field only, neither
LAB = [1, 1000, 100, 200, 50, 0, 0]
FIELD = [1, 1000, 400, 100, 0, 30, 0]
BLOCKS = [0, 1, 2, 2, 3, 4, 5, 6]
LAB_FAILURES = [100, 500, 50, 10, 40, 5, 0, 0]
FIELD_FAILURES = [100, 500, 200, 40, 20, 0, 30, 0]


@pytest.fixture
def run(make_run):
    return make_run({"lab": (LAB, LAB_FAILURES), "field": (FIELD, FIELD_FAILURES)}, BLOCKS, startup=[0])


@pytest.fixture
def two_runs(make_run, tmp_path):
    def one(folder, *counts):
        return make_run({"default": counts}, BLOCKS, startup=[0], folder=tmp_path / folder)

    return one("lab", LAB, LAB_FAILURES), one("field", FIELD, FIELD_FAILURES)


def test_s_is_the_mean_ratio_over_blocks_that_the_test_reached(run):
    there, back = compare(run)[0].changes
    assert (there.tested, there.used, there.factor) == ("lab", "field", pytest.approx((1 + 4 + 0.5 + 0) / 4))
    assert back.factor == pytest.approx((1 + 0.25 + 2 + 0) / 4)
    assert (there.largest_term.first_line, there.largest_share) == (3, pytest.approx(4 / 5.5))
    assert [(block.first_line, block.rate) for block in there.untested] == [(6, 0.03)]
    assert [block.first_line for block in back.untested] == [5]


def test_a_steady_pfail_predicts_every_rate(run):
    change = compare(run)[0].changes[0]
    assert [each.predicted for each in change.predictions] == pytest.approx([0.1, 0.5, 0.2, 0.04, 0.02, 0])
    assert change.score.predicted_error == pytest.approx(1)
    assert change.score.unchanged_error == pytest.approx((4 * 4 * 2 * 10) ** (1 / 6))
    assert (change.score.closer, change.score.farther, change.unforeseen) == (4, 0, ("F6",))


def test_the_surest_large_move_comes_first(run):
    (comparison,) = compare(run)
    assert [(move.line, move.ratio.value) for move in comparison.blocks] == [(3, 4), (4, 0.5), (2, 1)]
    assert [move.fault for move in comparison.faults[:3]] == ["F6", "F2", "F3"]
    # Katz's interval for 400 against 100 in 1,000, which ours should be close to with counts so large.
    katz = 4 * np.exp(np.array([-1.96, 1.96]) * np.sqrt(1 / 400 + 1 / 100 - 2 / 1000))
    assert (comparison.blocks[0].ratio.low, comparison.blocks[0].ratio.high) == pytest.approx(katz, rel=0.02)
    text = as_markdown(describe_comparison(comparison, rows=1))
    assert "S is unbounded: use reaches 1 block that the test did not" in text
    assert "| F6 sums.py:6 | under 0.0037 | 0.0300 (0.0203 to 0.0426) | over 5.5 |" in text


def test_two_runs_compare_as_two_profiles_do(run, two_runs):
    (apart,), (together,) = compare(*two_runs), compare(run)
    assert (apart.first, apart.second) == ("lab/default", "field/default")
    assert (apart.blocks, apart.faults, apart.pfail) == (together.blocks, together.faults, together.pfail)


def test_faults_are_matched_by_id_and_edit(two_runs):
    lab, field = two_runs
    result = field.profiles["default"]
    changed = dataclasses.replace(field.faults[1], diff="another edit")
    field = dataclasses.replace(
        field,
        faults=(field.faults[0], changed, *field.faults[2:])[::-1],
        profiles={"default": dataclasses.replace(result, faults=result.faults[::-1])},
    )
    (comparison,) = compare(lab, field)
    assert {move.fault: move.second.value for move in comparison.faults} == {
        f"F{position}": FIELD_FAILURES[position] / 1000 for position in (0, 2, 3, 4, 5, 6)
    }
    assert "2 faults" in comparison.notes[0]


def test_what_cannot_be_compared_is_refused(run, two_runs):
    lab, field = two_runs
    edited = dataclasses.replace(field, sources={"sums.py": "pass\n"})
    for arguments, options, cause in [
        ([lab], {}, "only one profile"),
        ([run], {"profiles": "lab"}, "Name another with --profile"),
        ([run], {"profiles": ["lab", "feild"]}, "no profile 'feild'.*lab and field"),
        ([run, lab], {"profiles": ["lab"]}, "names no profile of"),
        ([lab, lab], {}, "given twice"),
        ([lab, edited], {}, "different source: sums.py differs"),
        ([run], {"plot": "plot.gif"}, "SVG or PNG"),
    ]:
        with pytest.raises(InputError, match=cause):
            compare(*arguments, **options)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("counts", "options", "sentence"),
    [
        ((LAB, [(1, 9)] * 8), {"stop_after": 1}, "only the blocks are compared"),
        (([0] * 7, [0] * 8), {"inputs": 0}, "There is no factor S"),
    ],
)
def test_missing_rates_get_a_sentence(make_run, tmp_path, counts, options, sentence):
    run = make_run({"a": counts, "b": counts}, BLOCKS, **options)
    (comparison,) = compare(run, plot=tmp_path / "plot.svg")
    assert (comparison.pfail, comparison.faults, comparison.changes[0].score) == (None, (), None)
    assert sentence in as_markdown(describe_comparison(comparison, rows=5))
