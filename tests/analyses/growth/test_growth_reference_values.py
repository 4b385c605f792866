"""Fits of public data against figures computed apart from this project, and by SFRAT, Rsrat and pysrat."""

import numpy as np
import pytest
from pytest import approx

from pfail.analyses.growth.models.catalogue import Settings, fit_model
from pfail.analyses.growth.models.hypergeometric import describe_debugging
from pfail.tables.failure_log import read_failure_log
from pfail.tables.failures import Failures


@pytest.fixture
def log(shared):
    def log(name):
        if name == "sys1 to its last failure":
            return log("musa_sys1").until(88_682)
        return read_failure_log(shared(f"data/{name}.csv")).failures

    return log


@pytest.mark.parametrize(
    ("name", "model", "parameters", "loglik"),
    [
        ("sys1 to its last failure", "goel-okumoto", {"a": 142.8809, "b": 3.420378e-5}, -974.8065),
        ("sys1 to its last failure", "jelinski-moranda", {"N": 141.9029, "phi": 3.496652e-5}, -973.2671),
        ("sys1 to its last failure", "delayed-s", {"a": 136.9944, "b": 7.899798e-5}, -1035.5732),
        ("sys1 to its last failure", "musa-okumoto", {"a": 43.1288, "b": 2.527480e-4}, -967.8013),
        ("sys1 to its last failure", "lognormal", {"a": 337.29, "mu": -12.6147, "sigma": 2.5191}, -966.6700),
        ("musa_sys1", "goel-okumoto", {"a": 141.9331, "b": 3.480839e-5}, -975.3637),
        ("musa_sys1", "gamma", {}, -967.1074),
        ("tohma", "goel-okumoto", {"a": 497.2947, "b": 0.0307959}, -359.8777),
        ("tohma", "delayed-s", {"a": 483.0417, "b": 0.0686530}, -320.0142),
        ("tohma", "gamma", {}, -319.5695),
    ],
)
def test_maximum_likelihood(log, name, model, parameters, loglik):
    fit = fit_model(model, log(name))
    assert fit.diagnosis.status == "converged"
    assert fit.loglik == approx(loglik, abs=1e-4)
    assert fit.aic == approx(2 * len(fit.diagnosis.parameters) - 2 * loglik, abs=1e-3)
    assert {key: fit.diagnosis.parameters[key] for key in parameters} == approx(parameters, rel=3e-5)


@pytest.mark.parametrize(
    ("name", "model", "status", "limit", "lost", "supremum"),
    [
        ("sys1 to its last failure", "littlewood", "boundary", "musa-okumoto", {"N", "alpha"}, -967.8013),
        ("tohma", "lognormal", "boundary", "goel-okumoto", set(), -359.8777),
        ("musa_sys1_daily", "goel-okumoto", "no-estimate", "constant rate", {"a", "b"}, -192.1544),
    ],
)
def test_an_optimum_at_a_limit_is_named(log, name, model, status, limit, lost, supremum):
    fit = fit_model(model, log(name))
    assert (fit.diagnosis.status, fit.diagnosis.limit) == (status, limit)
    assert {key for key, value in fit.diagnosis.parameters.items() if value is None} == lost
    assert fit.loglik == approx(supremum, abs=1e-4)


@pytest.mark.parametrize(("share", "total"), [(1, 592), (0.01, 11_581)])
def test_the_discrete_total_depends_on_the_least_rate(log, share, total):
    fit = fit_model("discrete", log("tohma"), Settings(b_min=share / 111))
    assert fit.diagnosis.parameters["a"] == approx(total, abs=0.51)
    assert fit.sse == approx(0, abs=1e-9)


@pytest.mark.parametrize(("name", "forecast"), [("tohma", 469), ("tropico_r", 387)])
def test_the_discrete_forecast_from_two_thirds(log, name, forecast):
    whole = log(name)
    assert fit_model("discrete", whole.until(whole.end * 2 / 3)).failures_by(whole.end).value == approx(
        forecast, abs=0.5
    )


@pytest.mark.parametrize(
    ("name", "model", "parameters", "sse"),
    [
        ("tropico_r", "hgdm", {"m": 546.08, "p": 0.02392}, 8089.0),
        ("tropico_r", "hgdm-imperfect", {"m": 366.80, "p": 0.02945, "a": 0.2775, "b": -4.0037}, 6472.4),
        ("musa_sys1_hourly", "hgdm", {"m": 136.05, "p": 0.1288}, 776.6),
    ],
)
def test_least_squares(log, name, model, parameters, sse):
    fit = fit_model(model, log(name))
    assert fit.diagnosis.parameters == approx(parameters, rel=3e-4)
    assert (fit.sse, fit.loglik, fit.aic) == (approx(sse, abs=0.05), None, None)


def test_the_published_sys1_fit_has_92_failures_at_hour_9(log):
    totals = log("musa_sys1_hourly").cumulative
    totals[8] = 92
    fit = fit_model("hgdm", Failures.from_counts(np.diff(totals, prepend=0)))
    assert fit.diagnosis.parameters == approx({"m": 135.974, "p": 0.12913}, rel=5e-5)
    assert fit.sse == approx(766.097, abs=1e-3)


def test_sys1_hourly_cannot_identify_the_learning_curve(log):
    found = fit_model("hgdm-imperfect", log("musa_sys1_hourly")).diagnosis
    assert (found.status, found.parameters["a"], found.parameters["b"]) == ("boundary", None, None)
    assert "a and b cannot be identified" in found.reason


def introduced_and_left(m, p, a, b):
    left, introduced = m, 0
    for i in range(1, 82):
        theta, found = 1 / (1 + np.exp(a * i + b)), p * left
        left, introduced = left - (1 - theta) * found, introduced + theta * found
    return introduced, left


def test_faults_introduced_in_tropico(log):
    failures = log("tropico_r")
    fit = fit_model("hgdm-imperfect", failures)
    debugging = describe_debugging(failures, fit.mean(failures.ends), **fit.diagnosis.parameters)
    ours = (debugging.introduced, fit.remaining().value)
    assert ours == approx(introduced_and_left(**fit.diagnosis.parameters))
    assert ours == approx((145.9, 49.4), abs=0.25)
    # To the digit, the reference figures are those of the published parameters.
    assert introduced_and_left(366.5, 0.0295, 0.2806, -4.0461) == approx((145.9, 49.4), abs=0.05)
    assert debugging.expected[-1] == approx(1 - ours[1] / fit.diagnosis.parameters["m"])
    assert debugging.theta_is_s_shaped and debugging.expected_is_s_shaped
