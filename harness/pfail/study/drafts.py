"""The Python for a command that has no study yet, chosen as it would be for the study that it implies."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from pfail.errors import InputError
from pfail.study.loading import study_of_text
from pfail.study.model import Study
from pfail.study.pythons.choice import choose_python
from pfail.study.pythons.finding import find_interpreter, inspect_python
from pfail.study.pythons.model import Python


def draft_study(subject: Mapping[str, str | Sequence[str]]) -> Study:
    """A study in the working folder that has these keys under [subject], and nothing else."""
    lines = [f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in subject.items() if value]
    text = "\n".join(["[tests]", "[subject]", *lines])  # A study with tests needs no generator.
    return replace(study_of_text(Path.cwd() / "study.toml", text), tests=None)


def starting_python(given: str | None, draft: Study, *, for_suite: bool) -> Python:
    if given is None:
        return choose_python(draft, for_suite=for_suite)
    try:
        return inspect_python(find_interpreter(given, Path.cwd()))
    except InputError as error:
        raise InputError(f"--python: {error}") from None
