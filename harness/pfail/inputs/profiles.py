"""List what a study's profiles can steer, and learn a profile from real inputs."""

import json
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import fsum
from pathlib import Path
from typing import Any

from pfail.errors import InputError
from pfail.inputs.grammar.loading import load_grammar
from pfail.inputs.grammar.model import Choice, Grammar
from pfail.inputs.grammar.weights import dotted, resolve_weights
from pfail.inputs.profile_table import check_name, profile_table, shared_grammar
from pfail.inputs.recipes import make_recipe, profile_place
from pfail.inputs.samples import read_samples
from pfail.study.arguments import as_study
from pfail.study.model import Profile, Study
from pfail.text import nearest

_NOT_TEXT = "it is not text; in JSON Lines, write each sample as one string"


@dataclass(frozen=True)
class ProfileKey:
    """One key of a profile.

    `kind` is weight, chance or mean for a grammar, and setting for a function or a strategy. `part` is the
    piece of the grammar that the key steers, and `share` a weight as a part of all in its choice.
    """

    key: str
    kind: str
    part: str | None
    default: float | None
    value: Any
    share: float | None


@dataclass(frozen=True)
class ProfileListing:
    """`problem` says why the profile cannot be used. Its keys are listed even then, to help mend it."""

    name: str
    generator: str
    keys: tuple[ProfileKey, ...]
    problem: str | None


@dataclass(frozen=True)
class UnparsedSample:
    place: str
    reason: str


@dataclass(frozen=True)
class LearnedProfile:
    """`toml` is the table to add to the study. `observations` counts the choices behind each weight.

    `ambiguous` of the `parsed` samples had more than one reading. `unparsed` ones had no part in the weights.
    """

    name: str
    weights: Mapping[str, float]
    observations: Mapping[str, float]
    parsed: int
    ambiguous: int
    unparsed: tuple[UnparsedSample, ...]
    toml: str


def list_profiles(
    study: Study | str | os.PathLike[str], *, profile: str | None = None
) -> tuple[ProfileListing, ...]:
    """Every key of every profile, or of the one named, with its default and its value."""
    study = as_study(study)
    return tuple(_listing(study, each) for each in _chosen(study, profile))


def learn_profile(
    study: Study | str | os.PathLike[str],
    samples: str | os.PathLike[str],
    *,
    name: str,
    profile: str | None = None,
    progress: Callable[[float, float], None] | None = None,
) -> LearnedProfile:
    """Find the weights under which the study's grammar is most likely to write these samples.

    `samples` is a folder with a file for each input, or a JSON Lines file of strings. Where the study has
    several grammars, `profile` names a profile that uses the one to learn. `progress(done, total)` is called
    as the samples are parsed.
    """
    from pfail.inputs.grammar.learning import learn_weights

    check_name(name)
    study = as_study(study)
    grammar = load_grammar(_only_grammar(study, profile))
    found = read_samples(Path(samples))
    texts = [sample.value for sample in found if isinstance(sample.value, str)]
    learned = learn_weights(grammar, texts, progress or (lambda done, total: None))
    unparsed = tuple(
        UnparsedSample(sample.place, reason)
        for sample in found
        if (reason := learned.failures.get(sample.value) if isinstance(sample.value, str) else _NOT_TEXT)
    )
    parsed = len(found) - len(unparsed)
    if not parsed:
        examples = "".join(f"\n  {each.place}: {each.reason}" for each in unparsed[:5])
        raise InputError(
            f"{os.fspath(samples)}: none of the {len(found):,} samples fits {grammar.file.name}. "
            f"Extend the grammar, or draw the samples themselves as a corpus.{examples}"
        )
    weights = {key: estimate.value for key, estimate in learned.estimates.items()}
    observations = {key: estimate.observations for key, estimate in learned.estimates.items()}
    comment = f"Learned from {parsed:,} of {len(found):,} samples. What none held is 0, and is never drawn."
    remarks = {key: f"n = {each:,.0f}" for key, each in observations.items()}
    toml = profile_table(study, grammar.file, name, [comment], weights, remarks)
    return LearnedProfile(name, weights, observations, parsed, learned.ambiguous, unparsed, toml)


def _chosen(study: Study, name: str | None) -> list[Profile]:
    if name is None:
        return list(study.profiles.values())
    if name not in study.profiles:
        close = nearest(name, study.profiles)
        remedy = f"Did you mean {close}?" if close else f"Its profiles are {', '.join(study.profiles)}."
        raise InputError(f"{study.file} has no profile named {name}. {remedy}")
    return [study.profiles[name]]


def _listing(study: Study, profile: Profile) -> ProfileListing:
    kind, target = profile.generator.kind, profile.generator.target
    grammar = load_grammar(Path(target)) if kind == "grammar" else None
    try:
        generator, problem = make_recipe(study, profile).description, None
    except InputError as error:
        generator, problem = f"{kind} {Path(target).name}", str(error)
    if grammar:
        keys = _grammar_keys(grammar, study, profile)
    else:
        # Through JSON, which turns TOML's dates and times into text.
        settings = dotted(json.loads(json.dumps(profile.settings, default=str)))
        keys = [ProfileKey(key, "setting", None, None, value, None) for key, value in settings]
    return ProfileListing(profile.name, generator, tuple(keys), problem)


def _grammar_keys(grammar: Grammar, study: Study, profile: Profile) -> list[ProfileKey]:
    try:
        weights = resolve_weights(grammar, profile.settings, profile_place(study, profile))
    except InputError:
        weights = {}  # The listing's `problem` has the reason.
    shares = {
        key: weights[key] / fsum(weights[each] for each in node.keys)
        for node in grammar.nodes()
        if isinstance(node, Choice) and node.keys
        for key in node.keys
        if key in weights
    }
    return [
        ProfileKey(key, knob.kind, knob.source, knob.default, weights.get(key), shares.get(key))
        for key, knob in grammar.knobs.items()
    ]


def _only_grammar(study: Study, profile: str | None) -> Path:
    chosen = [each for each in _chosen(study, profile) if each.generator.kind == "grammar"]
    files = {Path(each.generator.target) for each in chosen}
    if not files and profile is None and (shared := shared_grammar(study)):
        return shared
    if not files:
        raise InputError(
            f"{study.file}: weights are learned for a grammar, and {profile or 'this study'} has none. "
            'To draw the samples themselves, add to a profile: generator.corpus = "PATH"'
        )
    if len(files) > 1:
        names = ", ".join(each.name for each in chosen)
        raise InputError(f"{study.file} has several grammars. Choose one with --profile: {names}.")
    return files.pop()
