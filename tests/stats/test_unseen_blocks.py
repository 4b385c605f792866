import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

from pfail.stats.unseen_blocks import fit_corrected

INPUTS = 10**6


def fit(counts, never_ran, sizes=None, burst=1):
    counts = np.array(counts)
    sizes = np.ones(len(counts), dtype=int) if sizes is None else sizes
    return fit_corrected(burst * counts / INPUTS, counts, sizes, INPUTS, never_ran)


def drawn(seed, blocks, mu=0.6):
    """The counts of the blocks that ran, and how many did not. σ is 2.5."""
    rng = np.random.default_rng(seed)
    counts = rng.poisson(np.exp(rng.normal(mu, 2.5, blocks)))
    return counts[counts > 0], int((counts == 0).sum())


@pytest.mark.parametrize("never_ran", [1000, 2, 0])
def test_it_maximises_the_textbook_likelihood(never_ran):
    counts = np.array([1, 1, 1, 1, 2, 2, 3, 5, 8, 9, 20, 31, 70])
    logs = np.linspace(-25, 12, 3000)
    poisson = stats.poisson.pmf(np.r_[0, counts][:, None], np.exp(logs))

    def cost(point):
        none, *seen = integrate.trapezoid(poisson * stats.norm.pdf(logs, *point), logs)
        rest = -len(counts) * np.log(1 - none) if never_ran == 1000 else never_ran * np.log(none)
        return -np.log(seen).sum() - rest

    mu, sigma = optimize.minimize(cost, [1, 1.5], method="Nelder-Mead").x
    found = fit(counts, never_ran)
    assert (found.mu + np.log(INPUTS), found.sigma) == pytest.approx((mu, sigma), abs=2e-3)


def test_it_finds_what_the_plain_fit_misses():
    counts, unseen = drawn(0, 4000)
    found = fit(counts, unseen + 5000)
    assert np.log(counts).std() < 1.9
    assert found.sigma == pytest.approx(2.5, abs=0.1)
    assert found.unseen_blocks == pytest.approx(unseen, rel=0.15)


def test_its_interval_holds_its_level():
    fits = [fit(drawn(seed, 150)[0], 500) for seed in range(100)]
    assert 90 <= sum(each.sigma_low <= 2.5 <= each.sigma_high for each in fits) <= 99


def test_loops_move_mu_alone():
    once, thrice = (fit(*drawn(1, 200), burst=burst) for burst in (1, 3))
    assert (thrice.mu - np.log(3), thrice.sigma) == pytest.approx((once.mu, once.sigma), abs=1e-3)


def test_blocks_that_run_together_are_no_more_evidence():
    counts, _ = drawn(2, 200)
    single, tied = fit(counts, 10**6), fit(counts, 10**6, np.full(len(counts), 4))
    assert (tied.sigma_low, tied.sigma_high) == pytest.approx((single.sigma_low, single.sigma_high), rel=1e-3)
    assert tied.unseen_blocks == pytest.approx(4 * single.unseen_blocks, rel=1e-3)


def test_counts_that_vary_by_chance_alone_have_no_fit():
    assert fit([9, 10, 11, 10, 10, 9, 11], 3) is None


@settings(max_examples=40)
@given(st.lists(st.integers(1, 4) | st.integers(1, INPUTS), min_size=3, max_size=12), st.integers(0, 10**5))
def test_any_counts_give_a_sound_fit_or_none(counts, never_ran):
    if found := fit(counts, never_ran):
        assert 0 <= found.unseen_blocks <= never_ran
        assert 0 <= found.sigma_low <= found.sigma <= found.sigma_high < np.inf
