"""Each model against its published formula, written out here apart from the product's own."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import integrate, special

from pfail.analyses.growth.models.catalogue import MODELS, Settings, fit_model
from pfail.analyses.growth.models.hypergeometric import describe_debugging
from pfail.analyses.growth.models.lognormal import LOGNORMAL
from pfail.errors import InputError
from pfail.tables.failures import Failures


def stepwise(t, m, share, theta=lambda i: 0):
    left, totals = m, [0]
    for i in range(1, len(t) + 1):
        found = share(i) * left
        left -= (1 - theta(i)) * found
        totals.append(totals[-1] + found)
    return np.array(totals[1:])


def lognormal(t, a, mu, sigma):
    z = np.linspace(-9, 9, 2001)
    return a * -np.expm1(-np.outer(t, np.exp(mu + sigma * z))) @ np.exp(-z * z / 2) / np.exp(-z * z / 2).sum()


A = 20_000
CURVES = {
    "goel-okumoto": (lambda t, a, b: a * (1 - np.exp(-b * t)), {"a": A, "b": 0.05}),
    "delayed-s": (lambda t, a, b: a * (1 - (1 + b * t) * np.exp(-b * t)), {"a": A, "b": 0.1}),
    "musa-okumoto": (lambda t, a, b: a * np.log(1 + b * t), {"a": A / 3, "b": 0.4}),
    "gamma": (
        lambda t, a, shape, rate: a * special.gammainc(shape, rate * t),
        {"a": A, "shape": 3, "rate": 0.15},
    ),
    "weibull": (
        lambda t, a, shape, rate: a * (1 - np.exp(-((rate * t) ** shape))),
        {"a": A, "shape": 0.7, "rate": 0.08},
    ),
    "hyperexponential": (
        lambda t, a, p1, b1, p2, b2: a * (p1 * (1 - np.exp(-b1 * t)) + p2 * (1 - np.exp(-b2 * t))),
        {"a": A, "p1": 0.4, "b1": 0.9, "p2": 0.6, "b2": 0.05},
    ),
    "connective": (
        lambda t, a1, a2, b, t0: a1 * (1 - np.exp(-b * t)) + a2 * (1 - np.exp(-b * np.maximum(t - t0, 0))),
        {"a1": A / 2, "a2": A / 4, "b": 0.1, "t0": 17.4},
    ),
    "lognormal": (lognormal, {"a": A, "mu": -1.8, "sigma": 1.3}),
    "jelinski-moranda": (lambda t, N, phi: N * (1 - np.exp(-phi * t)), {"N": A, "phi": 0.05}),
    "littlewood": (
        lambda t, N, alpha, beta: N * (1 - (beta / (beta + t)) ** alpha),
        {"N": A, "alpha": 1.2, "beta": 4},
    ),
    "hgdm": (lambda t, m, p: stepwise(t, m, lambda i: p), {"m": A, "p": 0.06}),
    "hgdm-linear": (lambda t, m, e, f: stepwise(t, m, lambda i: e * i + f), {"m": A, "e": 0.002, "f": 0.03}),
    "hgdm-imperfect": (
        lambda t, m, p, a, b: stepwise(t, m, lambda i: p, lambda i: 1 / (1 + np.exp(a * i + b))),
        {"m": 10 * A, "p": 0.08, "a": 0.4, "b": -4},
    ),
    "goel-okumoto-imperfect": (
        lambda t, m, phi, beta: m / (1 - beta) * (1 - np.exp(-(1 - beta) * phi * t)),
        {"m": A, "phi": 0.07, "beta": 0.2},
    ),
}
DAYS = np.arange(1.0, 51)
BY_LIKELIHOOD = [name for name, model in MODELS.items() if not model.needs_counts]


def simulated_counts(model, ends=DAYS):
    curve, truth = CURVES[model]
    return Failures.from_counts(
        np.random.default_rng(1).poisson(np.diff(curve(ends, **truth), prepend=0)), ends=ends
    )


def simulated_times(model, size):
    curve, truth = CURVES[model]
    grid = np.append(0, np.geomspace(1e-6, 50, 1500))
    totals = curve(grid, **truth)
    return np.sort(np.interp(np.random.default_rng(1).uniform(0, totals[-1], size), totals, grid))


def test_every_model_is_covered_here():
    assert {*CURVES, "discrete"} == set(MODELS)


@pytest.mark.parametrize("model", CURVES)
def test_a_model_recovers_its_parameters_from_counts(model):
    curve, truth = CURVES[model]
    fit = fit_model(model, simulated_counts(model), Settings(beta=0.2))
    assert fit.diagnosis.status == "converged"
    assert fit.diagnosis.parameters == approx(truth, rel=0.12)
    assert fit.mean(DAYS) == approx(curve(DAYS, **fit.diagnosis.parameters), rel=1e-6)


@pytest.mark.parametrize("model", BY_LIKELIHOOD)
def test_a_model_recovers_its_curve_from_times_and_reports_their_likelihood(model):
    curve, truth = CURVES[model]
    times = simulated_times(model, 1000)
    fit = fit_model(model, Failures.from_times(times, end=50))
    found = fit.diagnosis.parameters
    assert fit.mean(DAYS) / 1000 == approx(curve(DAYS, **truth) / curve(DAYS, **truth)[-1], abs=0.04)
    step = 1e-6 * times
    slopes = (curve(times + 2 * step, **found) - curve(times + step, **found)) / step
    if "N" in found:
        share_left = 1 - curve(DAYS, **found)[-1] / found["N"]
        by_hand = np.log(slopes / found["N"] * (found["N"] - np.arange(1000))).sum()
        by_hand += (found["N"] - 1000) * np.log(share_left)
    else:
        by_hand = np.log(slopes).sum() - curve(DAYS, **found)[-1]
    assert fit.loglik == approx(by_hand, abs=0.01)


@pytest.mark.parametrize("model", ["goel-okumoto", "weibull", "jelinski-moranda"])
def test_unequal_periods(model):
    fit = fit_model(model, simulated_counts(model, np.geomspace(0.5, 50, 12)))
    assert fit.diagnosis.parameters == approx(CURVES[model][1], rel=0.06)


def test_a_long_period_is_several_test_instances():
    kept = np.array([*range(30), 34, 49])
    totals = stepwise(DAYS, 1e6, lambda i: 0.06)[kept].round()
    fit = fit_model("hgdm", Failures.from_counts(np.diff(totals, prepend=0), ends=DAYS[kept]))
    assert fit.diagnosis.parameters == approx({"m": 1e6, "p": 0.06}, rel=1e-4)


def test_the_discrete_model_recovers_a_single_term():
    fit = fit_model("discrete", Failures.from_counts([64, 32, 16, 8, 4, 2, 1]))
    assert fit.diagnosis.parameters == approx({"a": 128, "terms": 1, "b_min": 1 / 7})
    assert fit.failures_by(8).value == approx(127.5)


@given(st.lists(st.integers(0, 40), min_size=2, max_size=15).filter(lambda counts: sum(counts) > 2))
def test_the_discrete_model_meets_every_count(counts):
    failures = Failures.from_counts(counts)
    assert fit_model("discrete", failures).mean(failures.ends) == approx(np.cumsum(counts), abs=1e-6)


@pytest.mark.parametrize("model", BY_LIKELIHOOD)
def test_the_unit_of_time_changes_nothing(model):
    times = simulated_times("lognormal", 60)
    one, other = (fit_model(model, Failures.from_times(times * unit, end=50 * unit)) for unit in (1e-7, 1e9))
    assert one.diagnosis.status == other.diagnosis.status
    assert one.loglik - other.loglik == approx(60 * math.log(1e16), abs=1e-4)
    assert one.remaining().value == approx(other.remaining().value, rel=0.01)


@pytest.mark.parametrize(
    ("mu", "sigma"), [(1, 0.05), (0.5, 0.49), (0.5, 0.51), (-2, 3), (-30, 7), (-200, 20)]
)
def test_the_lognormal_sum_agrees_with_adaptive_quadrature(mu, sigma):
    s, point = np.array([1e-6, 0.03, 1, 4]), (np.array([[mu / (1 + sigma**2)]]), np.array([[sigma**2]]))

    def expect(function, t):
        low = min(mu + sigma**2, -np.log(t)) - 10 * sigma
        high = min(mu + sigma**2 + 10 * sigma, 600)

        def weighted(x):
            return function(math.exp(x), t) * math.exp(-(((x - mu) / sigma) ** 2) / 2)

        low = max(low, mu - 10 * sigma)
        marks = np.clip(-np.log(t) + np.array([-5, 0, 5]), low, high)
        return (
            integrate.quad(weighted, low, high, points=marks, epsabs=0, limit=200)[0]
            / math.sqrt(2 * math.pi)
            / sigma
        )

    means = [expect(lambda rate, t: -math.expm1(-rate * t), t) for t in s]
    rates = [expect(lambda rate, t: rate * math.exp(-rate * t), t) for t in s]
    assert LOGNORMAL.mean(s, *point)[0] == approx(means, rel=1e-6, abs=0)
    assert np.exp(LOGNORMAL.log_rate(s, *point))[0] == approx(rates, rel=1e-6, abs=0)
    assert LOGNORMAL.rest(s, *point)[0] == approx(1 - np.array(means), abs=1e-6)


def test_connective_finds_the_best_start_of_its_second_wave():
    times = simulated_times("connective", 40)
    b, share = np.geomspace(0.01, 1, 120)[:, None, None], np.linspace(0.01, 0.99, 50)[:, None]

    def best_with(t0):
        first = (1 - share) * np.exp(-b * times) / (1 - np.exp(-b * 50))
        second = share * (times >= t0) * np.exp(-b * (times - t0)) / (1 - np.exp(-b * (50 - t0)))
        return np.log(40 * b * (first + second)).sum(axis=2).max() - 40

    brute = max(best_with(t0) for t0 in times[:-2])
    assert brute <= fit_model("connective", Failures.from_times(times, end=50)).loglik < brute + 0.05


def test_named_modules_each_get_a_class():
    parts = {"io": simulated_counts("goel-okumoto"), "ui": simulated_counts("hgdm")}
    whole = replace(Failures.from_counts(sum(part.counts for part in parts.values())), modules=parts)
    found = fit_model("hyperexponential", whole).diagnosis.parameters
    for name, part in parts.items():
        alone = fit_model("goel-okumoto", part).diagnosis.parameters
        assert (found["a"] * found[f"p[{name}]"], found[f"b[{name}]"]) == approx(
            (alone["a"], alone["b"]), rel=1e-4
        )


@pytest.mark.parametrize(
    ("model", "counts", "status", "limit", "estimated"),
    [
        ("goel-okumoto", [5, 5, 5, 5], "no-estimate", "constant rate", set()),
        ("goel-okumoto", [9, 0, 0, 0], "no-estimate", "every fault found at once", {"a"}),
        ("delayed-s", [1, 2, 4, 8, 16], "no-estimate", "rate in proportion to time", set()),
        ("gamma", [1, 2, 4, 8, 16], "no-estimate", "power law", {"shape"}),
        ("connective", [64, 32, 16, 8, 4, 2], "boundary", "goel-okumoto", {"a1", "a2", "b"}),
        ("jelinski-moranda", [9, 3, 1, 0, 0, 0], "boundary", None, {"N", "phi"}),
        ("hyperexponential", [90, 40, 22, *[12] * 20], "no-estimate", None, {"b1"}),
        ("hgdm-linear", [30, 20], "no-estimate", "linear trend in the counts", set()),
    ],
)
def test_what_has_no_estimate_is_none(model, counts, status, limit, estimated):
    found = fit_model(model, Failures.from_counts(counts)).diagnosis
    assert (found.status, found.limit) == (status, limit)
    assert {name for name, value in found.parameters.items() if value is not None} == estimated


def test_a_step_in_the_learning_curve_cannot_be_identified():
    totals = stepwise(DAYS[:30], 1e4, lambda i: 0.1, lambda i: i <= 10).round()
    found = fit_model("hgdm-imperfect", Failures.from_counts(np.diff(totals, prepend=0))).diagnosis
    assert found.status != "converged"
    assert (found.parameters["a"], found.parameters["b"]) == (None, None)


@pytest.mark.parametrize("p", [0.02, 0.05, 0.3])
def test_expected_reliability_is_s_shaped_when_its_second_step_is_the_larger(p):
    totals = stepwise(DAYS, 100, lambda i: p, lambda i: 1 / (1 + np.exp(0.1 * i + 0.5)))
    debugging = describe_debugging(Failures.from_counts(np.ones(50)), totals, m=100, p=p, a=0.1, b=0.5)
    first, second = np.diff(debugging.expected[:2], prepend=0)
    assert debugging.expected_is_s_shaped == (second >= first)


@settings(max_examples=25)
@given(
    st.sampled_from([name for name in MODELS if name != "discrete"]),
    st.lists(st.sampled_from([0, 0, 1, 2, 7, 300]), min_size=2, max_size=7).filter(
        lambda counts: sum(counts) > 2
    ),
)
def test_any_counts_give_ordered_answers_and_no_huge_total(model, counts):
    fit = fit_model(model, Failures.from_counts(counts), Settings(beta=0.1))
    later = fit.failures_by(2 * len(counts))
    assert sum(counts) <= later.low <= later.value <= later.high
    totals = [fit.diagnosis.parameters.get(name) or 0 for name in ("N", "m", "a1", "a2")]
    assert max(totals) < 1002 * sum(counts)


def test_a_model_that_does_not_suit_the_data_says_why():
    with pytest.raises(InputError, match="hgdm needs counts per period"):
        fit_model("hgdm", Failures.from_times([1, 2, 5]))
