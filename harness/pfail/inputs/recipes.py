"""Makes a profile's recipe. This checks all that can be checked without running the user's code."""

import hashlib
import json
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from pfail.errors import InputError
from pfail.inputs.masks import Mask
from pfail.inputs.samples import read_samples
from pfail.study.model import Profile, Study
from pfail.study.recordings import RecordedCalls, read_recording
from pfail.worker.drawing.recipe import Calls, Corpus, Recipe, UserCode
from pfail.worker.sandbox.project_files import digest_of
from pfail.worker.standalone.web import Response

_SEARCHED = 8192


def make_recipe(study: Study, profile: Profile) -> Recipe:
    kind, target = profile.generator.kind, profile.generator.target
    if kind == "grammar":
        return _grammar_recipe(Path(target), profile, profile_place(study, profile))
    if kind == "corpus":
        return _corpus_recipe(Path(target), profile, profile_place(study, profile))
    if kind == "calls":
        return _calls_recipe(Path(target), study, profile)
    settings = profile.settings if isinstance(profile.settings, dict) else dict(profile.settings)
    code = UserCode(target, settings, is_strategy=kind == "strategy")
    return Recipe(code, _digest([kind, target, ascii(settings)]), f"{kind} {target}")


def profile_place(study: Study, profile: Profile) -> str:
    return f"{study.file}, profile {profile.name}"


def _grammar_recipe(file: Path, profile: Profile, place: str) -> Recipe:
    # Imported here so that the other generators do not wait for Lark.
    from pfail.inputs.grammar.loading import load_grammar
    from pfail.inputs.grammar.sampler import make_sampler
    from pfail.inputs.grammar.weights import resolve_weights

    grammar = load_grammar(file)
    weights = resolve_weights(grammar, profile.settings, place)
    sampler, _ = make_sampler(grammar, weights, f"{file}, under the profile {profile.name}")
    return Recipe(sampler, _digest(["grammar", json.dumps(sampler)]), f"grammar {file.name}")


def _corpus_recipe(path: Path, profile: Profile, place: str) -> Recipe:
    if profile.settings:
        raise InputError(
            f"{place}: a corpus has no weights, so {', '.join(profile.settings)} would do nothing. Remove "
            'the keys. To make profiles differ, give each its own samples: generator.corpus = "folder/"'
        )
    values = [sample.value for sample in read_samples(path)]
    is_json = not all(isinstance(value, str | bytes) for value in values)
    corpus = Corpus(tuple(map(json.dumps, values) if is_json else values), is_json)
    form = "json" if is_json else type(values[0]).__name__
    size = f"{len(values):,} sample{'s' if len(values) > 1 else ''}"
    return Recipe(corpus, _digest([form, *corpus.samples]), f"corpus {path.name} ({size})")


def _calls_recipe(file: Path, study: Study, profile: Profile) -> Recipe:
    if profile.settings:
        raise InputError(
            f"{profile_place(study, profile)}: a recording has no weights, so {', '.join(profile.settings)} "
            "would do nothing. Remove the keys. To make profiles differ, give each its own recording: "
            'generator.calls = "night.jsonl"'
        )
    recording = read_recording(file)
    calls = Calls(
        recording.entries,
        recording.function or study.subject.call or "",
        str(file) if recording.turns else None,
    )
    size = f"{len(calls.samples):,} call{'s' if len(calls.samples) > 1 else ''}"
    parts = ["calls", *calls.samples, *map(ascii, recording.turns)]
    parts += [digest_of(recording.snapshot.file)] if recording.snapshot else []
    return Recipe(
        calls, _digest(parts), f"recording {file.name} ({size}{', in order' if calls.ordered else ''})"
    )


def _digest(parts: Iterable[str | bytes]) -> str:
    digest = hashlib.sha256()
    for part in parts:
        content = part if isinstance(part, bytes) else part.encode(errors="surrogatepass")
        digest.update(b"%d:%b" % (len(content), content))
    return digest.hexdigest()


def mask_for(study: Study, profiles: Iterable[str]) -> Callable[[str], str]:
    """Inputs that were made up hold no secrets, unless the study names some."""
    generators = [study.profiles[name].generator for name in profiles]
    files = {generator.target for generator in generators if generator.kind == "calls"}
    if not (files or study.subject.secrets):
        return str
    return Mask(
        study.subject.secrets, (text for file in files for text in _texts(read_recording(Path(file))))
    )


def _texts(recording: RecordedCalls) -> Iterator[str]:
    yield from (re.sub(r'\["([\w-]+)", "', r'["\1": "', entry) for entry in recording.entries)
    for turn in recording.turns:
        if isinstance(turn.answer, Response):
            yield from (json.dumps(turn.answer.headers), turn.answer.text[:_SEARCHED])
        yield from (f"{reply['url']} {reply['body'][:_SEARCHED]!r}" for reply in turn.replies)
