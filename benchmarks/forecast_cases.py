"""Logs cut short, each with what came next and what every single model foretold. Fits are kept in build/."""

import csv
import functools
import json
from dataclasses import astuple, dataclass

from forecast_split import PYSRAT, SUBJECTS, WORKBOOK
from growth_peer import ROOT, public_logs

from pfail.analyses.campaign.api import campaign
from pfail.analyses.campaign.folder import log_path
from pfail.analyses.growth.holdout import beginnings
from pfail.analyses.growth.models.catalogue import MODELS, fit_model, suitable_models
from pfail.analyses.growth.recommended.outlook import Outlook
from pfail.tables.failure_log import read_failure_log
from pfail.tables.failures import Failures

CACHE = ROOT / "build" / "forecast"
TESTS, SEEDS = 200, 30
# The slower subjects are replayed, and the slowest get fewer inputs, to save time.
OPTIONS = {
    "antenna": {},
    "shlex": {"faults": 50},
    "tomllib": {"faults": 50},
    "packaging": {"quick": True},
    "python-dateutil": {"quick": True, "inputs": 1000},
    "markdown-it-py": {"quick": True, "inputs": 1000},
}


@dataclass(frozen=True)
class Case:
    """There were `actual` failures by `time`. `models` gives each one's value, low and high for that.

    Campaigns also know the true `rate` at the end of the log.
    """

    name: str
    known: Failures
    time: float
    actual: int
    models: dict[str, list[float]]
    rate: float | None = None

    @functools.cached_property
    def outlook(self):
        return Outlook(self.known)

    @property
    def recommended(self):
        return astuple(self.outlook.failures_by(self.time))


def campaign_cases(half):
    for subject in (name for name in SUBJECTS if SUBJECTS[name] == half):
        folder = CACHE / subject
        if not (folder / "forecasts.csv").exists():
            campaign(subject, tests=TESTS, seeds=SEEDS, out=folder, report=False, **OPTIONS[subject])
        with (folder / "forecasts.csv").open(encoding="utf-8-sig") as file:
            rows = list(csv.DictReader(file))
        for seed in dict.fromkeys(row["seed"] for row in rows):
            known = read_failure_log(log_path(folder, int(seed))).failures
            own = [row for row in rows if row["seed"] == seed and row["model"] in MODELS]
            truth = {row["question"]: float(row["truth"]) for row in own}
            models = {
                row["model"]: [known.total + float(row[key]) for key in ("forecast", "low", "high")]
                for row in own
                if row["question"] == "to_come"
            }
            yield Case(subject, known, 2 * TESTS, known.total + int(truth["to_come"]), models, truth["rate"])


def public_cases(half, workbook):
    for name, known, log in public_beginnings(half, workbook):
        yield Case(name, known, log.end, log.total, _single_models(name, known, log.end))


def public_beginnings(half, workbook):
    """Each log's name, a beginning of it, and the whole."""
    logs = {name: log for name, log in public_logs().items() if PYSRAT[name.removesuffix("g")] == half}
    logs |= {
        f"sheet {name}": read_failure_log(workbook, sheet=name).failures
        for name in WORKBOOK
        if WORKBOOK[name] == half
    }
    for name, log in logs.items():
        for known in beginnings(log):
            if suitable_models(known):
                yield name, known, log


def _single_models(name, known, time):
    path = CACHE / "public" / f"{name} {known.end:g}.json"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        made = {model: astuple(fit_model(model, known).failures_by(time)) for model in suitable_models(known)}
        path.write_text(json.dumps(made))
    return json.loads(path.read_text())
