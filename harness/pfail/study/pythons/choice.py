"""Choose the Python that runs a study's subject."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from pfail.errors import InputError
from pfail.study.model import Study
from pfail.study.pythons.calls import call_in
from pfail.study.pythons.finding import find_interpreter, inspect_python, is_own, project_interpreters
from pfail.study.pythons.model import Python, own_python
from pfail.study.pythons.needs import Needs, find_needs
from pfail.study.requirements import study_roots


def choose_python(study: Study, *, for_suite: bool = False) -> Python:
    """The study's `python`. Without that, pfail's own if the subject imports there, and else the project's.

    The project's comes first for a suite, and for a study that has one. So it does where pfail's own
    would give the subject another version of a library than the project has.
    """
    if study.subject.python:
        try:
            python = inspect_python(find_interpreter(study.subject.python, study.file.parent))
        except InputError as error:
            raise InputError(f"{study.file}, subject.python: {error}") from None
        return _because(python, str(python.executable), "the study names it")
    own, found = own_python(), project_interpreters(study.file.parent)
    others = {interpreter: words for interpreter, words in found.items() if not is_own(interpreter)}
    if not others:
        return own
    if for_suite or study.tests or not study.subject.entry:
        python, words, _ = _first_that_serves(study, found, "pytest")
        return _because(python, words, "a suite runs in the project's environment")
    here = study_needs(study, own)
    if here != Needs():
        try:
            python, words, there = _first_that_serves(study, others)
        except InputError:
            if here.lacking:
                raise
            return own
        if why := _advantage(here, there):
            return _because(python, words, why)
    return replace(
        own,
        reason=f"The subject runs in pfail's own Python {own.version}, because it imports there. "
        f"To use {next(iter(others.values()))}, name it with python under [subject].",
    )


def _first_that_serves(study: Study, found: Mapping[Path, str], *modules: str) -> tuple[Python, str, Needs]:
    """If each lacks something, the first that works at all: the subject's own error will say the rest."""
    working, refusals = [], []
    for interpreter, words in found.items():
        try:
            python = inspect_python(interpreter)
        except InputError as error:
            refusals.append(error)
            continue
        working.append((python, words, needs := study_needs(study, python, *modules)))
        if not needs.lacking:
            return working[-1]
    if not working:
        raise InputError(f"{study.file.parent}: the project's environment cannot be used. {refusals[0]}")
    return working[0]


def study_needs(study: Study, python: Python, *more: str) -> Needs:
    """With `more` modules, such as pytest, all of the source's packages count and not the entry alone."""
    subject = study.subject
    references = [subject.call, subject.module, subject.observe, *more]
    references += [name for name in subject.source if more and name.isidentifier()]
    references += (
        profile.generator.target
        for profile in study.profiles.values()
        if profile.generator.kind in ("function", "strategy")
    )
    modules = [name.partition(":")[0] for name in references if name]
    return call_in(python, find_needs, modules, subject.script, subject.path, study_roots(study, python))


def _advantage(own: Needs, project: Needs) -> str | None:
    """Why the project's Python suits the subject better than pfail's own, if it does."""
    if own.lacking:
        return f"pfail's own lacks {', '.join(sorted(own.lacking))}"
    if project.lacking:
        return None
    if project.lacking_later < own.lacking_later:
        return f"pfail's own lacks {', '.join(sorted(own.lacking_later - project.lacking_later))}"
    rivals = [
        name for name, version in own.libraries.items() if project.libraries.get(name, version) != version
    ]
    return f"pfail's own has another version of {', '.join(sorted(rivals))}" if rivals else None


def _because(python: Python, words: str, why: str) -> Python:
    return replace(python, reason=f"The subject runs in Python {python.version} ({words}), because {why}.")
