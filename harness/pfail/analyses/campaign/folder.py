"""A campaign's folder: claiming it, and the logs and tables in it."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

from pfail.analyses.campaign.history import History
from pfail.analyses.campaign.scores import Forecast
from pfail.errors import InputError
from pfail.render.files import write_atomically
from pfail.render.sheets import write_csv
from pfail.store.folders import Claim, first_free

RUN = "run"
_MARK = "campaign.json"
_LOG = ("interval", "time", "event", "fault_id", "cause", "introduced_id", "input_index", "left_after")
_TRUTH = ("tests", "faults_left", "live_left", "inputs", "failures", "rate", "rate_low", "rate_high", "k")
_FORECASTS = ("seed", "model", "status", "question", "forecast", "low", "high", "truth")


@contextmanager
def claimed(out: Path | None, name: str, settings: Mapping[str, object]) -> Iterator[Path]:
    """Yield a new folder, or `out` if it is empty or holds campaigns with these settings.

    The claim is undone if no run comes of it.
    """
    mark = json.dumps({"format": 1, **settings}, indent=2) + "\n"

    def take(folder: Path) -> Claim:
        claim = Claim(folder, "campaign", lambda folder: bool(out) and (folder / _MARK).is_file())
        if (folder / _MARK).is_file() and (folder / _MARK).read_bytes() != mark.encode():
            claim.close()
            raise InputError(
                f"{folder} holds a {_MARK} that is not of a campaign with these settings, so nothing was "
                "written. Give --out a new or empty folder."
            )
        return claim

    with closing(take(out) if out else first_free(f"{name}-campaign", take)) as claim:
        try:
            write_atomically(claim.folder / _MARK, mark)
            yield claim.folder
        finally:
            if not (claim.folder / RUN).exists():
                (claim.folder / _MARK).unlink(missing_ok=True)


def log_path(folder: Path, seed: int) -> Path:
    return folder / f"seed-{seed}" / "failures.csv"


def write_history(folder: Path, history: History, ids: Sequence[str]) -> None:
    """The failure log, with its closing stretch without a failure, and the truth beside it."""
    rows: list[tuple[object, ...]] = []
    last, left = 0, len(history.initial)
    for fix in history.logged:
        new = None if fix.introduced is None else ids[fix.introduced]
        left -= new is None
        rows.append((fix.test - last, fix.test, 1, ids[fix.fault], fix.cause, new, fix.input, left))
        last = fix.test
    if last < history.tests:
        rows.append((history.tests - last, history.tests, 0, None, None, None, None, left))
    log = log_path(folder, history.seed)
    log.parent.mkdir(exist_ok=True)
    write_csv(log, _LOG, rows)
    truths = ([getattr(truth, column) for column in _TRUTH] for truth in history.truths)
    write_csv(log.with_name("truth.csv"), _TRUTH, truths)


def write_forecasts(
    folder: Path, histories: Sequence[History], forecasts: Sequence[Mapping[str, Forecast]]
) -> None:
    rows = [
        (history.seed, model, made.status, question, answer.value, answer.low, answer.high, truth)
        for history, by_model in zip(histories, forecasts, strict=True)
        for model, made in by_model.items()
        for question, answer, truth in (
            ("to_come", made.to_come, history.to_come),
            ("remaining", made.remaining, history.truths[-1].live_left),
            ("rate", made.rate, history.truths[-1].rate),
        )
    ]
    write_csv(folder / "forecasts.csv", _FORECASTS, rows)
