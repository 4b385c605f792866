"""Which test of each hypothesis a sample of intensities can bear, and its result."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammainc, ndtr

from pfail.analyses.rates.batches import loadings
from pfail.analyses.rates.class_fit import FEWEST_CLASSES, Family, fit_classes
from pfail.analyses.rates.classes import Classes, classes_of_counts, classes_of_groups
from pfail.analyses.rates.gamma import fit_gamma, fitted_gamma_p
from pfail.analyses.rates.homogeneity import compare_counts, compare_on_shared_inputs
from pfail.analyses.rates.intensities import (
    ALWAYS_FAILING,
    Cumulative,
    FaultSample,
    GroupedSample,
    verdict_of,
)
from pfail.analyses.rates.records import FamilyFinding, HypothesisTest, HypothesisTests, PlainFit
from pfail.analyses.rates.ties import FEWEST_FAILURES, chance_of_so_few_distinct, count_tied
from pfail.arrays import FloatArray
from pfail.stats.lognormal import fit_lognormal

FEWEST_FAULTS = 8
FAMILIES: tuple[Family, ...] = ("gamma", "lognormal")

_REPLICATES = 1000
_NO_COUNTS = "it needs each fault's failures and inputs"

Fits = tuple[dict[Family, FamilyFinding], Cumulative | None]


def examine_faults(sample: FaultSample, level: float) -> tuple[HypothesisTests, Cumulative | None]:
    """A fault that never failed may be unable to, so it is left out of every test."""
    b = sample.intensities
    partly = (b > 0) & np.isfinite(b)
    fits, cumulative = _fit_faults(sample, partly, level)
    for family in FAMILIES:
        dropped = _plain_fit(b[partly], family)
        capped = (
            _plain_fit(np.where(np.isinf(b), ALWAYS_FAILING, b)[b > 0], family)
            if np.isinf(b).any()
            else dropped
        )
        fits[family] = replace(fits[family], plain_capped=capped, plain_dropped=dropped)
    if sample.modules is None:
        in_module = HypothesisTest("untested", "it needs each fault's module")
    else:
        in_module = _equality(sample, np.unique(list(sample.modules), return_inverse=True)[1], level)
    findings = HypothesisTests(
        name=sample.name,
        faults=len(b),
        never_failed=int((b == 0).sum()),
        always_failed=int(np.isinf(b).sum()),
        tied=count_tied(b[partly]),
        equal=_equality(sample, np.zeros(len(b), dtype=np.int64), level),
        equal_in_module=in_module,
        gamma=fits["gamma"],
        lognormal=fits["lognormal"],
        continuous=_continuity(sample, partly, level),
    )
    return findings, cumulative


def examine_groups(sample: GroupedSample, level: float) -> tuple[HypothesisTests, Cumulative | None]:
    faults = sample.amounts * (sample.total or 100) / sample.amounts.sum()
    if sample.total is not None and sample.total < FEWEST_FAULTS:
        fits, cumulative = _unfitted(f"it needs {FEWEST_FAULTS} faults, and there are {sample.total}")
    else:
        method = "K-S over the classes, allowing for the fit and the unseen rare faults"
        fits, cumulative = _fit_classes(
            classes_of_groups(sample.intensities, faults), sample.total, method, level
        )
    untested = HypothesisTest("untested", _NO_COUNTS)
    gamma, lognormal = (fits[family] for family in FAMILIES)
    return HypothesisTests(
        sample.name, sample.total, 0, 0, None, untested, untested, gamma, lognormal, untested
    ), cumulative


def _equality(sample: FaultSample, groups: NDArray[np.int64], level: float) -> HypothesisTest:
    counts = sample.counts
    if counts is None:
        return HypothesisTest("untested", _NO_COUNTS)
    failed = counts.failures > 0
    chosen = np.flatnonzero(failed & (np.bincount(groups, weights=failed)[groups] > 1))
    if not len(chosen):
        return HypothesisTest(
            "untested", f"it needs two faults that failed{' in one module' if groups.any() else ''}"
        )
    inputs, groups = counts.inputs[chosen], groups[chosen]
    if counts.failing is None:
        result = compare_counts(counts.failures[chosen], inputs, groups)
        method = "Pearson's statistic by simulation, taking the faults to fail independently"
    else:
        result = compare_on_shared_inputs(
            [counts.failing[fault] for fault in chosen.tolist()], inputs, groups
        )
        method = "Pearson's statistic by a bootstrap over inputs, allowing for faults that fail together"
    return HypothesisTest(verdict_of(result.p, level), method, len(chosen), result.statistic, result.p)


def _continuity(sample: FaultSample, partly: NDArray[np.bool_], level: float) -> HypothesisTest:
    counts = sample.counts
    if counts is None:
        return HypothesisTest("untested", _NO_COUNTS)
    if len(np.unique(counts.inputs)) > 1:
        return HypothesisTest("untested", "it needs the same number of inputs for every fault")
    failures = counts.failures[partly & (counts.failures >= FEWEST_FAILURES)]
    if len(failures) < FEWEST_FAULTS:
        reason = (
            f"it needs {FEWEST_FAULTS} faults with {FEWEST_FAILURES} failures or more, and there are "
            f"{len(failures)}"
        )
        return HypothesisTest("untested", reason)
    expected, p = chance_of_so_few_distinct(failures, int(counts.inputs[0]))
    method = (
        f"distinct counts of {FEWEST_FAILURES} failures or more, against {expected:.0f} if intensities were "
        "smooth"
    )
    return HypothesisTest(verdict_of(p, level), method, len(failures), len(np.unique(failures)), p)


def _fit_faults(sample: FaultSample, partly: NDArray[np.bool_], level: float) -> Fits:
    faults, counts = int(partly.sum()), sample.counts
    if faults < FEWEST_FAULTS:
        return _unfitted(
            f"it needs {FEWEST_FAULTS} faults that failed on some inputs but not all, and there are {faults}"
        )
    if counts and not counts.one_design and counts.failures[partly].min() < FEWEST_FAILURES:
        # Taken as exact, small counts tie and hide the unseen faults, so a true family would be rejected.
        return _unfitted(
            f"it needs the same number of inputs for every fault, or {FEWEST_FAILURES} failures of each"
        )
    if counts is None or not counts.one_design:
        return _fit_values(np.sort(sample.intensities[partly]), level)
    drawn = int(counts.inputs.max())
    classes = classes_of_counts(counts.failures[partly], counts.inputs[partly], drawn, counts.stop_after)
    if counts.failing is None:
        return _fit_classes(
            classes, faults, "K-S allowing for the fit, whole counts and unseen faults", level
        )
    order = np.flatnonzero(partly)[np.argsort(sample.intensities[partly], kind="stable")]
    shared = loadings([counts.failing[fault] for fault in order.tolist()], counts.inputs[order])
    method = "K-S allowing for the fit, whole counts, unseen faults and faults that fail together"
    return _fit_classes(classes, faults, method, level, shared)


def _fit_classes(
    classes: Classes, faults: int | None, method: str, level: float, shared: FloatArray | None = None
) -> Fits:
    if np.count_nonzero(classes.faults) < FEWEST_CLASSES:
        return _unfitted(f"the intensities take fewer than {FEWEST_CLASSES} clearly different values")
    if faults is None:
        method = "it needs the number of faults, and the data give only their shares"
    findings = {}
    shares = {}
    for family in FAMILIES:
        fit = fit_classes(classes, family, replicates=0 if faults is None else _REPLICATES, loadings=shared)
        verdict = verdict_of(fit.ks_p, level)
        findings[family] = FamilyFinding(
            verdict, method, faults, fit.ks_d, fit.ks_p, fit.parameters, fit.limit
        )
        shares[str(family)] = np.cumsum(fit.shares) - fit.shares
    observed = (np.cumsum(classes.faults) - classes.faults) / classes.faults.sum()
    return findings, Cumulative(classes.edges, observed, shares)


def _fit_values(b: FloatArray, level: float) -> Fits:
    lognormal = _spread(b) and fit_lognormal(b)
    if not lognormal:
        return _unfitted(f"the intensities take fewer than {FEWEST_CLASSES} clearly different values")
    gamma = fit_gamma(b)
    results: dict[Family, tuple[float, float, dict[str, float]]] = {
        "gamma": (gamma.ks_d, fitted_gamma_p(gamma, len(b)), {"shape": gamma.shape, "rate": gamma.rate}),
        "lognormal": (lognormal.ks_d, lognormal.ks_p_fitted, {"mu": lognormal.mu, "sigma": lognormal.sigma}),
    }
    method = "K-S allowing for the fit, but taking the intensities as exact and none as unseen"
    findings = {
        family: FamilyFinding(verdict_of(p, level), method, len(b), d, p, parameters)
        for family, (d, p, parameters) in results.items()
    }
    shares = {
        "gamma": gammainc(gamma.shape, gamma.rate * b),
        "lognormal": ndtr((np.log(b) - lognormal.mu) / lognormal.sigma),
    }
    return findings, Cumulative(b, (np.arange(len(b)) + 0.5) / len(b), shares)


def _plain_fit(b: FloatArray, family: Family) -> PlainFit | None:
    if len(b) < FEWEST_FAULTS or not _spread(b):
        return None
    if family == "gamma":
        gamma = fit_gamma(b)
        return PlainFit(len(b), {"shape": gamma.shape, "rate": gamma.rate}, gamma.ks_d, gamma.ks_p)
    fit = fit_lognormal(b)
    return PlainFit(len(b), {"mu": fit.mu, "sigma": fit.sigma}, fit.ks_d, fit.ks_p) if fit else None


def _spread(b: FloatArray) -> bool:
    return len(np.unique(b)) >= FEWEST_CLASSES and bool(np.log(b).std() > 1e-3)


def _unfitted(reason: str) -> Fits:
    return {family: FamilyFinding("untested", reason) for family in FAMILIES}, None
