"""`bound`, `sigma`, `rates` and `survey` on runs whose counts the tests state."""

import dataclasses
import math

import numpy as np
import pytest

from pfail.analyses.bounds.api import bound
from pfail.analyses.bounds.section import bounds_section
from pfail.analyses.bounds.text import describe_checks
from pfail.analyses.rates.api import rates
from pfail.analyses.structure.api import sigma
from pfail.analyses.survey.api import survey
from pfail.analyses.survey.conclusions import what_follows
from pfail.analyses.validation.summary import summarise
from pfail.errors import InputError
from pfail.render.markdown import as_markdown

EXECUTIONS = [1, 3, 10, 30, 100, 300, 1000, 3000]
SIGMA = float(np.log(EXECUTIONS).std())


@pytest.fixture
def run_of(make_run):
    def run_of(failures, executions=EXECUTIONS, **options):
        return make_run({"office": (executions, failures)}, [6] * len(failures), **options)

    return run_of


def test_bound_takes_n_sigma_and_the_initial_rate_from_the_run(run_of):
    result = bound(run_of([2, 20, 200, 0, 1000], set_apart=[4]), times=[0, 50])
    assert (result.faults, result.sigma) == (4, pytest.approx(SIGMA))
    assert result.rows[0].lognormal == pytest.approx(0.222) == result.rows[0].measured
    measured = sum(rate * math.exp(-50 * rate) for rate in (0.002, 0.02, 0.2))
    limit = 1 - 0.025 ** (1 / 1000)
    assert result.rows[1].measured == pytest.approx(measured)
    assert result.rows[1].measured_high == pytest.approx(measured + limit * math.exp(-50 * limit))
    assert "1 fault never failed" in " ".join(result.notes)
    assert "1 difference" in " ".join(result.notes)


def test_a_bound_that_is_exceeded_between_the_times_asked_did_not_hold(run_of):
    result = bound(run_of([10] * 6), times=[1, 10_000])
    assert all(row.measured < row.holder for row in result.rows)
    holder = result.checks["holder"]
    assert (holder.held, holder.time) == (False, pytest.approx(100))
    assert holder.ratio == pytest.approx(math.sqrt(2 * math.pi) * SIGMA / math.e)
    assert result.checks["worst_case"].held


def test_a_bound_that_holds_only_by_counting_silent_faults_says_so(run_of):
    result = bound(run_of([10] * 3 + [0] * 9))
    assert result.checks["holder"].held
    assert not result.checks["holder"].beyond_doubt
    assert "With only the faults that failed in N, it is exceeded" in " ".join(describe_checks(result))


def test_stopped_faults_have_the_rates_of_inverse_sampling(run_of):
    assert bound(run_of([(5, 41), 3], stop_after=5), times=0).rows[0].measured == pytest.approx(0.1 + 0.003)


def test_first_failures_alone_give_bounds_but_no_rates(run_of):
    run = run_of([(1, 7), 0], stop_after=1)
    result = bound(run, times=10)
    assert (result.rows[0].measured, result.mu, result.checks, result.faults) == (None, None, {}, 2)
    with pytest.raises(InputError, match="--stop-after 1"):
        rates(run)


def test_given_figures_go_before_the_runs(run_of):
    result = bound(run_of([2, 20]), faults=10, sigma=3, mu=-7)
    assert (result.faults, result.sigma, result.mu) == (10, 3, -7)
    with pytest.raises(InputError, match="fewer than the 2"):
        bound(run_of([2, 20]), faults=1)
    with pytest.raises(InputError, match="no faults to count"):
        bound(run_of([]))


def test_bound_names_the_profile_that_it_chose(model_run):
    assert "For sale, give --profile" in bound(model_run).notes[0]
    assert bound(model_run, profile="sale").sigma == summarise(model_run).profiles["sale"].lognormal.sigma
    with pytest.raises(InputError, match="It has office and sale"):
        bound(model_run, profile="home")


@pytest.mark.parametrize(
    ("failures", "options", "phrase"),
    [
        ([10] * 6, {}, "Exceeded"),
        ([0, 0], {}, "2 faults never failed"),
        ([(1, 7), 0], {"stop_after": 1}, "only whether a fault was found"),
        ([0], {"inputs": 0, "excluded": 5, "executions": [0] * 8}, "no input was usable"),
    ],
)
def test_report_section_has_a_sentence_for_every_kind_of_run(run_of, failures, options, phrase):
    assert phrase in as_markdown([bounds_section(run_of(failures, **options))])


def test_sigma_sets_the_measured_beside_the_predicted(make_run):
    run = make_run({"office": ([*EXECUTIONS[:7], 0], [])}, sources={"sums.py": "if a: b\n" * 8})
    result = sigma(run)
    assert (result.branches, result.exact) == (8, pytest.approx(math.sqrt(3)))
    (measured,) = result.measured
    assert (measured.branches_reached, measured.sigma) == (7, pytest.approx(np.log(EXECUTIONS[:7]).std()))


def test_rates_of_a_run_use_its_failing_inputs_and_skip_the_excluded(run_of):
    failing = [np.arange(5, 205), np.arange(5, 220), np.arange(5, 1005)]
    run = run_of(
        [200, 215, 1000],
        excluded=5,
        set_apart=[2],
        failing_inputs=lambda profile, position: failing[position],
        excluded_inputs=lambda profile: np.arange(5),
    )
    (sample,) = rates(run).samples
    assert (sample.faults, sample.always_failed, sample.equal.verdict) == (2, 0, "rejected")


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
