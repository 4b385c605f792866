"""Every growth model by name, which data each suits, and the one way to fit any of them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from pfail.analyses.growth.fitting.curve_fit import CurveFit
from pfail.analyses.growth.fitting.fit import Fit
from pfail.analyses.growth.fitting.optimum import find_optimum
from pfail.analyses.growth.models import classic, hypergeometric
from pfail.analyses.growth.models.connective import connective_curve
from pfail.analyses.growth.models.curve import Curve
from pfail.analyses.growth.models.discrete import DiscreteFit
from pfail.analyses.growth.models.hyperexponential import hyperexponential_curves
from pfail.analyses.growth.models.lognormal import LOGNORMAL
from pfail.errors import InputError
from pfail.tables.failures import Failures

FEWEST_FAILURES = 3


@dataclass(frozen=True)
class Settings:
    """What data cannot settle: goel-okumoto-imperfect's β, and the discrete model's least rate."""

    beta: float | None = None
    b_min: float | None = None


@dataclass(frozen=True)
class _Model:
    fit: Callable[[Failures, Settings], Fit]
    needs_counts: bool = False
    needs_beta: bool = False


def _lowest_aic(curves: Iterable[Curve], failures: Failures) -> Fit:
    """Try ever larger curves until one is not worth its parameters."""
    first, *larger = curves
    best = _fit(first, failures)
    for curve in larger:
        fit = _fit(curve, failures)
        if fit.aic is None or best.aic is None or fit.aic >= best.aic:
            break
        best = fit
    return best


def _fit(curve: Curve, failures: Failures) -> Fit:
    return CurveFit(find_optimum(curve, failures), MODELS)


def _of(curve: Curve | Callable[[Failures], Curve], *, needs_counts: bool = False) -> _Model:
    return _Model(
        lambda data, _: _fit(curve if isinstance(curve, Curve) else curve(data), data), needs_counts
    )


MODELS: dict[str, _Model] = {
    "goel-okumoto": _of(classic.GOEL_OKUMOTO),
    "delayed-s": _of(classic.DELAYED_S),
    "musa-okumoto": _of(classic.MUSA_OKUMOTO),
    "gamma": _of(classic.GAMMA),
    "weibull": _of(classic.WEIBULL),
    "hyperexponential": _Model(lambda data, _: _lowest_aic(hyperexponential_curves(data), data)),
    "connective": _of(connective_curve),
    "lognormal": _of(LOGNORMAL),
    "jelinski-moranda": _of(classic.JELINSKI_MORANDA),
    "littlewood": _of(classic.LITTLEWOOD),
    "discrete": _Model(lambda data, settings: DiscreteFit(data, settings.b_min), needs_counts=True),
    "hgdm": _of(hypergeometric.hgdm_curve, needs_counts=True),
    "hgdm-linear": _of(hypergeometric.hgdm_linear_curve, needs_counts=True),
    "hgdm-imperfect": _of(hypergeometric.hgdm_imperfect_curve, needs_counts=True),
    "goel-okumoto-imperfect": _Model(
        lambda data, settings: _fit(
            hypergeometric.goel_okumoto_imperfect_curve(data, settings.beta or 0), data
        ),
        needs_counts=True,
        needs_beta=True,
    ),
}
_DEFAULTS = Settings()


def obstacle(model: str, failures: Failures, settings: Settings = _DEFAULTS) -> str | None:
    """Why a model cannot be fitted to these data, or None if it can."""
    if failures.total < FEWEST_FAILURES:
        return f"needs {FEWEST_FAILURES} failures or more, and there are {failures.total}"
    if (failures.lengths > 0).sum() < 2:
        return "needs two periods, or two different times, or more"
    if MODELS[model].needs_counts and not failures.is_counts:
        return "needs counts per period: give --period LENGTH to count the failures"
    if MODELS[model].needs_beta and settings.beta is None:
        return "needs --beta, the share of fixes that bring a new fault, which counts cannot tell from m"
    return None


def suitable_models(failures: Failures, settings: Settings = _DEFAULTS) -> list[str]:
    return [model for model in MODELS if obstacle(model, failures, settings) is None]


def fit_model(model: str, failures: Failures, settings: Settings = _DEFAULTS) -> Fit:
    """Fit one model. Intervals are worked out only when an answer is asked for."""
    if reason := obstacle(model, failures, settings):
        raise InputError(f"{model} {reason}.")
    return MODELS[model].fit(failures, settings)
