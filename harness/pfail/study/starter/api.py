"""Write a first study for a function, a script or a module."""

import importlib.metadata
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from pfail.errors import InputError
from pfail.study.cache import check_requirement, install
from pfail.study.loading import default_roots
from pfail.study.modules import find_module
from pfail.study.source_files import find_source_files
from pfail.study.starter.generator_file import StarterCode, code_for_call, code_for_program
from pfail.study.starter.study_file import Value, study_text
from pfail.study.starter.targets import describe_call, is_data_table, local_imports, reads_stdin


@dataclass(frozen=True)
class NewStudy:
    """The files written. The study cannot run until `to_fill_in` is done; `to_check` is advice."""

    study: Path
    files: tuple[Path, ...]
    to_fill_in: tuple[str, ...]
    to_check: tuple[str, ...]


def init_study(
    target: str | os.PathLike[str],
    *,
    out: str | os.PathLike[str] = "study.toml",
    args: Sequence[str] = (),
    requires: Sequence[str] = (),
    grammar: str | os.PathLike[str] | None = None,
    corpus: str | os.PathLike[str] | None = None,
) -> NewStudy:
    """Write a commented study to `out` (a .toml file, or a folder), and beside it the Python files it needs.

    `target` is `module:function`, `file.py:function`, a script's path, or a module for `python -m`.
    Without `grammar` or `corpus`, a generator is drawn up from the function's type hints. To read them the
    module is imported in another process; nothing is called. No existing file is ever overwritten.
    """
    target, out = os.fspath(target), Path(out)
    study = out if out.suffix == ".toml" else out / "study.toml"
    _check_options(study, args, requires, grammar, corpus)
    folder = study.parent.resolve()
    checked = [check_requirement(text, base=Path.cwd(), place="--requires") for text in requires]
    installed = [install(checked)] if checked else []
    kind, name, own_roots = _identify(target, installed)
    if kind == "call" and args:
        raise InputError(f"args={list(args)}: a function gets the input alone. Leave the arguments out.")
    roots = [*own_roots, *installed]
    top = re.split("[.:]", name)[0]
    source = [name, *local_imports(Path(name))] if kind == "script" else [top]
    files = find_source_files(source, roots, base=Path.cwd(), place=target)
    tests = {found[0] for file in files if (found := re.match(r".+?/tests?(?=/)", file))}
    tables = [file.name for file in files.values() if len(files) > 1 and is_data_table(file.text)]
    subject: dict[str, Value] = {
        kind: _relative(name, folder) if kind == "script" else name,
        "args": list(args),
        "source": [_relative(name, folder), *source[1:]] if kind == "script" else source,
        "omit": sorted([*tests, *tables]),
        "requires": [_pinned(text, installed[0], folder) for text in checked],
    }
    from_here = any(file.path.is_relative_to(root) for file in files.values() for root in own_roots)
    if kind != "script" and from_here and not set(own_roots) <= set(default_roots(folder)):
        subject["path"] = [_relative(root, folder) for root in dict.fromkeys([*own_roots, folder])]

    advice = [f"{table} is omitted: as a table of constants it would take most faults." for table in tables]
    code = code_for_program()
    if kind == "call":
        description = describe_call(name, roots)
        code = code_for_call(name, description)
        raises = any("raise ValueError" in file.text for file in files.values())
        subject["rejects"] = description["exceptions"] + ["ValueError"] * raises
    elif kind == "module":
        _check_runnable(name, roots)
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
        text = study_text(subject, "grammar" if grammar else "corpus", _relative(given, folder))
        if code.adapter:
            advice.append(f"{adapter}: see that it turns one of your inputs into the arguments of {name}.")
    else:
        text = study_text(subject, "function", f"{inputs.stem}:draw")
        contents[inputs] = code.generator
        advice += _generator_advice(code, inputs)
    _write_all({study: text, **contents})
    gaps = [
        f'{inputs}: replace fill_in("{unknown}") with code that draws such a value.'
        for unknown in (() if given else code.unknown)
    ]
    return NewStudy(study, (study, *contents), tuple(gaps), tuple(advice))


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
    _refuse_existing(study)


def _identify(target: str, installed: Sequence[Path]) -> tuple[str, str, Sequence[Path]]:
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
    if not find_module(module.partition(".")[0], [*roots, *installed]) and installed:
        offered = sorted({path.stem for path in installed[0].iterdir() if path.stem.isidentifier()} - {"bin"})
        raise InputError(f"{target}: there is no module {module}. What is required has {', '.join(offered)}.")
    return ("call", f"{module}:{function}", roots) if colon else ("module", module, roots)


def _check_runnable(module: str, roots: Sequence[Path]) -> None:
    location = find_module(module, roots)
    if location and location.folders:
        location = find_module(f"{module}.__main__", roots)
    elif location and location.file and not re.search(rb"__main__|^\S.*\(", location.file.read_bytes(), re.M):
        location = None
    if not location:
        raise InputError(f"{module} cannot be run with python -m. Name a function, as in {module}:parse.")


def _relative(path: str | os.PathLike[str], folder: Path) -> str:
    return os.path.relpath(Path(path).resolve(), folder)


def _pinned(text: str, installed: Path, folder: Path) -> str:
    """A bare name gets the version just installed, so that the study means the same on another day."""
    if os.path.isabs(text):
        return _relative(text, folder)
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


def _refuse_existing(path: Path) -> None:
    if os.path.lexists(path):
        raise InputError(
            f"{path} already exists, and is left as it is. Choose another name: --out NAME.toml."
        )


def _write_all(contents: Mapping[Path, str]) -> None:
    for path in contents:
        _refuse_existing(path)
    for path, text in contents.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
