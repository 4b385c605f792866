"""The commented study file that `pfail init` writes."""

import json
from collections.abc import Mapping, Sequence

Value = str | Sequence[str]

# Each key: an example for when it is not set, and what it means.
_SUBJECT: dict[str, tuple[Value | float, str]] = {
    "call": ("", "called with one input; what it returns is the answer"),
    "script": ("", "gets an input on stdin; its stdout and exit status are the answer"),
    "module": ("", "run as by python -m, with an input on stdin; stdout and exit status are the answer"),
    "args": (["--file", "{input}"], "{input} is the path of a file that holds the input"),
    "source": ([], "the modules, packages or files that are counted and faulted"),
    "omit": (["package/tests"], "files or folders to leave out of the source"),
    "path": (["src"], "import roots; by default this file's folder and its src/"),
    "requires": (["name==1.0"], "installed into pfail's own cache"),
    "rejects": (["ValueError"], "exceptions that are answers; any other is a crash"),
    "observe": ("module:function", "turns a result into what is compared"),
    "tolerance": (1e-9, "relative, for floats"),
}
_GENERATOR: dict[str, tuple[Value | float, str]] = {
    "function": ("module:draw", "draw(rng, profile) returns one input"),
    "grammar": ("inputs.lark", "a grammar in Lark's syntax"),
    "corpus": ("samples/", "a folder of real inputs, or a .jsonl file"),
    "strategy": ("module:strategy", "a Hypothesis strategy"),
}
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
mutate = 100                      # automatic faults, drawn by the seed; or "all"
# catalogue = "faults.toml"       # faults of your own, or from `pfail faults from-git`

# [limits]
# seconds = 10                    # for one input
# memory_mb = 2048
"""


def study_text(subject: Mapping[str, Value], generator_kind: str, generator: str) -> str:
    """The given keys, and the others that apply as comments."""
    hidden = {"call", "script", "module", *(["args"] if "call" in subject else ["rejects", "tolerance"])}
    keys = {key: help for key, help in _SUBJECT.items() if subject.get(key) or key not in hidden}
    return "\n".join(
        [
            "# A pfail study. Paths are relative to this file. Running it runs the code that it names.\n",
            "[subject]\n" + _table(keys, subject),
            "[generator]                       # exactly one of:\n"
            + _table(_GENERATOR, {generator_kind: generator}),
            _PROFILES[generator_kind],
            _REST,
        ]
    )


def _table(keys: Mapping[str, tuple[Value | float, str]], values: Mapping[str, Value]) -> str:
    lines = []
    for key, (example, meaning) in keys.items():
        # JSON's strings, arrays and numbers are TOML's too.
        setting = f"{key} = {json.dumps(values.get(key) or example, ensure_ascii=False)}"
        lines.append(f"{setting if values.get(key) else '# ' + setting:<32}  # {meaning}\n")
    return "".join(lines)
