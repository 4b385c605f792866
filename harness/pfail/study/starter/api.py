"""Write a first study for a project, a recording, a function, a script or a module."""

import importlib.metadata
import os
import re
from collections.abc import Sequence
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from pfail.errors import InputError
from pfail.study.cache import check_requirement
from pfail.study.drafts import draft_study, starting_python
from pfail.study.loading import default_roots
from pfail.study.modules import find_module
from pfail.study.pythons.calls import call_in
from pfail.study.requirements import required_roots
from pfail.study.source_files import find_source_files
from pfail.study.starter.generator_file import StarterCode, code_for_call, code_for_program
from pfail.study.starter.new_files import NewStudy, command_line, refuse_existing, relative, write_all
from pfail.study.starter.python_key import python_key, python_sentence
from pfail.study.starter.recordings import recorded_function, recordings_in
from pfail.study.starter.study_file import Value, study_text
from pfail.study.starter.targets import (
    check_runnable,
    data_tables,
    describe_call,
    local_imports,
    reads_stdin,
)
from pfail.study.starter.whole_project import init_project


def init_study(
    target: str | os.PathLike[str] | None = None,
    *,
    out: str | os.PathLike[str] = "study.toml",
    args: Sequence[str] = (),
    requires: Sequence[str] = (),
    grammar: str | os.PathLike[str] | None = None,
    corpus: str | os.PathLike[str] | None = None,
    python: str | os.PathLike[str] | None = None,
) -> NewStudy:
    """Write a commented study to `out` (a .toml file, or a folder), and beside it the Python files it needs.

    `target` is `module:function`, `file.py:function`, a script's path, or a module for `python -m`.
    Without `grammar` or `corpus`, a generator is drawn up from the function's type hints. To read them the
    module is imported in another process; nothing is called. Nothing that you wrote is ever overwritten.

    With no `target`, or with a recording of `pfail record`, the study is of the project in the working
    folder: its source, its tests and its recorded use. `python` is an environment or an interpreter.
    """
    out, named = Path(out), None if python is None else os.fspath(python)
    study = out if out.suffix == ".toml" else out / "study.toml"
    _check_options(study, args, requires, grammar, corpus)
    if target is None or os.fspath(target).endswith(".jsonl"):
        if args or requires or grammar or corpus:
            raise InputError(
                "Arguments, --requires, --grammar and --corpus go with a function or a program. Name one, "
                "as in `pfail init pricing:quote`, or leave them out."
            )
        return init_project(study, _recordings(target), named)
    return _init_target(os.fspath(target), study, args, requires, grammar, corpus, named)


def _recordings(target: str | os.PathLike[str] | None) -> list[Path]:
    if target is None:
        return recordings_in(Path.cwd())
    if not os.path.isfile(target):
        raise InputError(f"{os.fspath(target)}: there is no such file. `pfail record` writes one.")
    if not recorded_function(Path(target)):
        raise InputError(
            f"{os.fspath(target)} is not a recording of `pfail record`. If it holds inputs, name their "
            "function too: pfail init MODULE:FUNCTION --corpus FILE."
        )
    return [Path(target)]


def _init_target(
    target: str,
    study: Path,
    args: Sequence[str],
    requires: Sequence[str],
    grammar: str | os.PathLike[str] | None,
    corpus: str | os.PathLike[str] | None,
    given_python: str | None,
) -> NewStudy:
    refuse_existing(study)
    folder = study.parent.resolve()
    checked = [check_requirement(text, base=Path.cwd(), place="--requires") for text in requires]
    kind, name, own_roots = _identify(target)
    if kind == "call" and args:
        raise InputError(f"args={list(args)}: a function gets the input alone. Leave the arguments out.")
    draft = draft_study({kind: name, "path": list(map(str, own_roots)), "requires": checked})
    python = starting_python(given_python, draft, for_suite=False)
    installed = required_roots(checked, python, place="--requires")
    roots = [*own_roots, *installed]
    top = re.split("[.:]", name)[0]
    if installed and kind != "script" and not call_in(python, find_module, top, roots):
        offered = sorted({path.stem for path in installed[0].iterdir() if path.stem.isidentifier()} - {"bin"})
        raise InputError(f"{target}: there is no module {top}. What is required has {', '.join(offered)}.")
    source = [name, *call_in(python, local_imports, Path(name))] if kind == "script" else [top]
    files = call_in(python, find_source_files, source, roots, base=Path.cwd(), place=target)
    tests = {found[0] for file in files if (found := re.match(r".+?/tests?(?=/)", file))}
    tables = call_in(python, data_tables, list(files.values())) if len(files) > 1 else []
    subject: dict[str, Value] = {
        kind: relative(name, folder) if kind == "script" else name,
        "args": list(args),
        "source": [relative(name, folder), *source[1:]] if kind == "script" else source,
        "omit": sorted([*tests, *tables]),
        "python": python_key(python, folder),
        "requires": [_pinned(text, installed[0], folder) for text in checked],
    }
    from_here = any(file.path.is_relative_to(root) for file in files.values() for root in own_roots)
    if kind != "script" and from_here and not set(own_roots) <= set(default_roots(folder)):
        subject["path"] = [relative(root, folder) for root in dict.fromkeys([*own_roots, folder])]

    advice = [f"{table} is omitted: as a table of constants it would take most faults." for table in tables]
    code = code_for_program()
    if kind == "call":
        description = describe_call(name, roots, python)
        code = code_for_call(name, description)
        raises = any("raise ValueError" in file.text for file in files.values())
        subject["rejects"] = description["exceptions"] + (["ValueError"] if raises else [])
    elif kind == "module":
        call_in(python, check_runnable, name, roots)
    if (
        kind != "call"
        and "{input}" not in "".join(args)
        and not any(reads_stdin(f.text) for f in files.values())
    ):
        advice.append(f'{target} does not seem to read stdin. If it takes a file, set args = ["{{input}}"].')

    stem = re.sub(r"\W|^(?=\d)", "_", study.stem)
    inputs, adapter = study.with_name(f"{stem}_inputs.py"), study.with_name(f"{stem}_adapter.py")
    contents = {}
    if code.adapter:
        subject["call"] = f"{adapter.stem}:call"
        contents[adapter] = code.adapter
    if given := grammar or corpus:
        text = study_text(subject, "grammar" if grammar else "corpus", relative(given, folder))
        if code.adapter:
            advice.append(f"{adapter}: see that it turns one of your inputs into the arguments of {name}.")
    else:
        text = study_text(subject, "function", f"{inputs.stem}:draw")
        contents[inputs] = code.generator
        advice += _generator_advice(code, inputs)
    write_all({study: text, **contents})
    gaps = [
        f'{inputs}: replace fill_in("{unknown}") with code that draws such a value.'
        for unknown in (() if given else code.unknown)
    ]
    steps = {
        "See some inputs": command_line("pfail", "generate", study, "--inputs", "5"),
        "Then measure": command_line("pfail", "run", study),
    }
    seen = () if python.own else (python_sentence(python),)
    return NewStudy(study, (study, *contents), tuple(gaps), tuple(advice), seen, steps)


def _check_options(
    study: Path,
    args: Sequence[str],
    requires: Sequence[str],
    grammar: str | os.PathLike[str] | None,
    corpus: str | os.PathLike[str] | None,
) -> None:
    for option, value in (("args", args), ("requires", requires)):
        if isinstance(value, str):
            raise InputError(f"{option}={value!r} is one string. Give a list: {option}=[{value!r}].")
    if grammar and corpus:
        raise InputError("A study has one generator. Give a grammar or a corpus, not both.")
    if grammar and not os.path.isfile(grammar):
        raise InputError(f"{os.fspath(grammar)}: there is no such grammar file. Check the path.")
    if corpus and not os.path.exists(corpus):
        raise InputError(f"{os.fspath(corpus)}: there is no such corpus. Give a folder or a .jsonl file.")
    if any(os.path.isfile(parent) for parent in study.parents):
        raise InputError(
            f"{study.parent} is not a folder. Give --out a folder, or a name that ends in .toml."
        )


def _identify(target: str) -> tuple[str, str, Sequence[Path]]:
    """Which key of [subject] names the target, its value, and the user's own import roots."""
    roots = default_roots(Path.cwd())
    if os.path.isfile(target):
        script = Path(target).resolve()
        return "script", str(script), [script.parent]
    module, colon, function = target.partition(":")
    if module.endswith(".py") or "/" in module:
        if not os.path.isfile(module):
            raise InputError(f"{module}: there is no such file. Give a script's path, or module:function.")
        file = Path(module).resolve()
        root = file.parent
        while (root / "__init__.py").is_file() and root != root.parent:
            root = root.parent
        module = ".".join(file.relative_to(root).with_suffix("").parts).removesuffix(".__init__")
        roots = (root,)
    if not all(part.isidentifier() for part in f"{module}.{function if colon else 'x'}".split(".")):
        raise InputError(
            f"{target}: Python cannot import this name. Give module:function, or a script's path."
        )
    return ("call", f"{module}:{function}", roots) if colon else ("module", module, roots)


def _pinned(text: str, installed: Path, folder: Path) -> str:
    """A bare name gets the version just installed, so that the study means the same on another day."""
    if os.path.isabs(text):
        return relative(text, folder)
    requirement = Requirement(text)
    if not (requirement.specifier or requirement.url or requirement.marker):
        for package in importlib.metadata.distributions(path=[str(installed)]):
            if canonicalize_name(package.name) == canonicalize_name(requirement.name):
                return f"{text}=={package.version}"
    return text


def _generator_advice(code: StarterCode, inputs: Path) -> list[str]:
    advice = []
    if code.guessed:
        advice.append(
            f"{inputs}: with no type hint to go by, the type of {', '.join(code.guessed)} is a guess."
        )
    if code.draws_text:
        advice.append(f"{inputs} draws random words. If your text has a syntax, use a grammar or a corpus.")
    return [*advice, f"The rates will hold for the inputs of {inputs}. Make those like real use."]
