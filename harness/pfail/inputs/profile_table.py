"""A grammar's profile as a table of TOML, ready to be added to its study."""

import json
import os
import re
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path

from pfail.errors import InputError
from pfail.study.model import Study


def check_name(name: str) -> None:
    if not name.strip() or not name.isprintable():
        raise InputError(f"name={name!r}: a profile's name must be printable and not empty. Choose another.")


def profile_table(
    study: Study,
    grammar: Path,
    name: str,
    comments: Sequence[str],
    weights: Mapping[str, float],
    remarks: Mapping[str, str] | None = None,
) -> str:
    """`comments` stand over the table, and `remarks` beside each key."""
    lines = [
        *(f"# {' '.join(comment.split())}" for comment in comments),
        f"[profiles.{_toml_key(name, 1)}]",
        *_generator_line(study, grammar),
        *_weight_lines(weights, remarks or {}),
    ]
    return "\n".join(lines) + "\n"


def shared_grammar(study: Study) -> Path | None:
    """The grammar under [generator], which a new profile gets unless it brings its own."""
    written = tomllib.loads(study.text).get("generator", {}).get("grammar")
    return (study.file.parent / os.path.expanduser(written.replace("\\", "/"))).resolve() if written else None


def _generator_line(study: Study, grammar: Path) -> list[str]:
    if shared_grammar(study) == grammar.resolve():
        return []
    return [f"generator.grammar = {_toml_string(os.path.relpath(grammar, study.file.parent))}"]


def _weight_lines(weights: Mapping[str, float], remarks: Mapping[str, str]) -> list[str]:
    settings = {key: f"{_toml_key(key, 2)} = {value:.9g}" for key, value in weights.items()}
    width = max(map(len, settings.values()), default=0)
    return [
        f"{setting:{width}}  # {remarks[key]}" if remarks else setting for key, setting in settings.items()
    ]


def _toml_key(key: str, parts: int) -> str:
    """Quoted, unless it is that many bare words with dots between them."""
    return key if re.fullmatch(r"\.".join(["[A-Za-z0-9_-]+"] * parts), key) else _toml_string(key)


def _toml_string(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
