"""What makes two runs the same run, so that one may continue the other."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import asdict

from pfail.engine.experiment import Experiment, installed_packages
from pfail.engine.observed import Observed
from pfail.faults.model import Fault
from pfail.study.model import Sources, Study
from pfail.study.own_code import own_code
from pfail.study.pythons.calls import call_in
from pfail.version import __version__


def identify(
    study: Study, sources: Sources, experiment: Experiment, faults: Sequence[Fault], stop_after: int | None
) -> dict[str, str]:
    """Each key is what a message calls that part. The number of inputs is no part: a run can be extended."""
    subject, job = study.subject, experiment.job
    entries = [name for name in (subject.call, subject.module, subject.observe) if name]
    paths = [file.path for file in sources.files.values()]
    generators = [
        study.profiles[name].generator.target
        for name in experiment.recipes
        if study.profiles[name].generator.kind in ("function", "strategy")
    ]
    settings: list[object] = [
        job.call,
        job.module,
        job.args,
        job.rejects,
        job.observe,
        job.tolerance,
        subject.requires,
    ]
    stated = {"effects": subject.effects, "allow": subject.allow, "clock": subject.clock}
    stated |= {"ignore": subject.ignore or None, "secrets": subject.secrets or None}
    settings += (pair for pair in stated.items() if pair[1] is not None)
    return {
        "source": _digest(
            {name: file.text for name, file in sources.files.items()},
            call_in(
                sources.python,
                own_code,
                subject.path,
                entries,
                [*paths, *filter(None, [subject.script])],
                skip=paths,
            ),
        ),
        "subject": _digest(settings, subject.script and subject.script.name),
        "profiles": ", ".join(experiment.recipes),
        "generator": _digest(
            [recipe.digest for recipe in experiment.recipes.values()],
            call_in(sources.python, own_code, subject.path, generators, [], skip=[]),
        ),
        "seed": str(experiment.seed),
        "faults": _digest(
            [(fault.id, fault.summary, [asdict(edit) for edit in fault.edits]) for fault in faults]
        ),
        "limits": _digest(asdict(study.limits)),
        "--counter": experiment.counter,
        "--exhaustive": str(experiment.exhaustive),
        "--stop-after": str(stop_after),
        "installed packages": installed_packages(sources),
        "Python version": sources.python.version,
        "pfail version": __version__,
    }


def fingerprints(pilot: Observed, *, exact: bool) -> list[tuple[str, str]]:
    """A digest of each first input and of the oracle's answer.

    They show a change in a data file or a library.
    """
    batch = pilot.shared.batch
    return [
        (_digest(text)[:16], answer[1].hex()[:16] if answer and exact else str(bool(answer)))
        for text, answer in zip(batch.inputs.texts, batch.answers, strict=True)
    ]


def _digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()
