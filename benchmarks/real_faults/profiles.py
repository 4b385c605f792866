"""Each language's grammar and its two profiles, as languages.toml describes them."""

import json
import random
import tomllib
from pathlib import Path

import samples
from programs import HERE, PROGRAMS, ROOT, clone_of

import pfail

LANGUAGES = tomllib.loads((HERE / "languages.toml").read_text())
_SAMPLES = 500


def write_language(language: str, clones: Path, folder: Path) -> None:
    """Write grammar.lark, and profiles.toml to go into a study."""
    plan = LANGUAGES[language]
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "grammar.lark").write_text("\n".join((ROOT / name).read_text() for name in plan["grammar"]))
    known = dict(plan.get("invented", {}))
    if "example" in plan:
        known |= tomllib.loads((ROOT / "subjects" / plan["example"] / "study.toml").read_text())["profiles"]
    text = ""
    if learned := plan.get("learned"):
        weights, parsed, drawn = _learn(language, clones, folder)
        kept = {
            key: value
            for key, value in _flat(known[learned["like"]]).items()
            if _rule(key) in learned["kept"]
        }
        text = f"# Learned from {parsed} of {drawn} samples.\n" + _table(learned["name"], weights | kept)
    for name in *plan.get("borrowed", ()), *plan.get("invented", ()):
        text += _table(name, _flat(known[name]))
    (folder / "profiles.toml").write_text(text)


def _learn(language: str, clones: Path, folder: Path) -> tuple[dict[str, float], int, int]:
    """What no sample held gets half an observation, so that it is rare and not impossible."""
    plan = LANGUAGES[language]["learned"]
    files = [
        text for each in PROGRAMS.values() for text in samples.texts(clone_of(each, clones), plan["suffix"])
    ]
    found = [sample for text in files for sample in getattr(samples, language)(text) if sample.strip()]
    drawn = random.Random(0).sample(found, min(_SAMPLES, len(found)))
    if language == "python":
        drawn = list(map(samples.python_shape, drawn))
    (folder / "samples.jsonl").write_text("".join(json.dumps(each) + "\n" for each in drawn))
    (folder / "study.toml").write_text(
        '[subject]\ncall = "shlex:quote"\n[generator]\ngrammar = "grammar.lark"\n'
    )
    learned = pfail.learn_profile(folder, folder / "samples.jsonl", name=plan["name"])
    weights = {
        key: value or 0.5 / max(learned.observations[key], 1)
        for key, value in learned.weights.items()
        if not _rule(key).isupper() and _rule(key) not in plan["kept"]
    }
    return weights, learned.parsed, len(drawn)


def _rule(key: str) -> str:
    return key.partition(".")[0]


def _flat(profile: dict[str, dict[str, float]]) -> dict[str, float]:
    return {f"{rule}.{part}": value for rule, parts in profile.items() for part, value in parts.items()}


def _table(name: str, weights: dict[str, float]) -> str:
    return (
        f"[profiles.{name}]\n" + "".join(f'"{key}" = {value:.6g}\n' for key, value in weights.items()) + "\n"
    )
