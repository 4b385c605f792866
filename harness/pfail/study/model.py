"""A study: the subject, how its inputs are drawn, and where its faults come from. Every path is absolute."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from pfail.study.pythons.model import Python, own_python

Effect = Literal["arguments", "stdout", "files"]


@dataclass(frozen=True)
class Subject:
    """The program under study. One of `call`, `script` and `module` is set, unless it is for a suite alone.

    `python` is as the study gives it. `allow` holds absolute paths, servers, and perhaps the word "network".
    `clock` is in seconds since 1970, UTC. These and `effects` are None where the study leaves the choice to
    pfail.
    """

    call: str | None
    script: Path | None
    module: str | None
    args: tuple[str, ...]
    source: tuple[str, ...]
    path: tuple[Path, ...]
    requires: tuple[str, ...]
    rejects: tuple[str, ...]
    observe: str | None
    tolerance: float | None
    omit: tuple[str, ...] = ()
    python: str | None = None
    effects: tuple[Effect, ...] | None = None
    allow: tuple[str, ...] | None = None
    clock: float | None = None
    offline: bool = False
    ignore: tuple[str, ...] = ()
    secrets: tuple[str, ...] = ()

    @property
    def entry(self) -> str | None:
        """The call, module or script, whichever is set."""
        return self.call or self.module or (str(self.script) if self.script else None)


@dataclass(frozen=True)
class Generator:
    """`target` is the path of a grammar, corpus or recording, or the `module:name` of the user's code."""

    kind: Literal["grammar", "function", "corpus", "strategy", "calls"]
    target: str


@dataclass(frozen=True)
class Profile:
    """An operational profile. Dotted keys of `settings` are nested tables, whether quoted or not.

    For a function or a strategy `settings` is a `Settings`: a dict that lists its keys as they were written,
    and finds them under either spelling.
    """

    name: str
    generator: Generator
    settings: Mapping[str, Any]


@dataclass(frozen=True)
class FaultSources:
    catalogue: Path | None = None
    mutate: int | Literal["all"] = 0
    releases: tuple[str, ...] = ()
    skip: tuple[str, ...] = ()


@dataclass(frozen=True)
class Limits:
    """What one input may use. A faulty build hangs at `min_steps + step_factor ×` the oracle's steps."""

    seconds: float = 10.0
    memory_mb: int = 2048
    step_factor: int = 200
    min_steps: int = 100_000


@dataclass(frozen=True)
class Suite:
    """The subject's own tests: pytest's arguments, as it would be given them in the study's folder."""

    pytest: tuple[str, ...] = ()


@dataclass(frozen=True)
class Study:
    """`reference` is how a command names this study: an example's name, or the path as it was given.

    A study that is for a suite alone has no `profiles`.
    """

    name: str
    reference: str
    file: Path
    text: str
    subject: Subject
    profiles: Mapping[str, Profile]
    faults: FaultSources
    limits: Limits
    tests: Suite | None = None


@dataclass(frozen=True)
class SourceFile:
    """A file that is counted and faulted. `name` is relative to its import root; `text` has LF line ends."""

    name: str
    path: Path
    text: str


@dataclass(frozen=True)
class Sources:
    """Where a subject is found.

    `roots` go before the rest of `sys.path`: the study's own, then those that hold what it requires.
    `spare` go after it, and hold what pfail needs for the generator.
    `files` is keyed and sorted by name. `python` runs the subject, and alone can parse it.
    """

    roots: tuple[Path, ...]
    files: Mapping[str, SourceFile]
    python: Python = field(default_factory=own_python)
    spare: tuple[Path, ...] = ()
