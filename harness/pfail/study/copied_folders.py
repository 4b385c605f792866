"""The project: the folders of which each build gets a private copy."""

import sysconfig
from pathlib import Path

from pfail.cache_location import cache_folder
from pfail.study.model import Sources, Study

_ROOT_SIGNS = (".git", ".hg", "pyproject.toml", "setup.py", "setup.cfg")


def project_folders(study: Study, sources: Sources) -> tuple[str, ...]:
    """The study's folder and import roots, the roots of source that is not installed, and what holds each.

    The folders nearest to the subject come first, since a copy has room for only so many files.
    """
    own = [study.file.parent, *study.subject.path, *source_roots(sources)]
    own = [folder.resolve() for folder in own if folder.is_dir()]
    return tuple(map(str, dict.fromkeys([*own, *filter(None, map(_enclosing_project, own))])))


def source_roots(sources: Sources) -> list[Path]:
    """The import roots of the source files that are the user's own, as those of an editable install are."""
    roots = dict.fromkeys(file.path.parents[name.count("/")] for name, file in sources.files.items())
    return [root for root in roots if not _is_installed(root)]


def _is_installed(folder: Path) -> bool:
    return (
        any(part in ("site-packages", "dist-packages") for part in folder.parts)
        or folder.is_relative_to(cache_folder())
        or folder.is_relative_to(sysconfig.get_path("stdlib"))
        or (folder / "os.py").is_file()  # The standard library of another Python.
    )


def _enclosing_project(folder: Path) -> Path | None:
    if _is_installed(folder):
        return None
    for above in (folder, *folder.parents[:-1]):
        if above == Path.home():
            break
        if any((above / sign).exists() for sign in _ROOT_SIGNS):
            return above
    return None
