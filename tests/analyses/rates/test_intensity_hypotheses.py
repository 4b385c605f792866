"""Each test of `pfail rates` on simulated faults of known truth. benchmarks/rates_calibration.py does so at
length.
"""

import numpy as np
import pytest
from scipy import optimize, stats

from pfail.analyses.rates.batches import loadings
from pfail.analyses.rates.class_fit import fit_classes
from pfail.analyses.rates.classes import classes_of_counts
from pfail.analyses.rates.gamma import fit_gamma, fitted_gamma_p
from pfail.analyses.rates.homogeneity import compare_counts, compare_on_shared_inputs
from pfail.analyses.rates.ties import chance_of_so_few_distinct, count_tied

INPUTS = 1000


def simulate(rng, intensities, *, families=None, stop_after=None):
    """The failing inputs and the number of inputs of each fault that failed on some but not all, rarest
    first.
    """
    draws = rng.random((families or len(intensities), INPUTS))
    draws = draws[np.arange(len(intensities)) % len(draws)]
    failing = [np.flatnonzero(row)[:stop_after] for row in draws < -np.expm1(-intensities)[:, None]]
    pairs = [(each, each[-1] + 1 if len(each) == stop_after else INPUTS) for each in failing]
    pairs = sorted(
        (pair for pair in pairs if 0 < len(pair[0]) < pair[1]), key=lambda pair: len(pair[0]) / pair[1]
    )
    return [each for each, _ in pairs], np.array([inputs for _, inputs in pairs])


def counts_of(failing):
    return np.array([len(each) for each in failing])


def assert_uniform(p_values):
    """Under a true hypothesis p is uniform, which a few samples can show better than the rare
    rejections can.
    """
    assert stats.kstest(p_values, "uniform").pvalue > 0.005


@pytest.mark.parametrize(("families", "stop_after"), [(None, None), (3, None), (3, 20)])
def test_equal_rates_hold_their_level_however_inputs_are_shared(families, stop_after):
    rng = np.random.default_rng(1)
    samples = (simulate(rng, np.full(12, 0.05), families=families, stop_after=stop_after) for _ in range(50))
    assert_uniform([compare_on_shared_inputs(*sample, np.zeros(12, dtype=int)).p for sample in samples])


def test_rates_equal_in_each_module_hold_h2_and_not_h1():
    rng = np.random.default_rng(2)
    samples = [simulate(rng, np.repeat([0.02, 0.2], 6), families=4) for _ in range(30)]
    assert_uniform([compare_on_shared_inputs(*sample, np.repeat([0, 1], 6)).p for sample in samples])
    assert all(compare_on_shared_inputs(*sample, np.zeros(12, dtype=int)).p < 0.01 for sample in samples[:5])


def test_shared_inputs_reveal_a_difference_that_counts_alone_hide():
    failing, inputs, groups = [np.arange(200), np.arange(215)], np.full(2, INPUTS), np.zeros(2, dtype=int)
    assert compare_on_shared_inputs(failing, inputs, groups).p < 0.01
    assert compare_counts(counts_of(failing), inputs, groups).p > 0.3


def test_counts_alone_give_pearsons_test():
    failures, inputs = np.array([40, 55, 90, 31]), np.array([1000, 1000, 2000, 500])
    result = compare_counts(failures, inputs, np.zeros(4, dtype=int))
    expected = stats.chi2_contingency([failures, inputs - failures])
    assert (result.statistic, result.freedom) == (pytest.approx(expected.statistic), expected.dof)
    assert result.p == pytest.approx(expected.pvalue, abs=0.03)


def fit(sample, family, stop_after=None, replicates=39):
    failing, inputs = sample
    classes = classes_of_counts(counts_of(failing), inputs, INPUTS, stop_after)
    assert classes.faults.sum() == len(failing)
    return fit_classes(classes, family, replicates=replicates, loadings=loadings(failing, inputs))


@pytest.mark.parametrize("stop_after", [None, 20])
def test_fit_recovers_the_truth_although_a_third_of_the_faults_are_unseen(stop_after):
    rng = np.random.default_rng(3)
    sample = simulate(rng, rng.lognormal(-6, 2, 3000), stop_after=stop_after)
    assert fit(sample, "lognormal", stop_after, 0).parameters == pytest.approx(
        {"mu": -6, "sigma": 2}, abs=0.2
    )
    sample = simulate(rng, rng.gamma(0.4, 1 / 50, 3000), stop_after=stop_after)
    assert fit(sample, "gamma", stop_after, 0).parameters == pytest.approx(
        {"shape": 0.4, "rate": 50}, rel=0.2
    )


def test_gamma_fit_is_that_of_the_truncated_negative_binomial():
    rng = np.random.default_rng(4)
    failures = rng.poisson(rng.gamma(0.8, 3, 500))
    failures = failures[failures > 0]

    def cost(point):
        counts = stats.nbinom(np.exp(point[0]), 1 / (1 + np.exp(-point[1]) * 1e6))
        return -(counts.logpmf(failures) - counts.logsf(0)).sum()

    expected = np.exp(optimize.minimize(cost, [0, 12], method="Nelder-Mead").x)
    found = fit_classes(
        classes_of_counts(failures, np.full(len(failures), 10**6), 10**6), "gamma", replicates=0
    )
    assert list(found.parameters.values()) == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize(
    ("family", "draw"),
    [("gamma", lambda rng: rng.gamma(0.5, 0.04, 80)), ("lognormal", lambda rng: rng.lognormal(-5, 2, 80))],
)
def test_fitted_tests_hold_their_level_on_shared_inputs(family, draw):
    rng = np.random.default_rng(5)
    assert_uniform([fit(simulate(rng, draw(rng), families=3), family).ks_p for _ in range(30)])


def test_fitted_tests_reject_the_other_family():
    rng = np.random.default_rng(6)
    assert fit(simulate(rng, rng.lognormal(-5, 2, 500)), "gamma").ks_p <= 0.025
    assert fit(simulate(rng, rng.gamma(0.5, 0.2, 500)), "lognormal").ks_p <= 0.025


def test_a_fit_on_a_boundary_names_it_and_gives_no_parameters():
    rng = np.random.default_rng(7)
    found = fit(simulate(rng, rng.lognormal(-8, 3, 600)), "gamma", replicates=0)
    assert (found.limit, found.parameters) == ("shape → 0", {})
    equal = np.repeat([8, 9, 10, 11, 12], 6)
    for family in ("gamma", "lognormal"):
        found = fit_classes(classes_of_counts(equal, np.full(30, INPUTS), INPUTS), family, replicates=0)
        assert (found.limit, found.parameters) == ("no spread, one intensity", {})


@pytest.mark.parametrize("shape", [0.05, 1, 300])
def test_gamma_of_exact_values_agrees_with_scipy(shape):
    values = np.random.default_rng(8).gamma(shape, 1e-4, 60)
    found = fit_gamma(values)
    expected, _, scale = stats.gamma.fit(values, floc=0)
    assert (found.shape, found.rate) == pytest.approx((expected, 1 / scale), rel=1e-6)
    assert found.ks_p == pytest.approx(
        stats.kstest(values, stats.gamma(expected, 0, scale).cdf).pvalue, rel=1e-4
    )


def test_gamma_of_exact_values_holds_its_level_where_the_plain_test_flatters():
    rng = np.random.default_rng(9)
    fits = [fit_gamma(rng.gamma(0.7, 1, 20)) for _ in range(30)]
    assert_uniform([fitted_gamma_p(each, 20) for each in fits])
    assert np.mean([each.ks_p for each in fits]) > 0.65
    assert fitted_gamma_p(fit_gamma(rng.lognormal(0, 2.5, 200)), 200) < 0.01


def test_ties_reject_discrete_rates_and_not_smooth_ones_even_on_nested_inputs():
    rng = np.random.default_rng(10)

    def p(intensities):
        failures = counts_of(simulate(rng, intensities, families=1)[0])
        return chance_of_so_few_distinct(failures[failures >= 10], INPUTS)[1]

    assert np.mean([p(rng.lognormal(-3, 1, 40)) <= 0.025 for _ in range(60)]) <= 0.07
    assert p(rng.choice([0.02, 0.1, 0.4], 40)) <= 0.025


def test_tied_values_are_counted():
    assert count_tied(np.array([1.0, 2, 2, 3, 4, 4, 4])) == 5
