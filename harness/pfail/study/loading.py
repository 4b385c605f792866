"""From a study file, or an example's name, to a `Study`. Nothing is imported or installed here."""

import os
import re
import tomllib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from pfail.errors import InputError
from pfail.study.cache import check_requirement
from pfail.study.examples import example_studies
from pfail.study.model import FaultSources, Generator, Limits, Profile, Study, Subject, Suite
from pfail.study.projects.packaging import text_of
from pfail.study.projects.project import find_project
from pfail.study.schema import GeneratorTable, ProfileGenerators, StudyFile, SubjectTable
from pfail.study.settings import Settings, nest
from pfail.study.tomlfile import Key, TomlFile, read_toml
from pfail.text import nearest
from pfail.worker.sandbox.servers import is_server

PYPROJECT = "pyproject.toml"


def load_study(reference: str | os.PathLike[str]) -> Study:
    """Read a study file, the study.toml of a folder, or the example of that name.

    Raises InputError, with file, line, cause and remedy, for any mistake in it.
    """
    given = os.fspath(reference)
    if (path := _find(given)).name == PYPROJECT:
        if not has_own_table(path):
            raise InputError(
                f"There is no [tool.pfail] in {path}. Name a study file, or write one with `pfail init`."
            )
        return project_study(path.parent, reference=given)
    return _study(read_toml(path, what="study file"), given)


def study_of_text(path: Path, text: str) -> Study:
    """The study that a file at `path` would be, if it held this valid TOML."""
    return _study(TomlFile(path, text, tomllib.loads(text)), "")


def has_own_table(pyproject: Path) -> bool:
    return bool(re.search(r"(?m)^\s*\[*\s*(tool\s*\.\s*)?pfail\s*[.\]=]", text_of(pyproject)))


def project_study(
    root: Path, source: Sequence[str] = (), pytest: Sequence[str] | None = None, reference: str = ""
) -> Study:
    """The study of a project: what the arguments say, then its [tool.pfail], and then what is found there.

    Without [tool.pfail], its `file` is the study.toml that `root` would have, and need not exist.
    """
    file = TomlFile(root / "study.toml", "", {})
    if has_own_table(root / PYPROJECT):
        file = read_toml(root / PYPROJECT, what="project file").within("tool", "pfail")
    tables = {"subject": {}, "faults": {}, "tests": {}, **file.data}
    subject, faults, tests = (tables[name] for name in ("subject", "faults", "tests"))
    if all(isinstance(table, dict) for table in (subject, faults, tests)):
        has_entry = not subject.keys().isdisjoint(("call", "script", "module"))
        found = find_project(root, source, is_needed=not (has_entry or subject.get("source")))
        keys = {"source": found.source, "omit": found.omit, "path": found.path}
        own = {key: list(value) for key, value in keys.items() if value and (source or not has_entry)}
        tables["subject"] = {**own, **subject, **({"source": own["source"]} if source else {})}
        tables["faults"] = faults if faults.keys() - {"skip"} else {"mutate": "all", **faults}
        tables["tests"] = {
            "pytest": list(found.pytest or ()),
            **tests,
            **({"pytest": [*pytest]} if pytest else {}),
        }
        if has_entry and found.pytest is None and "tests" not in file.data:
            del tables["tests"]
    return _study(replace(file, data=tables), reference)


def _study(file: TomlFile, reference: str) -> Study:
    tables = file.validate(StudyFile)
    path = _folder(file) / file.path.name
    catalogue = tables.faults.catalogue
    if tables.faults.releases and not tables.subject.requires:
        raise file.error(
            ("faults", "releases"),
            'these are releases of a required package. Add requires = ["NAME==VERSION"] under [subject].',
        )
    return Study(
        name=path.parent.name if path.name in ("study.toml", PYPROJECT) else path.stem,
        reference=reference,
        file=path,
        text=file.text,
        subject=_subject(file, tables.subject),
        profiles=_profiles(file, tables),
        faults=FaultSources(
            catalogue=_existing(file, ("faults", "catalogue"), catalogue, "file") if catalogue else None,
            mutate=tables.faults.mutate,
            releases=tuple(tables.faults.releases),
            skip=tuple(tables.faults.skip),
        ),
        limits=Limits(**tables.limits.model_dump()),
        tests=Suite(tuple(tables.tests.pytest)) if tables.tests else None,
    )


def default_roots(folder: Path) -> tuple[Path, ...]:
    """The import roots of a study in `folder` that names none."""
    return (folder, folder / "src") if (folder / "src").is_dir() else (folder,)


def _find(reference: str) -> Path:
    path, examples = Path(reference), example_studies()
    if os.path.isfile(path / "study.toml"):
        return path / "study.toml"
    if reference in examples and not os.path.isfile(path):
        return examples[reference]
    if os.path.isdir(path):
        raise InputError(f"{path}: this folder has no study.toml. Name a study file, or run `pfail init`.")
    if path.suffix == ".py" or (":" in reference and not os.path.exists(path)):
        raise InputError(f"{path}: this is a program, not a study. Write one with `pfail init {path}`.")
    if os.path.exists(path) or path.suffix or len(path.parts) > 1:
        return path
    close = nearest(reference, [*examples, *(file.name for file in Path().glob("*.toml"))])
    remedy = f"Did you mean {close}?" if close else f"The examples are {', '.join(examples)}."
    raise InputError(f"{reference}: there is no such study file or example. {remedy}")


def _folder(file: TomlFile) -> Path:
    return file.path.parent.resolve()


def _existing(file: TomlFile, key: Key, text: str, kind: Literal["file", "folder", "file or folder"]) -> Path:
    path = Path(os.path.realpath(_folder(file) / os.path.expanduser(text.replace("\\", "/"))))
    if not os.path.exists(path):
        close = nearest(path.name, os.listdir(path.parent)) if os.path.isdir(path.parent) else None
        remedy = f"Did you mean {close}?" if close else "Paths are relative to the study file."
        raise file.error(key, f"there is no {kind} {path}. {remedy}")
    found = "folder" if path.is_dir() else "file"
    if found not in kind:
        raise file.error(key, f"{path} is a {found}. Give a {kind}.")
    return path


def _subject(file: TomlFile, table: SubjectTable) -> Subject:
    script = _existing(file, ("subject", "script"), table.script, "file") if table.script else None
    if table.path is None:
        roots = default_roots(_folder(file))
    else:
        roots = tuple(_existing(file, ("subject", "path"), root, "folder") for root in table.path)
    place = file.place(("subject", "requires")) if table.requires else ""
    top_package = (table.call or table.module or "").partition(":")[0].partition(".")[0]
    return Subject(
        call=table.call,
        script=script,
        module=table.module,
        args=tuple(table.args),
        source=tuple(table.source or [str(script) if script else top_package]),
        path=tuple(dict.fromkeys((script.parent, *roots) if script else roots)),
        requires=tuple(check_requirement(text, base=_folder(file), place=place) for text in table.requires),
        rejects=tuple(name.replace(":", ".") for name in table.rejects),
        observe=table.observe,
        tolerance=table.tolerance,
        omit=tuple(table.omit),
        python=table.python,
        effects=None if table.effects is None else tuple(dict.fromkeys(table.effects)),
        allow=None if table.allow is None else tuple(_allowed(file, text) for text in table.allow),
        clock=table.clock,
        offline=table.offline,
        ignore=tuple(table.ignore),
        secrets=tuple(table.secrets),
    )


def _allowed(file: TomlFile, text: str) -> str:
    """The path need not exist: the subject may be what makes it."""
    if text == "network" or is_server(text):
        return text
    path = os.path.realpath(_folder(file) / os.path.expanduser(text.replace("\\", "/")))
    if "://" in text or (nearest(text.lower(), ["network"]) and "/" not in text and not os.path.exists(path)):
        remedy = 'Write HOST:PORT for one server, "network" for any, or begin a path with "./".'
        raise file.error(
            ("subject", "allow"), f'"{text}" is neither a path, a server nor "network". {remedy}'
        )
    return path


def _generator(file: TomlFile, key: Key, table: GeneratorTable) -> Generator:
    if table.grammar:
        return Generator("grammar", str(_existing(file, (*key, "grammar"), table.grammar, "file")))
    if table.corpus:
        return Generator("corpus", str(_existing(file, (*key, "corpus"), table.corpus, "file or folder")))
    if table.calls:
        return Generator("calls", str(_existing(file, (*key, "calls"), table.calls, "file")))
    return Generator("function" if table.function else "strategy", table.function or table.strategy or "")


def _profiles(file: TomlFile, tables: StudyFile) -> dict[str, Profile]:
    has_entry = tables.subject.call or tables.subject.script or tables.subject.module
    if not tables.generator and not tables.profiles and (tables.tests or not has_entry):
        return {}
    if not has_entry:
        raise file.error(("subject",), "this table is incomplete. Give exactly one of call, script, module.")
    shared = _generator(file, ("generator",), tables.generator) if tables.generator else None
    profiles = {}
    for name, table in (tables.profiles or {"default": {}}).items():
        key = ("profiles", name)
        if not name.strip() or not name.isprintable():
            raise file.error(key, "a profile's name must be printable and not empty. Rename it.")
        settings, own = _split_generator(table)
        generator = shared
        if own:
            checked = TomlFile(file.path, file.text, {"profiles": {name: {"generator": own}}})
            own_table = checked.validate(ProfileGenerators).profiles[name].generator
            generator = _generator(file, (*key, "generator"), own_table)
        if generator is None:
            raise file.error(
                key if tables.profiles else (),
                "there is no generator. Add [generator] with one of grammar, function, corpus, strategy, "
                "calls.",
            )
        if generator.kind == "calls" and not tables.subject.call:
            raise file.error(
                ("subject",), 'recorded calls need a function to call. Write call = "module:function" here.'
            )
        try:
            nested = nest(settings) if generator.kind in ("grammar", "corpus") else Settings(settings)
        except ValueError as error:
            raise file.error(key, str(error)) from None
        profiles[name] = Profile(name, generator, nested)
    return profiles


def _split_generator(table: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Take out `generator.KIND`, or a slip for it. Any other key called generator is the user's own."""
    found = Settings(table).get("generator")
    if not isinstance(found, dict) or not any(
        isinstance(value, str) and nearest(kind, GeneratorTable.model_fields) for kind, value in found.items()
    ):
        return table, {}
    return {key: value for key, value in table.items() if key.partition(".")[0] != "generator"}, dict(found)
