"""Signs that a run's figures mean little. They come before all else, in the terminal and the report."""

from collections.abc import Iterator, Mapping

from pfail.analyses.measures.statistics import ProfileSummary
from pfail.render.numbers import plural
from pfail.store.records import Run
from pfail.text import excerpt, listed

_ALMOST_NONE = 0.1


def alerts_for(run: Run, profiles: Mapping[str, ProfileSummary]) -> tuple[str, ...]:
    """What the answers and the counts show, then the engine's own. Each says what to do."""
    ordered = [alert for each in run.profiles.values() if each.ordered for alert in each.ordered.warnings()]
    return (*ordered, *_on_one_answer(run), *_from_counts(profiles), *run.alerts)


def suspect_profile(profiles: Mapping[str, ProfileSummary]) -> str:
    """The profile whose inputs to look at after an alert: the first with one of its own, else the first."""
    return max(profiles, key=lambda name: _alert(profiles[name]) is not None)


def _on_one_answer(run: Run) -> Iterator[str]:
    found: dict[str, list[str]] = {}
    for name, profile in run.profiles.items():
        if profile.only_answer is not None and profile.included > 1:
            found.setdefault(profile.only_answer, []).append(name)
    for answer, names in found.items():
        under = f" under {listed(names)}" if len(names) < len(run.profiles) else ""
        yield (
            f"The oracle gave one answer to every input{under}: {excerpt(answer, 0)}. A fault shows only if "
            "it changes that, so a rate of zero says little. Check with `pfail generate` that the inputs "
            "vary and that the subject accepts them. If its result is something that it changes, prints or "
            "writes, set effects under [subject], or have the call return it."
        )


def _from_counts(profiles: Mapping[str, ProfileSummary]) -> Iterator[str]:
    found: dict[str, list[str]] = {}
    for name, profile in profiles.items():
        if alert := _alert(profile):
            found.setdefault(alert, []).append(name)
    for alert, names in found.items():
        yield alert if len(names) == len(profiles) else f"Under {listed(names)}: {alert}"


def _alert(profile: ProfileSummary) -> str | None:
    faults, ran = profile.faults, profile.blocks.executed
    blocks, reached = ran + profile.blocks.never_ran, faults.total - faults.never_reached
    if profile.excluded == profile.inputs:
        return (
            "The oracle crashed or hung on every input, so nothing was measured. Check the inputs with "
            "`pfail generate`. If an exception is a proper answer, name it in the study's rejects."
        )
    # Source that holds only tables has no block to run, and yet its faults can fail.
    if ran <= _ALMOST_NONE * blocks and (blocks or not faults.failed) and not profile.blocks.uncounted:
        lead = (
            f"Almost no block ran: {ran:,} of {blocks:,}. This run says nothing of the rest."
            if ran
            else "No block of the source ran, except on import."
        )
        return (
            f"{lead} Check with `pfail generate` that the inputs are ones that the subject accepts, and that "
            "the study's source names the code that they should run."
        )
    if faults.total and reached <= _ALMOST_NONE * faults.total:
        lead = "Almost no fault" if reached else "No fault"
        return (
            f"{lead} was reached: the inputs ran the code of {reached:,} of {plural(faults.total, 'fault')}. "
            "A fault that is not reached cannot fail. Check the inputs with `pfail generate`, or put the "
            "faults in code that they run."
        )
    return None
