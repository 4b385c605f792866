"""The commented study file that `pfail init` writes."""

import hashlib
import json
from collections.abc import Mapping, Sequence

Value = bool | str | Sequence[str]

# Each key: an example for when it is not set, and what it means.
_SUBJECT: dict[str, tuple[Value | float, str]] = {
    "call": ("", "called with each input; what it returns is the answer"),
    "script": ("", "gets an input on stdin; its stdout and exit status are the answer"),
    "module": ("", "run as by python -m, with an input on stdin; stdout and exit status are the answer"),
    "args": (["--file", "{input}"], "{input} is the path of a file that holds the input"),
    "source": ([], "the modules, packages or files that are counted and faulted"),
    "omit": (["package/tests"], "files or folders to leave out of the source"),
    "path": (["src"], "import roots; by default this file's folder and its src/"),
    "python": (".venv", "the environment or interpreter that runs the subject"),
    "requires": (["name==1.0"], "installed into pfail's own cache"),
    "offline": (True, "a connection to a server that is not in allow stops the run"),
    "allow": (["localhost:5433"], "servers, files and folders that faulty builds may spoil"),
    "rejects": (["ValueError"], "exceptions that are answers; any other is a crash"),
    "effects": (["arguments", "stdout", "files"], "compared along with the answer"),
    "clock": ("2026-03-01T09:00:00Z", "pins the date, the time and randomness"),
    "ignore": (["json.served_by"], "parts of an answer that are not compared"),
    "secrets": (["iban"], "fields to mask, besides the usual ones"),
    "observe": ("module:function", "turns a result into what is compared"),
    "tolerance": (1e-9, "relative, for floats"),
}
_GENERATOR: dict[str, tuple[Value | float, str]] = {
    "function": ("module:draw", "draw(rng, profile) returns one input"),
    "grammar": ("inputs.lark", "a grammar in Lark's syntax"),
    "corpus": ("samples/", "a folder of real inputs, or a .jsonl file"),
    "strategy": ("module:strategy", "a Hypothesis strategy"),
}
_CALLS = "written by `pfail record`"
_PROFILES = {
    "function": """\
# A profile is one kind of use. Its keys reach the generator function as `profile`.
[profiles.default]
size = 8

# [profiles.large]
# size = 40
""",
    "grammar": """\
# A profile is one kind of use. `pfail profile show` lists the weights that it can set.
# [profiles.office]
# rule.alternative = 8
""",
    "corpus": """\
# A profile is one kind of use, and may have its own corpus.
# [profiles.office]
# generator.corpus = "office-samples/"
""",
}
_REST = """\
[faults]
mutate = {mutate:<24} # how many automatic faults to draw, or "all"
skip = ["logging", "messages", "stubs", "generated"]  # kinds of noise, which are not made
# catalogue = "faults.toml"       # faults of your own, or from `pfail faults from-git`

# [limits]
# seconds = 10                    # for one input
# memory_mb = 2048
"""
_HEAD = "# A pfail study. Paths are relative to this file. Running it runs the code that it names.\n"
_SEAL = "# While this file is unedited, `pfail init` may replace it. Checksum: {}\n"


def study_text(subject: Mapping[str, Value], generator_kind: str, generator: str) -> str:
    """The given keys, and the others that apply as comments."""
    return "\n".join(
        [
            _HEAD,
            _subject_table(subject),
            "[generator]                       # exactly one of:\n"
            + _table(_GENERATOR, {generator_kind: generator}),
            _PROFILES[generator_kind],
            _REST.format(mutate=100),
        ]
    )


def project_text(
    subject: Mapping[str, Value], recordings: Mapping[str, str], pytest: Sequence[str] | None
) -> str:
    """`recordings` has each file under a name for its profile. With none the study is for a suite alone."""
    parts = [_HEAD, _subject_table(subject)]
    if len(recordings) == 1:
        parts.append("[generator]\n" + _line("calls", next(iter(recordings.values())), _CALLS))
    else:
        parts += (
            f"[profiles.{name}]\n" + _line("generator.calls", file, _CALLS)
            for name, file in recordings.items()
        )
    if pytest is not None:
        parts.append("[tests]\n" + _line("pytest", pytest, "pytest's arguments"))
    text = "\n".join([*parts, _REST.format(mutate='"all"')])
    return text if recordings else f"{text}\n{_seal(text)}"


def is_untouched(text: str) -> bool:
    """Whether this is a study for a suite just as `project_text` gave it, and so holds no one's work."""
    body, _, last = text.removesuffix("\n").rpartition("\n")
    return f"{last}\n" == _seal(body)


def _toml(value: Value | float) -> str:
    """JSON's strings, arrays and numbers are TOML's too."""
    return json.dumps(value, ensure_ascii=False)


def _seal(text: str) -> str:
    return _SEAL.format(hashlib.sha256(text.encode()).hexdigest()[:8])


def _subject_table(subject: Mapping[str, Value]) -> str:
    hidden = {"call", "script", "module"}
    hidden |= set() if subject.get("call") else {"rejects", "tolerance"}
    hidden |= set() if subject.get("script") or subject.get("module") else {"args"}
    hidden |= (
        set()
        if any(map(subject.get, ("call", "script", "module")))
        else {"observe", "effects", "clock", "ignore", "secrets"}
    )
    subject = {**subject, "offline": True}
    keys = {key: help for key, help in _SUBJECT.items() if subject.get(key) or key not in hidden}
    return "[subject]\n" + _table(keys, subject)


def _table(keys: Mapping[str, tuple[Value | float, str]], values: Mapping[str, Value]) -> str:
    return "".join(
        _line(key, values[key], meaning) if values.get(key) else _line(f"# {key}", example, meaning)
        for key, (example, meaning) in keys.items()
    )


def _line(key: str, value: Value | float, meaning: str) -> str:
    return f"{f'{key} = {_toml(value)}':<32}  # {meaning}\n"
