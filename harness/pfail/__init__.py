"""Measure how often each fault of a Python program would fail in use.

    result = pfail.run(pfail.load_study("study.toml"), inputs=10_000)

The names in `__all__`, and the fields of the records that they return, are the public API. Modules are not.
"""

import importlib
from typing import TYPE_CHECKING, Any

from pfail.version import __version__ as __version__

if TYPE_CHECKING:
    from pfail.analyses.bounds.api import bound
    from pfail.analyses.campaign.api import campaign
    from pfail.analyses.comparison.api import compare
    from pfail.analyses.counts.api import count
    from pfail.analyses.diff.api import diff
    from pfail.analyses.exposure.api import exposure
    from pfail.analyses.exposure.masking.api import measure_masking
    from pfail.analyses.growth.api import fit_growth
    from pfail.analyses.rates.api import rates
    from pfail.analyses.run.api import run
    from pfail.analyses.run.report import write_report
    from pfail.analyses.run.shown_fault import show_fault
    from pfail.analyses.structure.api import sigma
    from pfail.analyses.suite.api import suite
    from pfail.analyses.survey.api import survey
    from pfail.analyses.tuning.api import tune_profile
    from pfail.analyses.written_tests.api import write_tests
    from pfail.engine.drawn_inputs import generate
    from pfail.errors import InputError, PfailError
    from pfail.faults.api import check_faults, faults_from_git, faults_from_releases, list_faults
    from pfail.inputs.profiles import learn_profile, list_profiles
    from pfail.inputs.recording import record
    from pfail.study.loading import load_study
    from pfail.study.model import Study
    from pfail.study.starter.api import init_study

# Each is imported on first use: workers and `pfail --help` must not wait for NumPy and SciPy.
_HOMES = {
    "InputError": "errors",
    "PfailError": "errors",
    "Study": "study.model",
    "bound": "analyses.bounds.api",
    "campaign": "analyses.campaign.api",
    "check_faults": "faults.api",
    "compare": "analyses.comparison.api",
    "count": "analyses.counts.api",
    "diff": "analyses.diff.api",
    "exposure": "analyses.exposure.api",
    "faults_from_git": "faults.api",
    "faults_from_releases": "faults.api",
    "fit_growth": "analyses.growth.api",
    "generate": "engine.drawn_inputs",
    "init_study": "study.starter.api",
    "learn_profile": "inputs.profiles",
    "list_faults": "faults.api",
    "list_profiles": "inputs.profiles",
    "load_study": "study.loading",
    "measure_masking": "analyses.exposure.masking.api",
    "rates": "analyses.rates.api",
    "record": "inputs.recording",
    "run": "analyses.run.api",
    "show_fault": "analyses.run.shown_fault",
    "sigma": "analyses.structure.api",
    "suite": "analyses.suite.api",
    "survey": "analyses.survey.api",
    "tune_profile": "analyses.tuning.api",
    "write_report": "analyses.run.report",
    "write_tests": "analyses.written_tests.api",
}
__all__ = [
    "InputError",
    "PfailError",
    "Study",
    "bound",
    "campaign",
    "check_faults",
    "compare",
    "count",
    "diff",
    "exposure",
    "faults_from_git",
    "faults_from_releases",
    "fit_growth",
    "generate",
    "init_study",
    "learn_profile",
    "list_faults",
    "list_profiles",
    "load_study",
    "measure_masking",
    "rates",
    "record",
    "run",
    "show_fault",
    "sigma",
    "suite",
    "survey",
    "tune_profile",
    "write_report",
    "write_tests",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'pfail' has no attribute {name!r}")
    return getattr(importlib.import_module(f"pfail.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
