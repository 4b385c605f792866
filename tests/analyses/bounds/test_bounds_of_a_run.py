"""`bound` on runs whose counts the tests state."""

import math

import numpy as np
import pytest

from pfail.analyses.bounds.api import bound
from pfail.analyses.bounds.section import bounds_section
from pfail.analyses.bounds.text import describe_checks
from pfail.analyses.rates.api import rates
from pfail.analyses.run.summary import summarise
from pfail.errors import InputError
from pfail.render.markdown import as_markdown

SIGMA = float(np.log([1, 3, 10, 30, 100, 300, 1000, 3000]).std())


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
