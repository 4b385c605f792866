"""Each simulated p-value against a reference or a known truth."""

import itertools

import numpy as np
import pytest
from scipy import stats

from pfail.analyses.comparison.transfer import score_transfer
from pfail.stats import simulation
from pfail.stats.independence import measure_independence
from pfail.stats.likeness import measure_likeness
from pfail.stats.lognormal import fit_lognormal, new_block_chance
from pfail.stats.prediction import measure_prediction, predicted_distribution
from pfail.stats.spread import measure_spread
from pfail.stats.typicality import measure_typicality


@pytest.fixture
def rng():
    return np.random.default_rng(11)


@pytest.fixture
def few_rounds(monkeypatch):
    """A simulated p-value is valid with any number of rounds, and these tests need hundreds of them."""
    monkeypatch.setattr(simulation, "_ROUNDS", 59)
    monkeypatch.setattr(simulation, "_MOST_ROUNDS", 59)


def share_rejected(p_values):
    return np.mean(np.array(p_values) <= 0.05)


def test_fitted_p_is_scipys_lilliefors_test(rng):
    logs = rng.standard_t(6, 80)
    fit = fit_lognormal(np.exp(logs))

    def distance(sample, axis):
        scaled = stats.norm.cdf(stats.zscore(sample, axis=axis))
        return stats.ks_1samp(scaled, lambda x: x, axis=axis, method="asymp").statistic

    expected = stats.monte_carlo_test(logs, rng.normal, distance, n_resamples=4000, alternative="greater")
    assert fit.ks_d == pytest.approx(expected.statistic)
    assert fit.ks_p_fitted == pytest.approx(expected.pvalue, abs=0.04)
    assert fit.ks_p > fit.ks_p_fitted + 0.1
    assert fit == fit_lognormal(np.exp(logs))


def test_blocks_that_run_together_count_once_in_the_grouped_figures(rng):
    rates = np.exp(rng.normal(0, 2, 60))
    single, tripled = fit_lognormal(rates), fit_lognormal(rates.repeat(3), np.arange(60).repeat(3))
    assert (tripled.sigma_low, tripled.sigma_high) == pytest.approx((single.sigma_low, single.sigma_high))
    assert tripled.ks_p_grouped == pytest.approx(single.ks_p_fitted, abs=0.01)
    assert tripled.ks_p_fitted < single.ks_p_fitted / 2
    reference = stats.bootstrap([np.log(rates)], np.std, method="percentile", random_state=rng)
    assert (single.sigma_low, single.sigma_high) == pytest.approx(reference.confidence_interval, abs=0.04)


def test_an_input_that_alone_reached_two_blocks_counts_once():
    assert new_block_chance(np.array([1, 1, 1, 2, 0]), np.array([7, 7, 30, 4, -1]), 100) == 0.02


def test_typicality_p_is_the_share_of_all_placements():
    blocks, faults = np.array([0.1, 1, 1, 1, 5, 9]), np.array([5, 5, 9, 1.0])
    test = measure_typicality(faults, blocks)
    placements = np.array(list(itertools.product(blocks, repeat=4)))
    gaps = (placements[:, :, None] <= blocks).mean(axis=1) - (blocks[:, None] <= blocks).mean(axis=0)
    assert test.ks_p_simulated == pytest.approx(
        (np.abs(gaps).max(axis=1) >= test.ks_d - 1e-9).mean(), abs=0.025
    )
    assert test.ratio == pytest.approx(stats.gmean(faults) / stats.gmean(blocks))


def test_paired_p_is_the_share_of_all_swaps():
    first, second = np.array([1, 2, 2, 4, 5, 6, 7, 3, 0.0]), np.array([2, 5, 6, 4, 8, 9, 6, 7, 3.0])
    test = measure_likeness(first, second)

    def distance(a, b):
        return stats.ks_2samp(a, b, method="asymp").statistic

    exact = stats.permutation_test(
        (first[:8], second[:8]), distance, permutation_type="samples", alternative="greater"
    )
    assert (test.pairs, test.ks_d_paired) == (8, pytest.approx(exact.statistic))
    assert test.ks_p_paired == pytest.approx(exact.pvalue, abs=0.03)
    assert (test.ks_d, test.ks_p) == pytest.approx(tuple(stats.ks_2samp(first[:8], second)))


def test_stopping_under_one_profile_alone_does_not_make_pfail_differ(rng, few_rounds):
    blind, aware, halved = [], [], []
    for _ in range(40):
        exact = np.minimum(1, np.exp(rng.normal(0, 1.5, 140)))
        stopped, noise = exact * 49 / rng.gamma(50, size=140), np.full(140, 1 / 49)
        blind.append(measure_likeness(exact, stopped).ks_p_paired)
        aware.append(measure_likeness(exact, stopped, noise).ks_p_paired)
        halved.append(measure_likeness(exact, stopped / 2, noise).ks_p_paired)
    assert share_rejected(aware) <= 0.1
    assert min(share_rejected(blind), share_rejected(halved)) > 0.9


def test_spread_of_pfail():
    spread = measure_spread(np.array([1, 0.1, 0.01]), sigma=2)
    variance = 2 / 3 * np.log(10) ** 2
    figures = spread.var_ln, spread.geometric_mean, spread.decades, spread.dominance
    assert figures == pytest.approx((variance, 0.1, 2, variance / (variance + 4)))
    assert measure_spread(np.full(7, 0.3), sigma=None).var_ln == 0


def test_independence_is_not_fooled_by_what_rare_blocks_cannot_show(rng, few_rounds):
    ours, textbook = [], []
    for _ in range(80):
        executions = rng.poisson(np.exp(rng.normal(2.5, 1.5, 120))) + 1
        failures = rng.binomial(executions, np.minimum(1, np.exp(rng.normal(-2, 1.5, 120))))
        pfail = failures / executions
        test = measure_independence(pfail, failures, executions)
        spearman = stats.spearmanr(pfail[failures > 0], executions[failures > 0])
        assert test.correlation == pytest.approx(spearman.statistic)
        ours.append(test.p_simulated)
        textbook.append(spearman.pvalue)
    assert share_rejected(ours) < 0.12
    assert share_rejected(textbook) > 0.5


def test_predicted_distribution_is_that_of_the_product(rng):
    fit, pfail = fit_lognormal(np.exp(rng.normal(-3, 2, 50))), np.array([1, 0.2, 0.01])
    rates, shares = predicted_distribution(pfail, fit, 1000)
    products = pfail[:, None] * np.exp(rng.normal(fit.mu, fit.sigma, (3, 50_000)))
    seen = [row[(row > 0.0005) & (row < 0.9995)] for row in products]
    expected = np.mean([np.searchsorted(np.sort(row), rates) / len(row) for row in seen], axis=0)
    assert shares == pytest.approx(expected, abs=0.01)
    always = np.mean([(row >= 0.9995).sum() / (row > 0.0005).sum() for row in products])
    test = measure_prediction(np.full(6, 0.01), pfail.repeat(2), fit, 1000)
    assert test.predicted_always == pytest.approx(always, rel=0.05)


@pytest.mark.parametrize(("preference", "lowest", "highest"), [(0, 0.01, 0.11), (0.5, 0.7, 1)])
def test_prediction_is_rejected_when_faults_prefer_busy_blocks(rng, few_rounds, preference, lowest, highest):
    p_values = []
    for _ in range(120):
        executions = rng.poisson(20_000 * np.exp(rng.normal(-3, 2, 100))) + 1
        weights = executions**preference
        faulty = rng.choice(executions, 60, p=weights / weights.sum())
        failures = rng.binomial(faulty, np.minimum(1, np.exp(rng.normal(-3, 1.5, 60))))
        seen = (failures > 0) & (failures < 20_000)
        fit = fit_lognormal(executions / 20_000)
        test = measure_prediction(failures[seen] / 20_000, (failures / faulty)[seen], fit, 20_000)
        p_values.append(test.ks_p_simulated)
    assert lowest <= share_rejected(p_values) <= highest


def test_transfer_score_counts_an_unseen_rate_as_half_a_failure():
    measured = np.array([0.1, 0.1, 0.1, 0.1, 0.1, 0])
    score = score_transfer(
        np.array([0.2, 0.05, 0.1, 0.1, 0.4, 0]), np.array([0.4] * 5 + [0.002]), measured, 1000
    )
    assert (score.predicted_error, score.unchanged_error) == pytest.approx((16 ** (1 / 6), 4))
    assert (score.closer, score.farther, score.p) == (5, 0, pytest.approx(stats.binomtest(5, 5).pvalue))
