"""Logs too long to sum failure by failure, against sums that do."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats
from scipy.optimize import brentq

from pfail.analyses.growth.fitting.quadrature import weighted_times
from pfail.analyses.growth.models.catalogue import fit_model
from pfail.tables.failures import Failures

SHAPES = {
    "falling": lambda rng, size: rng.exponential(size=size),
    "over many decades": lambda rng, size: rng.lognormal(0, 4, size),
    "one late burst": lambda rng, size: rng.normal(1e6, 1, size),
    "few distinct": lambda rng, size: rng.integers(0, 7, size),
}


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.sampled_from(list(SHAPES)), st.integers(1001, 6000), st.floats(0.1, 300))
def test_the_weighted_times_give_the_sums_of_all_the_times(shape, size, rate):
    log = Failures.from_times(np.sort(SHAPES[shape](np.random.default_rng(size), size)))
    times, weights = weighted_times(log)
    assert times.size < 1000 and (weights > 0).all()
    for term in (np.ones_like, np.log, np.sqrt, lambda s: np.log(np.exp(-rate * s) + 0.01 * np.exp(-s))):
        assert weights @ term(times) == approx(term(log.moments / log.end).sum(), rel=1e-9, abs=1e-7)


@pytest.fixture(scope="module")
def times():
    rng = np.random.default_rng(0)
    waves = np.append(rng.exponential(50, 45_000), 60 + rng.exponential(50, 9_000))
    return np.sort(waves[waves < 100])


def test_goel_okumoto_solves_its_likelihood_equations(times):
    b = brentq(lambda b: 1 / b - 100 / np.expm1(100 * b) - times.mean(), 1e-4, 1, xtol=1e-15)
    found = fit_model("goel-okumoto", Failures.from_times(times, end=100)).diagnosis.parameters
    assert found == approx({"a": times.size / -np.expm1(-100 * b), "b": b}, rel=1e-7)


def test_the_likelihood_is_that_of_every_failure(times):
    fit = fit_model("gamma", Failures.from_times(times, end=100))
    a, shape, rate = fit.diagnosis.parameters.values()
    law = stats.gamma(shape, scale=1 / rate)
    assert fit.loglik == approx(np.log(a * law.pdf(times)).sum() - a * law.cdf(100), abs=1e-5)
    assert fit.sse == approx(((a * law.cdf(times) - np.arange(1, times.size + 1)) ** 2).sum(), rel=1e-3)


def test_connective_finds_the_second_wave_among_all_the_times(times):
    fit = fit_model("connective", Failures.from_times(times, end=100))
    a1, a2, b, t0 = fit.diagnosis.parameters.values()
    rates = a1 * b * np.exp(-b * times) + a2 * b * np.exp(-b * (times - t0)) * (times >= t0 * (1 - 1e-13))
    expected = -a1 * np.expm1(-b * 100) - a2 * np.expm1(-b * (100 - t0))
    assert fit.loglik == approx(np.log(rates).sum() - expected, abs=1e-5)
    assert t0 == approx(60, abs=0.1)
