"""`pfail campaign`: test and fix builds of many faults, and score the growth models against the truth."""

import os
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from pfail.analyses.campaign.blame import RealBuilds
from pfail.analyses.campaign.debugging import Rules, play
from pfail.analyses.campaign.folder import RUN, claimed, write_forecasts, write_history
from pfail.analyses.campaign.history import History
from pfail.analyses.campaign.records import Campaign, FaultCounts, FixCounts
from pfail.analyses.campaign.replay import Replay
from pfail.analyses.campaign.scores import forecast, score, score_recommended
from pfail.analyses.campaign.text import cautions
from pfail.analyses.campaign.truth import average, gaps
from pfail.analyses.measures.rates import measure
from pfail.arguments import whole, within
from pfail.engine.bench import Progress
from pfail.engine.combined.builds import with_real_builds
from pfail.engine.combined.single_faults import Trials, tried_alone
from pfail.engine.experiment import choose_profiles
from pfail.errors import InputError
from pfail.stats.lognormal import fit_lognormal
from pfail.study.arguments import as_study, checked_seed
from pfail.study.model import Study

_INPUTS_TO_A_TEST = 10
_FEWEST_INPUTS_TO_A_TEST = 3
_FEWEST_TESTS = 10


def campaign(
    study: Study | str | os.PathLike[str],
    *,
    profile: str | None = None,
    tests: int = 300,
    seeds: int = 10,
    faults: int | None = None,
    imperfect: float = 0.0,
    quick: bool = False,
    inputs: int | None = None,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    report: bool = True,
    progress: Callable[[float, float], None] | None = None,
) -> Campaign:
    """Play `seeds` campaigns of `tests` tests, write their logs and the truth, and score every growth model.

    Each begins with `faults` faults switched on: by default all, or half where a fix brings in another with
    the chance `imperfect`. `quick` replays single-fault results in place of real builds. All campaigns take
    their tests from `inputs` inputs, by default ten for each test, of the first profile unless one is named.
    """
    study = as_study(study)
    profile = choose_profiles(study, None if profile is None else [profile])[0]
    tests, seeds = whole("tests", tests, least=_FEWEST_TESTS), whole("seeds", seeds)
    faults = None if faults is None else whole("faults", faults)
    inputs = _INPUTS_TO_A_TEST * tests if inputs is None else whole("inputs", inputs)
    seed, jobs = checked_seed(seed), None if jobs is None else whole("jobs", jobs)
    imperfect, quick = within("imperfect", imperfect, 0, 0.99), bool(quick)
    _require_inputs(inputs, tests, f"inputs={inputs} is too few")
    settings = {"profile": profile, "tests": tests, "faults": faults, "imperfect": imperfect or None}
    settings |= {"inputs": inputs, "seed": seed}
    words = [
        word for name, value in settings.items() if value is not None for word in (f"--{name}", str(value))
    ]
    command = (
        "pfail",
        "campaign",
        study.reference,
        *words,
        "--seeds",
        str(seeds),
        *(["--quick"] if quick else []),
    )
    identity = {"name": study.name, **settings, "quick": quick}

    def stage(number: int) -> Progress:
        return lambda done, total: progress(number + done / total, 3) if progress else None

    with (
        claimed(None if out is None else Path(out), study.name, identity) as folder,
        tried_alone(study, profile, inputs, seed, folder / RUN, jobs, stage(0)) as trials,
    ):
        rules = _rules(trials, tests, faults, imperfect)
        numbers, replay = range(1, seeds + 1), Replay(trials.singles, seed)
        histories = replayed = [play(replay, rules, number) for number in numbers]
        if not quick:
            histories = with_real_builds(
                trials, lambda combined, at: play(RealBuilds(combined), rules, at), numbers, jobs, stage(1)
            )
        forecasts = []
        for history in histories:
            write_history(folder, history, [fault.id for fault in trials.run.faults])
            forecasts.append(forecast(history, imperfect))
            stage(2)(len(forecasts), seeds)
        write_forecasts(folder, histories, forecasts)
        counts = _fault_counts(trials, rules, histories), _fix_counts(histories)
        sigma = _sigma(trials)
        result = Campaign(
            name=study.name,
            folder=folder,
            command=command,
            profile=profile,
            seeds=seeds,
            tests=tests,
            inputs=inputs,
            excluded=inputs - len(trials.inputs),
            imperfect=imperfect,
            quick=quick,
            faults=counts[0],
            fixes=counts[1],
            to_come=float(np.mean([history.to_come for history in histories])),
            sigma=sigma,
            truth=average(histories, trials.singles.rates, sigma, len(trials.inputs)),
            scores=score(histories, forecasts),
            replay=() if quick else gaps(histories, replayed),
            warnings=(*cautions(*counts, histories, sum(map(bool, forecasts))), *trials.run.audits.notes),
            recommended=score_recommended(histories),
        )
        (folder / "report.html").unlink(missing_ok=True)  # An earlier one may be of fewer seeds.
        if report:
            from pfail.analyses.campaign.page import campaign_page
            from pfail.render.page import write_page

            write_page(campaign_page(result, histories), folder / "report.html")
        return result


def _require_inputs(inputs: int, tests: int, cause: str) -> None:
    if inputs < (least := _FEWEST_INPUTS_TO_A_TEST * tests):
        raise InputError(
            f"{cause}: a campaign of {tests:,} tests needs {least:,} inputs, for its log, the failures "
            "to come and the true rate. Give more --inputs or fewer --tests."
        )


def _rules(trials: Trials, tests: int, faults: int | None, imperfect: float) -> Rules:
    place, usable = trials.study.file, len(trials.usable)
    _require_inputs(
        len(trials.inputs), tests, f"{place}: only {len(trials.inputs):,} inputs are not excluded"
    )
    if not trials.failing:
        cause = "none fails on any input" if usable else "each fails on every input, or does not import"
        raise InputError(
            f"{place}: no fault suits a campaign: {cause}. Give other faults, or another profile."
        )
    if faults is not None and faults > usable:
        raise InputError(f"faults={faults} is more than the {usable} that can be switched on. Give fewer.")
    return Rules(
        seed=trials.run.seed,
        tests=tests,
        faults=faults or (-(-usable // 2) if imperfect else usable),
        imperfect=imperfect,
        inputs=trials.inputs,
        usable=trials.usable,
        failing=trials.failing,
        admit=trials.combinations.admit,
    )


def _fault_counts(trials: Trials, rules: Rules, histories: Sequence[History]) -> FaultCounts:
    usable = set(trials.usable)
    return FaultCounts(
        total=len(trials.run.faults),
        always_failing=tuple(fault.id for at, fault in enumerate(trials.run.faults) if at not in usable),
        never_failed=len(usable - rules.failing),
        wanted=rules.faults,
        switched_on=float(np.mean([len(history.initial) for history in histories])),
    )


def _fix_counts(histories: Sequence[History]) -> FixCounts:
    fixes = [fix for history in histories for fix in history.logged]
    causes = Counter(fix.cause for fix in fixes)
    introduced = sum(fix.introduced is not None for fix in fixes)
    unreplaced = sum(fix.unreplaced for fix in fixes)
    return FixCounts(causes["alone"], causes["joint"], causes["interaction"], introduced, unreplaced)


def _sigma(trials: Trials) -> float | None:
    measures = measure(trials.run, trials.profile)
    fit = fit_lognormal(measures.block_rates[measures.fitted])
    return fit.sigma if fit else None
