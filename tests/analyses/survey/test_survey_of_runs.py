"""`survey` on runs whose counts the tests state."""

import dataclasses

import pytest

from pfail.analyses.bounds.api import bound
from pfail.analyses.run.summary import summarise
from pfail.analyses.survey.api import survey
from pfail.analyses.survey.conclusions import what_follows
from pfail.errors import InputError


def test_survey_rows_are_each_runs_own_results(model_run, run_of, tmp_path):
    other = run_of([10] * 6, name="a|b_*", folder=tmp_path / "other", sources={"sums.py": "if a: b\n" * 64})
    result = survey([model_run, other], page=tmp_path / "survey.md")
    summary = summarise(model_run).profiles["sale"]
    row = result.rows[1]
    assert (row.lognormal, row.typicality, row.pfail) == (
        summary.lognormal,
        summary.typicality,
        summary.pfail,
    )
    assert row.bounds == bound(model_run, profile="sale").checks
    exceeded = sum(not row.bounds["holder"].held for row in result.rows)
    assert f"exceeded, at some t, in {exceeded} of 3 profiles" in " ".join(result.follows)
    assert "where real faults sit is untested" in " ".join(result.follows)
    page = (tmp_path / "survey.md").read_text()
    assert "](survey.svg)" in page
    assert r"| a\|b\_\* | office |" in page
    assert "sums/sale" in (tmp_path / "survey.svg").read_text()


def test_survey_tests_historical_faults_apart_from_seeded_ones(model_run):
    faults = [
        dataclasses.replace(fault, origin="git") if at < 15 else fault
        for at, fault in enumerate(model_run.faults)
    ]
    result = survey([dataclasses.replace(model_run, faults=tuple(faults))])
    assert result.rows[0].origins == {"catalogue": 25, "git": 15}
    assert result.rows[0].historical.faults <= 15 < result.rows[0].typicality.faults
    assert "For historical faults" in " ".join(result.follows)


def test_survey_counts_profiles_without_a_verdict_among_all(model_run):
    row = survey([model_run]).rows[0]
    rows = [
        dataclasses.replace(row, verdicts=dict.fromkeys(row.verdicts, verdict))
        for verdict in ["rejected"] * 5 + ["undecided"] * 2 + ["not rejected"]
    ]
    assert " ".join(what_follows(rows)).count("rejected in 5 of 8 profiles, and undecided in 2.") == 4


def test_survey_of_a_run_with_nothing_to_fit_claims_nothing(make_run):
    result = survey([make_run({"office": ([5, 5], [])})])
    assert result.follows[0] == "No profile ran enough blocks at distinct rates to give σ."
    assert (result.rows[0].lognormal, result.rows[0].exact_range, result.rows[0].bounds) == (None, None, {})


def test_survey_counts_no_run_twice_and_overwrites_no_other_page(run_of, write):
    run = run_of([10])
    with pytest.raises(InputError, match="given 2 times"):
        survey([run, run])
    notes = write("notes.md", "mine\n")
    with pytest.raises(InputError, match="is not a survey's"):
        survey([run], page=notes)
    assert notes.read_text() == "mine\n"
