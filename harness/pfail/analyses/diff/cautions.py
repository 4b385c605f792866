"""What the reader of a diff must know before trusting it, and how it was measured."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping

from pfail.analyses.diff.base_side import package_of
from pfail.analyses.diff.change import Difference
from pfail.analyses.diff.records import ProfileDiff
from pfail.analyses.diff.tally import Tally
from pfail.engine.conditions import Conditions, clock_text
from pfail.engine.experiment import Experiment
from pfail.errors import InputError
from pfail.render.numbers import plural
from pfail.render.passages import some_of
from pfail.study.model import Study
from pfail.text import excerpt, listed
from pfail.worker.drawing.recipe import STRATEGY_CAUTION, Corpus

_REJECTS = "If that exception is a proper answer, name it in rejects under [subject]."
_COMPILED = re.compile(r".*\.(c|cc|cpp|h|hpp|pyx|pxd|rs|f90)")
_PINS = re.compile(r"(.*/)?((uv|poetry|pdm|Pipfile|pixi)\.lock|(requirements|constraints)[^/]*\.txt)")


def refuse_if_all_fail(study: Study, tally: Tally) -> None:
    if not any(seen.answers for seen in tally.seen):
        raise InputError(
            f"{study.file}: Every input fails on both sides, so nothing was compared. The commonest outcome "
            f"is {_commonest(tally.seen[1].failures)}. Check the inputs with `pfail generate`. {_REJECTS}"
        )


def find_warnings(
    study: Study,
    change: Difference,
    experiment: Experiment,
    tally: Tally,
    profiles: Mapping[str, ProfileDiff],
) -> Iterator[str]:
    base, today = tally.seen
    for title, seen in (("the base", base), ("the working tree", today)):
        if not seen.answers:
            yield f"Every input fails on {title}. The commonest outcome is {_commonest(seen.failures)}."
    if failing := sum(profile.failing for profile in profiles.values()):
        yield (
            f"{plural(failing, 'input')} failed alike on both sides, which counts as no change. The "
            f"commonest failure is {_commonest(tally.alike)}. {_REJECTS}"
        )
    if len(answers := base.answers | today.answers) == 1 and tally.size > 1:
        yield (
            f"Both sides give one answer, {excerpt(answers.popitem()[1], 0, 80)}, to every input that they "
            "answer. Check the inputs with `pfail generate`."
        )
    source = set(map(package_of, change.base.files))
    for dependency in (each for each in change.dependencies if each.is_wanted):
        if dependency.base == dependency.today:
            yield f"Both sides have {dependency.name} {dependency.base}."
        if (source | base.modules).isdisjoint(dependency.modules):
            yield f"The subject was not seen to import {dependency.name}, so its version made no difference."
    if touched := sorted(
        {remark[1] for seen in tally.seen for remark in seen.remarks if remark[0] == "touched"}
    ):
        yield (
            f"The subject writes or connects outside its private copy: {some_of(touched, 3)}. That is not "
            "undone, and both sides share it. Name it in allow under [subject] if that is meant."
        )
    if compiled := list(filter(_COMPILED.fullmatch, change.other_files)):
        yield (
            f"Nothing is rebuilt, so the change in {some_of(compiled, 3)} is not measured if that is "
            "compiled."
        )
    if not change.dependencies and (pins := list(filter(_PINS.fullmatch, change.other_files))):
        yield (
            f"The change in {some_of(pins, 3)} is not measured, since both sides have today's packages. Give "
            "the base its own with --base-requires."
        )
    if base.unseen or today.unseen:
        yield (
            "Some code ran where pfail cannot count it, as in a child process or under a JIT. The rates "
            "hold, but lines that are shown as reached may not have run."
        )
    if not all(recipe.independent or recipe.ordered for recipe in experiment.recipes.values()):
        yield STRATEGY_CAUTION


def find_notes(
    study: Study,
    change: Difference,
    experiment: Experiment,
    tally: Tally,
    conditions: Conditions,
    wanted: int,
    audited: int,
) -> Iterator[str]:
    yield from experiment.notes
    if change.revision and change.revision.has_diverged:
        name = change.revision.name
        yield (
            f"{name} has commits that this branch lacks, and they count too. To leave them out, "
            f"write {name}..."
        )
    if change.study_files:
        yield f"Both sides used today's {some_of(change.study_files, 4)}, as part of the study."
    if others := [f"{each.name} {each.base}" for each in change.dependencies if not each.is_wanted]:
        yield f"The base also needed {listed(others)}."
    for name, recipe in experiment.recipes.items():
        if (size := recipe.available(wanted)) < wanted:
            yield f"The profile {name} is a recording of {plural(size, 'call')}, so it has no more inputs."
        elif isinstance(recipe.content, Corpus):
            distinct = plural(tally.distinct(name), "distinct input")
            yield (
                f"The profile {name} drew {distinct} from a corpus. Its interval holds for that corpus alone."
            )
    subject = study.subject
    if conditions.effects and subject.effects is None:
        yield "The base returns one value for every input, so arguments, stdout and files were compared too."
    effects = {remark[1] for seen in tally.seen for remark in seen.remarks if remark[0] == "effect"}
    if left_out := sorted(effects.difference(conditions.effects)):
        yield f"The subject's effects on {listed(left_out)} were not compared. See effects under [subject]."
    if conditions.clock is not None and subject.clock is None:
        yield (
            "Answers vary with the time or with random ids, so both were pinned, at "
            f"{clock_text(conditions.clock)}."
        )
    if conditions.careful:
        yield f"Each input had a process of its own, since a fresh process contradicted {conditions.careful}."
    elif state := tally.seen[1].state or tally.seen[0].state:
        yield f"The subject keeps state in {state}, so some inputs needed a new fork."
    yield (f"On each side, {plural(audited, 'input')} had the same outcome again in a fresh process.")


def _commonest(failures: Counter[str]) -> str:
    return failures.most_common(1)[0][0]
