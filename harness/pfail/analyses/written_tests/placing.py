"""Where a written file lies, and how it finds the project from there."""

import os
import subprocess
from pathlib import Path

from pfail.analyses.written_tests.source_file import Place
from pfail.errors import InputError
from pfail.render.files import write_atomically
from pfail.study.model import Sources, Study
from pfail.study.projects.packaging import Packaging

WORKING_FOLDER = "pathlib.Path.cwd()"
_ORIGINS = """
import importlib.util, sys
for name in sys.argv[1:]:
    spec = importlib.util.find_spec(name)
    print(spec and (spec.origin or next(iter(spec.submodule_search_locations), None)))
"""


def check_new(file: Path) -> None:
    if file.suffix != ".py" or "." in file.stem:
        raise InputError(f"--out: pytest cannot import {file.name}. Give a name such as test_from_use.py.")
    if os.path.lexists(file):
        raise InputError(f"--out: {file} exists, and pfail overwrites no tests. Name a new file.")
    folder = next(parent for parent in file.parents if parent.exists())
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise InputError(f"--out: cannot write {file}: {folder} is not a folder that you may write to.")


def create(file: Path, text: str) -> None:
    check_new(file)
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(file, text)
    except OSError as error:
        raise InputError(f"--out: cannot write {file}: {error.strerror}. Name a new file.") from None


def place_of(file: Path, study: Study, sources: Sources) -> Place:
    """A file outside the project takes the working folder for it, and so tests any copy that it is run in."""
    folder, home = study.file.parent, file.parent.resolve()
    common = Path(os.path.commonpath([folder, home]))
    if common != folder and not any((common / sign).exists() for sign in (".git", "pyproject.toml")):
        project = WORKING_FOLDER
    else:
        up = len(home.relative_to(common).parts)
        project = f"pathlib.Path(__file__).resolve().{f'parents[{up}]' if up else 'parent'}"
        if common != folder:
            project += f" / {str(folder.relative_to(common))!r}"
    return Place(
        project,
        [
            os.path.relpath(root, folder)
            for root in _unknown_roots(study, sources)
            if root not in _roots_of_pytest(home, folder)
        ],
    )


def _roots_of_pytest(home: Path, folder: Path) -> set[Path]:
    """Those that pytest itself puts on `sys.path`, for a test file in `home` of the project in `folder`."""
    packaging, sections = (
        Packaging(folder),
        ("tool.pytest.ini_options.", "tool.pytest.", "pytest/", "tool:pytest/"),
    )
    if not home.is_relative_to(folder):
        return set()
    roots = {
        (folder / path).resolve() for path in packaging.words(*(f"{each}pythonpath" for each in sections))
    }
    if "importlib" not in str(packaging.words(*(f"{each}addopts" for each in sections))):
        for start in (home, *(above for above in home.parents if (above / "conftest.py").exists())):
            roots.add(
                next(above for above in (start, *start.parents) if not (above / "__init__.py").exists())
            )
    return roots


def _unknown_roots(study: Study, sources: Sources) -> list[Path]:
    """The study's import roots that hold something which its Python would not find there unaided."""
    subject = study.subject
    names = [name.partition(":")[0] for name in (subject.call, subject.module, subject.observe) if name]
    names += (name.removesuffix(".py").replace("/", ".") for name in sources.files)
    tops = sorted({name.partition(".")[0] for name in names})
    command = [str(sources.python.executable), "-I", "-B", "-c", _ORIGINS, *tops]
    origins = subprocess.run(command, capture_output=True, text=True).stdout.splitlines()
    found = dict(zip(tops, origins, strict=False))
    return [
        root
        for root in subject.path
        if any(
            ((root / top).is_dir() or (root / f"{top}.py").is_file())
            and not Path(found.get(top, "")).is_relative_to(root)
            for top in tops
        )
    ]
