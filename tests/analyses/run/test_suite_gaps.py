import re

import click
import pytest

from pfail.analyses.run.folder import write_folder
from pfail.analyses.run.summary import summarise
from pfail.analyses.run.text import describe_run
from pfail.render.terminal import as_text
from pfail.store.records import SuiteResult

BUSY = [1000, 500, 50, 5]


@pytest.fixture
def run(make_run):
    statuses = ("caught", "missed", "unreached", "missed", "caught")
    profiles = {"office": (BUSY, [600, 10, 390, 0, 1000]), "sale": (BUSY, [100, 400, 0, 0, 1000])}
    suite = SuiteResult(40, statuses, {0: 40, 1: 1, 2: 0, 3: 0}, ())
    return make_run(profiles, [0, 1, 2, 3, 0], set_apart=[4], suite=suite)


def test_the_weighted_score_is_the_share_of_failures_that_belong_to_caught_faults(run):
    suite = summarise(run).suite
    assert (suite.caught, suite.missed, suite.unreached, suite.score) == (1, 2, 1, 0.25)
    scores = {name: each.weighted_score for name, each in suite.profiles.items()}
    assert scores == pytest.approx({"office": 0.6, "sale": 0.2})


def test_a_thin_block_is_busy_in_use_and_rare_in_the_suite(run):
    blocks = summarise(run).suite.thin_blocks
    assert [(block.first_line, block.reach, block.tests) for block in blocks] == [(2, 0.5, 1), (3, 0.05, 0)]


def test_the_terminal_leads_with_what_gets_through(run):
    found, next_steps = describe_run(run, summarise(run))
    text = click.unstyle(as_text([*found, next_steps], 80))
    assert text.startswith("The suite lets through 3 of 4 faults, and 2 of those fail in use.\n")
    assert re.findall(r"^(F\d), (\w+):", text, flags=re.MULTILINE) == [("F1", "missed"), ("F2", "unreached")]
    assert "+total = 2\n  Failing input:\n    2 + 2" in text
    assert re.findall(r"^  pfail (\S+)", text, flags=re.MULTILINE)[0] == "write-tests"


def test_the_report_has_the_evidence_for_each_fault_that_gets_through(run):
    page = write_folder(run, page=True).report.read_text()
    assert re.findall(r'id="through-(\d)"', page) == ["1", "2"]
    assert page.index("The suite lets through 3") < page.index("Failing input")
