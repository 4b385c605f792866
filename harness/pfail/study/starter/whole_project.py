"""A first study of the project in the working folder: of its tests, and of any recorded use."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from pfail.errors import InputError
from pfail.study.drafts import draft_study, starting_python
from pfail.study.loading import default_roots
from pfail.study.model import SourceFile, Study
from pfail.study.projects.packaging import text_of
from pfail.study.projects.project import Project, find_project
from pfail.study.projects.tests import is_test
from pfail.study.pythons.calls import call_in
from pfail.study.pythons.choice import study_needs
from pfail.study.pythons.model import Python
from pfail.study.recordings import RecordedCalls, read_recording
from pfail.study.source_files import find_source_files
from pfail.study.starter.entry_points import EntryPoint, entry_points
from pfail.study.starter.new_files import NewStudy, command_line, refuse_existing, relative, write_all
from pfail.study.starter.python_key import python_key, python_sentence
from pfail.study.starter.study_file import Value, is_untouched, project_text
from pfail.worker.sandbox.project_files import python_files

_SUGGESTED = 3


def init_project(study: Path, recordings: Sequence[Path], given_python: str | None) -> NewStudy:
    """`recordings` are of one function. An unedited study that has none may be replaced."""
    recorded = list(map(read_recording, recordings))
    call = recorded[0].function if recorded else None
    replaces = study.is_file() and is_untouched(text_of(study))
    if not replaces:
        refuse_existing(study)
    root, folder = Path.cwd().resolve(), study.parent.resolve()
    project = _project(root, call)
    roots = [(root / each).resolve() for each in project.path]
    draft = draft_study({"call": call or "", "source": project.source, "path": project.path})
    python = starting_python(given_python, draft, for_suite=True)
    files = call_in(
        python,
        find_source_files,
        project.source,
        roots,
        base=root,
        place=call or str(root),
        omit=project.omit,
    )
    is_default = set(roots) == set(default_roots(folder))
    subject: dict[str, Value] = {
        "call": call or "",
        "source": project.source,
        "omit": project.omit,
        "path": [] if is_default else [relative(each, folder) for each in roots],
        "python": python_key(python, folder),
    }
    advice, has_pytest = _shortcomings(draft, python, project)
    pytest = project.pytest if has_pytest or not call else None
    if pytest is not None and folder != root:
        pytest = tuple(relative(root / each, folder) for each in pytest or ["."])
    if recorded:
        subject |= _keys_for(recorded, files.values())
    names = _profile_names(recordings)
    text = project_text(subject, {names[file]: relative(file, folder) for file in recordings}, pytest)
    if replaces:
        study.write_text(text, encoding="utf-8")
    else:
        write_all({study: text})
    found = [
        python_sentence(python),
        f"Source: {', '.join(project.source)} ({len(files):,} file{'s' if len(files) != 1 else ''})",
        f"Tests: {'none' if project.pytest is None else command_line('pytest', *project.pytest)}",
        *([f"Use: calls of {call} in {', '.join(map(os.path.relpath, recordings))}"] if call else []),
    ]
    steps = {"Measure how often each fault would fail in this use": command_line("pfail", "run", study)}
    if not call:
        steps = _first_steps(study, project, python, files)
    return NewStudy(study, (study,), (), tuple(advice), tuple(found), steps)


def _project(root: Path, call: str | None) -> Project:
    """If the recorded function is not of this project, its own package is the subject, without tests."""
    top = re.split("[.:]", call)[0] if call else None
    try:
        project = find_project(root)
        if top is None or top in project.source:
            return project
    except InputError:
        if top is None:
            raise
    return Project(root, tuple(relative(each, root) for each in default_roots(root)), (top,), (), None)


def _keys_for(recorded: Sequence[RecordedCalls], files: Iterable[SourceFile]) -> dict[str, Value]:
    """An exception that the source names after `raise` or `class` is taken to be raised on purpose.

    A web application writes to its database, and signs its cookies with the time.
    """
    keys: dict[str, Value] = {"effects": ["files"]} if recorded[0].turns and not recorded[0].snapshot else {}
    if recorded[0].is_web and recorded[0].turns:
        return keys
    if recorded[0].is_web:
        return {"effects": ["files"], "clock": max(each.ended or "" for each in recorded)}
    pattern = r"\b(?:raise|class) +(?:\w+\.)*(\w+)"
    meant = {name for file in files for name in re.findall(pattern, file.text)}
    raised = sorted({name for each in recorded for name in each.raised})
    return keys | {
        "rejects": [name for name in raised if name.rpartition(".")[2] in meant and "<" not in name]
    }


def _shortcomings(draft: Study, python: Python, project: Project) -> tuple[list[str], bool]:
    """Advice on what the Python lacks, and whether it has pytest."""
    lacking = study_needs(draft, python, "pytest").lacking
    has_pytest = "pytest" not in lacking
    lacking -= {"pytest"} if project.pytest is None else set()
    if not lacking:
        return [], has_pytest
    names = ", ".join(sorted(lacking))
    if python.own:
        remedy = "Activate the project's environment or give it with --python, and run `pfail init` again."
        return [f"pfail's own Python lacks {names}. {remedy}"], has_pytest
    return [f"{python.executable} lacks {names}. Install that there."], has_pytest


def _profile_names(recordings: Sequence[Path]) -> dict[Path, str]:
    names = {file: re.sub(r"[^A-Za-z0-9_-]", "_", file.stem) for file in recordings}
    if len(set(names.values())) < len(names):
        return {file: f"{name}-{number}" for number, (file, name) in enumerate(names.items(), 1)}
    return names


def _first_steps(
    study: Path, project: Project, python: Python, files: Mapping[str, SourceFile]
) -> dict[str, str]:
    steps = {}
    if project.pytest is not None:
        steps["Find the faults that your tests let through"] = command_line("pfail", "suite", study)
    readme = "\n".join(map(text_of, sorted(project.root.glob("[Rr][Ee][Aa][Dd][Mm][Ee]*"))))
    tests = "\n".join(map(text_of, filter(is_test, python_files(project.root))))
    texts = {name: file.text for name, file in files.items()}
    best, *others = call_in(python, entry_points, texts, readme, tests)[:_SUGGESTED] or [
        EntryPoint("MODULE:FUNCTION")
    ]
    purpose = "Record real use" + (": use the site, then press Ctrl-C" if best.server else "")
    if others:
        purpose += f" (or of {' or '.join(other.name for other in others)})"
    record = ["pfail", "record", best.name, "--out", "calls.jsonl", "--"]
    steps[purpose] = command_line(*record, _interpreter(python), *_program(best))
    again = [] if study == Path("study.toml") else ["--out", str(study)]
    steps["Add the recording to the study"] = command_line("pfail", "init", "calls.jsonl", *again)
    return steps


def _interpreter(python: Python) -> str:
    if python.own:
        return "python"
    executable, here = python.executable, Path.cwd()
    return str(executable.relative_to(here) if executable.is_relative_to(here) else executable)


def _program(entry: EntryPoint) -> list[str]:
    """Python's arguments for a program that calls the entry point."""
    plain = entry.name.removesuffix("()")
    programs = {
        "flask": ["-m", "flask", "--app", plain, "run"],
        "django": ["manage.py", "runserver"],
        "asgi": ["-m", "uvicorn", *(["--factory"] if plain != entry.name else []), plain],
        "wsgi": ["-m", "gunicorn", entry.name],
    }
    return programs[entry.server] if entry.server else ["YOUR_PROGRAM.py"]
