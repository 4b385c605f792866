"""Make both sides of a change ready for the engine's workers."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from pfail.analyses.diff.base_side import package_of, put_back
from pfail.analyses.diff.change import Difference
from pfail.engine.bench import TODAY, Revision
from pfail.engine.experiment import Blocks, Experiment, make_experiment
from pfail.errors import InputError
from pfail.study.copied_folders import project_folders
from pfail.study.model import Sources, Study


def make_sides(
    study: Study, change: Difference, profiles: Sequence[str], seed: int, moved: Mapping[str, str]
) -> tuple[Revision, Experiment]:
    """The private copies of both hold the same folders, the whole repository among them.

    An exception that has `moved` to another module is an answer on the base if it is one today.
    """
    repository = [str(change.revision.root)] if change.revision else []
    project = tuple(dict.fromkeys([*project_folders(study, change.today), *repository]))

    def experiment(
        title: str, study: Study, own: Sources, other: Sources, names: Sequence[str]
    ) -> Experiment:
        counted = _to_count(study, own, other)
        try:
            made = make_experiment(study, counted, Blocks(counted), names, seed)
        except InputError as error:
            raise InputError(f"On {title}: {error}") from None
        return replace(made, job=made.job._replace(project=project, counts_crashes=True))

    today = experiment(TODAY, study, change.today, change.base, profiles)
    subject, title = study.subject, f"the base {change.title}"
    others = {*change.today.roots, *(dependency.folder for dependency in change.dependencies)}
    kinds = {name.rpartition(".")[2] for name in subject.rejects if "." in name}
    former = replace(
        subject,
        path=(*subject.path, *(root for root in change.base.roots if root not in others)),
        rejects=(*subject.rejects, *(name for name in moved if name.rpartition(".")[2] in kinds)),
    )
    base = experiment(title, replace(study, subject=former), change.base, change.today, [])
    return Revision(
        title, replace(base, mask=today.mask), partial(put_back, changes=change.files, kept=project)
    ), today


def _to_count(study: Study, own: Sources, other: Sources) -> Sources:
    """Only changed files need probes.

    One file of each package stays, since it marks that as the subject's.
    """
    marks = {
        package_of(name): name for name in sorted(own.files, key=lambda name: -len(own.files[name].text))
    }
    files = {
        name: file
        for name, file in own.files.items()
        if name not in other.files
        or file.text != other.files[name].text
        or name in marks.values()
        or file.path == study.subject.script
    }
    return replace(own, files=files)
