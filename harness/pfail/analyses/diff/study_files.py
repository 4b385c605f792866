"""The *study files*: those that belong to the study and not to the subject, so both sides take today's."""

from collections.abc import Collection, Iterator
from pathlib import Path

from pfail.analyses.diff.base_side import package_of
from pfail.faults.history.revision import Changes
from pfail.study.model import Sources, Study
from pfail.study.modules import find_module
from pfail.study.own_code import own_files
from pfail.study.pythons.calls import call_in


def find_study_files(study: Study, sources: Sources, changes: Changes, root: Path) -> set[Path]:
    """Those of the changed files that are the study's. No source file is.

    A folder that holds the study and no source is the study's as a whole. So are the study file, its
    generators and catalogue, `observe`, an adapter, and the modules that these import and the base does not
    have.
    """
    source = {file.path.resolve() for file in sources.files.values()}
    subject, folder = study.subject, study.file.parent
    generators = [profile.generator for profile in study.profiles.values()]
    references = [each.target for each in generators if each.kind in ("function", "strategy")]
    places = [Path(each.target) for each in generators if each.target not in references]
    references += [*filter(None, [subject.observe]), *_adapter(study, sources.files)]
    places += filter(None, [study.file, study.faults.catalogue])
    places += filter(None, (_file_of(reference, study) for reference in references))
    if folder != root and folder.is_relative_to(root) and not any(f.is_relative_to(folder) for f in source):
        places.append(folder)
    scripts = [*filter(None, [subject.script])]
    needed = set(call_in(sources.python, own_files, subject.path, references, scripts))
    needed -= set(call_in(sources.python, own_files, subject.path, [], sorted(source)))
    return {
        path
        for path, earlier in changes.items()
        if path not in source and (any(map(path.is_relative_to, places)) or (not earlier and path in needed))
    }


def _adapter(study: Study, names: Collection[str]) -> Iterator[str]:
    """The function under `call` is an adapter if its package holds none of the source."""
    packages = set(map(package_of, names))
    if study.subject.call and study.subject.call.partition(":")[0].partition(".")[0] not in packages:
        yield study.subject.call


def _file_of(reference: str, study: Study) -> Path | None:
    location = find_module(reference.partition(":")[0], study.subject.path)
    return location.file.resolve() if location and location.file else None
