import dataclasses
import re

import pytest

from pfail.analyses.run.folder import write_folder
from pfail.analyses.run.shaded_source import shaded_files
from pfail.store.records import BlockRecord

pytestmark = pytest.mark.filterwarnings("error")


def page_text(run):
    return " ".join(re.sub(r"<[^>]+>", " ", write_folder(run, page=True).report.read_text()).split())


@pytest.mark.parametrize(
    ("counts", "blocks", "options", "sentence"),
    [
        (([], []), [], {}, "too little data for a verdict"),
        (([0, 0], [0]), [0], {"inputs": 0, "excluded": 9}, "crashed or hung on 9 of 9 inputs"),
        (([9, 9], [(1, 4), 0]), [0, 1], {"stop_after": 1}, "4 inputs 0.00900"),
        (([90, 9], [(5, 41), 0]), [0, 1], {"stop_after": 5}, "5† 0.100"),
        (([9, 9], [0]), [0], {"set_apart": [0]}, "F0 sums.py:1 it does not import"),
    ],
)
def test_a_run_with_little_in_it_still_gets_a_page(make_run, counts, blocks, options, sentence):
    text = page_text(make_run({"default": counts}, blocks, **options))
    assert sentence in text
    assert not re.search(r"\b(nan|None|inf)\b(?! was)", text)


def test_page_says_where_faults_came_from_and_what_was_audited(make_run):
    run = make_run({"default": ([9, 9], [0, 0])}, [0, 1], left_out=("3f2a no longer reverts",))
    release = dataclasses.replace(run.faults[0], origin="release", provenance="0.4.1 to 0.4.2")
    drawn = dataclasses.replace(run.profiles["default"], independent=False)
    text = page_text(dataclasses.replace(run, faults=(release, run.faults[1]), profiles={"default": drawn}))
    for sentence in (
        "1 from a catalogue, 1 taken from differences between releases",
        "include features as well as fixes",
        "Origin: release, 0.4.1 to 0.4.2",
        "3f2a no longer reverts",
        "does not promise independent draws",
        "same count for every block on 50 inputs",
        "pfail run &#39;my sums.toml&#39; --seed 7",
    ):
        assert sentence in text


def test_a_stale_page_does_not_outlive_its_tables(make_run):
    run = make_run({"default": ([9], [])})
    page = write_folder(run, page=True).report
    assert page.exists()
    assert write_folder(run, page=False).report is None
    assert not page.exists()


def test_a_loop_is_no_riskier_than_the_code_around_it(make_run):
    (file,) = shaded_files(make_run({"a": ([1000, 50_000, 5], [])}), [])
    assert [each.shade for each in file.margins.values()] == ["x3", "x3", "x1"]
    assert [each.cells[0][0] for each in file.margins.values()] == ["x4", "x5", "x1"]


def test_each_line_is_shaded_by_its_block(make_run):
    text = '\ndef f(x):\n    y = """<\x0c\n    >"""\n\n    if x: return\n    z = 1\n'
    spans = [(2, 2, (2,)), (3, 6, (3, 6)), (6, 6, (6,)), (7, 7, (7,))]
    blocks = tuple(BlockRecord("sums.py", *span) for span in spans)
    run = make_run({"a": ([1, 50, 50, 0], [])}, startup=[0], sources={"sums.py": text}, blocks=blocks)
    (file,) = shaded_files(run, [])
    assert [each.shade for each in file.margins.values()] == ["", "startup", "x2", "x2", "", "x2", "never"]
    assert file.margins[6].cells == [("x2", "0.050 0.050"), ("x2", "0.036 0.036")]
    assert file.summary == "3 of 4 blocks ran, 100% of the risk"
    assert file.margins[7].cells == [("never", "0"), ("never", "")]
