"""`pfail profile tune`."""

import os
from collections.abc import Callable

from pfail.analyses.tuning.records import Prospect, TunedProfile
from pfail.analyses.tuning.rounds import Tuner, predicted_rate
from pfail.arguments import whole, within
from pfail.engine.bench import Workers
from pfail.engine.experiment import Blocks, choose_profiles, make_experiment
from pfail.engine.inquiries import Inquiring
from pfail.engine.lab import Lab
from pfail.errors import InputError
from pfail.inputs.grammar.weights import resolve_weights
from pfail.inputs.profile_table import check_name, profile_table
from pfail.inputs.rare.steering import require_grammar
from pfail.inputs.recipes import profile_place
from pfail.render.numbers import number, plural
from pfail.study.arguments import as_study, checked_seed
from pfail.study.model import Study
from pfail.study.sources import locate_sources


def tune_profile(
    study: Study | str | os.PathLike[str],
    *,
    use: str,
    name: str,
    tests: int = 1000,
    longer: float = 2.0,
    inputs: int = 10_000,
    seed: int = 0,
    jobs: int | None = None,
    progress: Callable[[float, float], None] | None = None,
) -> TunedProfile:
    """Find the weights to test under that leave the lowest predicted failure rate under the profile `use`.

    The prediction is for `tests` tests, each fault being removed at its first failure. A test is on average
    at most about `longer` times as long as an input in use. The oracle is run on about `inputs` inputs.
    """
    check_name(name)
    tests, inputs, seed = whole("tests", tests), whole("inputs", inputs), checked_seed(seed)
    longer, jobs = within("longer", longer, 1, 100), None if jobs is None else whole("jobs", jobs)
    study = as_study(study)
    profile = study.profiles[choose_profiles(study, [use])[0]]
    grammar = require_grammar(study, profile, "tuning", "Choose a profile that has one.")
    place = profile_place(study, profile)
    sources = locate_sources(study)
    blocks = Blocks(sources)
    tuner = Tuner(
        grammar, resolve_weights(grammar, profile.settings, place), place, len(blocks.all), inputs, seed
    )
    if not tuner.has_keys:
        raise InputError(
            f"{place}: no key of {grammar.file.name} leaves anything to chance, so there is nothing to tune. "
            "`pfail profile show` lists the keys."
        )
    lab = Lab(study.subject, make_experiment(study, sources, blocks, [use], seed), Workers(jobs), progress)
    in_use, tuned = lab.run(Inquiring(use, place, inputs, lambda: tuner.run(tests, longer)))
    before, after = (Prospect(predicted_rate(in_use, each, tests), each.length) for each in (in_use, tuned))
    if not after.rate < before.rate:
        tuned, after = in_use, before
    gain = before.rate / after.rate if after is not before else 1.0
    comments = [
        f"For {plural(tests, 'test')} before use under {use}. Predicted to leave {number(1 / gain, 2)} "
        "times the",
        f"failure rate that testing under {use} would. A test averages {after.length:,.0f} characters, "
        f"against {before.length:,.0f}.",
    ]
    toml = profile_table(study, grammar.file, name, comments, tuned.weights)
    return TunedProfile(name, use, tests, dict(tuned.weights), before, after, gain, toml)
