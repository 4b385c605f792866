"""What a run tells its reader about how it was measured. Alerts lead its output; notes follow it."""

from collections.abc import Collection, Iterator

from pfail.engine.conditions import Conditions, clock_text
from pfail.engine.observed import Observed
from pfail.study.model import Subject
from pfail.worker.hosts.host import OUT_OF_STEPS
from pfail.worker.messages import Kind, Trial
from pfail.worker.sandbox.gate import ANYWHERE, NETWORK
from pfail.worker.sandbox.servers import shown

_EFFECTS = {"arguments": "changes its arguments", "stdout": "prints", "files": "writes files"}
_SHOWN = 3
_MANY_HANGS = 40
_NOT_UNDONE = "What is written there is not undone, and can carry over from one input to the next."


def on_conditions(conditions: Conditions, subject: Subject) -> tuple[list[str], list[str]]:
    """The alerts and the notes."""
    alerts, notes, rights = [], [], conditions.rights
    if conditions.effects and subject.effects is None:
        notes.append(
            "The oracle returns one and the same value for every input, so its effects were compared too: "
            "changed arguments, stdout and files written."
        )
    if conditions.clock is not None and subject.clock is None:
        notes.append(
            "The oracle's answers change with the time or with random ids, so both were pinned. To repeat "
            f'this on another day, set clock = "{clock_text(conditions.clock)}" under [subject].'
        )
    if rights.touched:
        alerts.append(_outside(rights.touched))
    unasked = [grant for grant in rights.granted if grant not in (subject.allow or ())]
    if folders := [grant for grant in unasked if grant.startswith("/")]:
        alerts.append(f"The oracle writes files of changing names in {_some(folders)}, so any build may.")
    if NETWORK in unasked:
        alerts.append("The oracle opens connections that pfail cannot list, so any build may open any.")
    if ANYWHERE in unasked:
        alerts.append(
            "A child process or C code of the oracle's writes outside the private copy, so those of any "
            "build may write anywhere but in the project. Name the folder in allow under [subject] to "
            "narrow that."
        )
    if rights.above:
        alerts.append(
            f"The oracle writes in {_some(rights.above)}, which holds the project. So the project is guarded "
            "against Python code alone, and not against a child process or C code that uses its full path."
        )
    return alerts, notes


def on_server(server: str) -> str:
    """A warning for each server of the oracle's remark "server", due before a faulty build can reach it."""
    return (
        f"The oracle connects to {shown(server)}, and pfail is about to repeat that many times, with faults. "
        "What builds do there is not undone. If that server is live, press Ctrl-C now, and set offline = "
        "true under [subject]. If it may be spoilt, name it in allow."
    )


def on_chunk(observed: Observed, conditions: Conditions) -> tuple[list[str], list[str]]:
    """The alerts and the notes.

    Each is the same for every chunk that gives it, or names only its own news.
    """
    alerts = []
    if not conditions.rights.touched and (touched := observed.details("touched")):
        alerts.append(_outside(touched[:1]))
    if unedited := observed.details("unedited"):
        alerts.append(
            f"The subject reads {_some(unedited)} from disk, or starts a Python that may. Installed files "
            "are not edited there, so it sees no fault, and rates may be too low. Copy the source into the "
            "project."
        )
    if large := observed.details("uncopied"):
        alerts.append(
            f"The subject starts other programs, and {_some(large)} was too large to copy. A program can "
            "read it, but may be unable to write it."
        )
    return alerts, list(_notes(observed, conditions))


def on_trials(trials: Collection[Trial], observed: Observed, seconds: float) -> list[str]:
    """Notes on the slow paths that faulty builds took, and the oracle did not."""
    reasons = {trial.slow for trial in trials} - {None, observed.state}
    notes = [f"Some faulty builds needed a new fork for an input, because of {reason}." for reason in reasons]
    hangs = [
        each
        for trial in trials
        if Kind.HANG in trial.failures.kinds
        for each in trial.failures
        if each.kind is Kind.HANG
    ]
    if any(failure.outcome != OUT_OF_STEPS for failure in hangs):
        notes.append(
            f"Some faulty builds hung where no steps are counted, and each such input took {seconds:g} "
            "seconds. Lower seconds under [limits], or use --stop-after, to wait less."
        )
    if len(hangs) >= _MANY_HANGS:
        notes.append(
            "Some faulty builds hung on many inputs, and each hang took a whole step budget. --stop-after "
            "shortens that."
        )
    return notes


def _notes(observed: Observed, conditions: Conditions) -> Iterator[str]:
    details = observed.details
    if left_out := [effect for effect in details("effect") if effect not in conditions.effects]:
        listed = ", ".join(f'"{effect}"' for effect in [*conditions.effects, *left_out])
        yield (
            f"The oracle also {' and '.join(_EFFECTS[effect] for effect in left_out)}, which was not "
            f"compared. To compare it, set effects = [{listed}] under [subject]."
        )
    if observed.state:
        yield f"The subject keeps state in {observed.state}, so some inputs needed a new fork."
    if observed.uncounted:
        yield (
            "On some inputs the subject forked, or disturbed the tracer. What it executed then is not "
            "counted; every fault was tried on those inputs."
        )
    for name in details("unseen"):
        yield (
            f"Code in {name} is compiled by a JIT, read as text or run by another Python, where it cannot be "
            "counted. Its blocks that were not seen to run have no count, and the others' may be too low. "
            "Its faults were measured, on every input that could meet them."
        )
    for name in sorted({*details("read")} - {*details("unseen")}):
        yield f"The subject reads {name} as text, so its faults were made on disk, and tried on more inputs."
    for path in details("copied"):
        yield f"The subject opens the large file {path} for writing, and each change costs a new copy."


def _outside(targets: Collection[str]) -> str:
    paths = [target for target in targets if target.startswith("/")]
    servers = [shown(target) for target in targets if target not in paths]
    deeds = [
        f"{verb} {_some(names)}" for verb, names in (("writes", paths), ("connects to", servers)) if names
    ]
    return (
        f"The oracle {' and '.join(deeds)}, outside its private copy, so faulty builds may too. "
        f"{_NOT_UNDONE} Name it in allow under [subject] if that is meant."
    )


def _some(names: Collection[str]) -> str:
    more = f" and {len(names) - _SHOWN:,} more" if len(names) > _SHOWN else ""
    return ", ".join(sorted(names)[:_SHOWN]) + more
