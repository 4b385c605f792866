"""What the engine and its workers say to each other."""

from array import array
from collections.abc import Iterable, Iterator, Sequence
from enum import IntEnum
from itertools import islice
from typing import Any, Literal, NamedTuple

from pfail.errors import PfailError
from pfail.worker.sandbox.gate import Rights

MAX_INPUT_BYTES = 16 << 20
MAX_ANSWER_BYTES = 64 << 20
NO_LIMIT = -1
"""In place of the number of failures at which a trial stops."""

CounterName = Literal["probes", "coverage", "none"]
Place = tuple[str, int, int]
"""A file's name, a line and a column."""
Function = tuple[str, str]
"""A source file's name, and the qualified name of a function that lies in no other."""
TextEdit = tuple[int, int, str]
"""Start, end and new text."""
Remark = tuple[Any, ...]
"""Something that the oracle did: a word, and its details.

- "touched", a path or HOST:PORT outside the private copy
- "read", a source file's name; "unedited" too, if no fault can be put into it on disk
- "unseen", a file's name and the first and last of its lines that ran without probes
- "effect", a kind of effect; "random", if it drew random numbers
- "copied", a large file that was opened for writing; "uncopied", one that a child process could not write
"""


class Reconsider(PfailError):
    """The run must start again. `args[0]` has new values for some of its conditions."""


class Kind(IntEnum):
    """What a build did with an input. For a faulty build, an answer is reported only if it is wrong."""

    ANSWER = 0
    CRASH = 1
    HANG = 2


class Replay(NamedTuple):
    """An ordered recording, whose script lies in the keeper's folder `home`. `front` is one worker's folder.

    The *first* stage keeps what the subject's start and each call do to the database. Then calls are made
    *apart* from each other, or *in order*.
    """

    home: str
    stage: Literal["first", "apart", "in order"]
    front: str = ""


class Job(NamedTuple):
    """All that a worker knows of a study. `files` maps each source file's name to its path and text.

    A `careful` worker takes no shortcut: each build is imported from its whole source, and each input has a
    process of its own. `stepped` holds files that another worker has already compiled with step probes.

    `python` is the path and version of the subject's interpreter, unless that is pfail's own. `spare_roots`
    go last on `sys.path`. `coverage_folder` holds a coverage.py that can count in that Python.

    `project` lists the folders of the private copy, which is made from under the prefix `snapshot`. `effects`
    are compared along with the answer. `clock` is the pinned time, in seconds since 1970.

    With `counts_crashes`, the oracle reports the blocks that an input entered before it crashed.
    With `repeats_share`, equal inputs are run once, so the oracle is watched for random numbers.
    """

    study: str
    folder: str
    roots: tuple[str, ...]
    own_roots: tuple[str, ...]
    files: dict[str, tuple[str, str]]
    call: str | None
    script: str | None
    module: str | None
    args: tuple[str, ...]
    rejects: tuple[str, ...]
    observe: str | None
    tolerance: float | None
    seconds: float
    memory_mb: int
    min_steps: int
    step_factor: int
    careful: bool
    stepped: dict[str, bytes]
    python: tuple[str, str] | None = None
    spare_roots: tuple[str, ...] = ()
    coverage_folder: str | None = None
    project: tuple[str, ...] = ()
    snapshot: str = ""
    rights: Rights = Rights()
    effects: tuple[str, ...] = ()
    clock: float | None = None
    counts_crashes: bool = False
    repeats_share: bool = False
    hash_seed: int = 0
    ignore: tuple[str, ...] = ()
    replay: Replay | None = None

    @property
    def is_in_order(self) -> bool:
        """Then even a careful worker swaps a fault in, since the state is to be the oracle's."""
        return self.replay is not None and self.replay.stage == "in order"


class Inputs(NamedTuple):
    """Inputs of one profile. A string is its own text; any other value has a pickle, and JSON as its text.

    `seeds` are for the subject's `random`. `imports` are other people's modules that the oracle is known to
    load, which a worker may load once for all builds.
    """

    texts: list[str]
    pickles: list[bytes | None]
    seeds: list[int]
    imports: tuple[str, ...] = ()

    def pick(self, positions: list[int]) -> "Inputs":
        return Inputs(
            [self.texts[at] for at in positions],
            [self.pickles[at] for at in positions],
            [self.seeds[at] for at in positions],
            self.imports,
        )

    @classmethod
    def joined(cls, parts: Sequence["Inputs"]) -> "Inputs":
        return cls(
            [text for part in parts for text in part.texts],
            [packed for part in parts for packed in part.pickles],
            [seed for part in parts for seed in part.seeds],
            tuple(dict.fromkeys(name for part in parts for name in part.imports)),
        )


Answer = tuple[bytes, bytes, bytes]
"""A digest of the pickle (or empty), a digest of the tokens, and the tokens, or the first of many."""
Outcome = Answer | str
"""An answer, or words on a crash or a hang."""


class Observation(NamedTuple):
    """The oracle on one input. Counts are packed 64-bit integers; those of imports may be empty.

    `complete` is false where some executions may have gone uncounted, as in a forked child. `returned` is a
    digest of the answer without effects, and empty for a rejection.
    """

    kind: Kind
    outcome: Outcome
    counts: bytes = b""
    import_counts: bytes = b""
    complete: bool = True
    returned: bytes = b""
    remarks: Sequence[Remark] = ()


class Observations(NamedTuple):
    """`state` says why inputs could not share a process, if they could not. `remarks` are the import's."""

    cells: list[Observation]
    import_counts: bytes
    import_seconds: float
    imports: tuple[str, ...]
    state: str | None
    remarks: Sequence[Remark]


class Batch(NamedTuple):
    """Inputs with what a faulty build is held to: the oracle's answers (None if excluded) and steps.

    `touched` gives, by position, what the oracle touched outside its private copy.
    """

    inputs: Inputs
    answers: list[Answer | None]
    steps: list[int]
    import_steps: int
    import_seconds: float
    touched: dict[int, frozenset[str]]

    def pick(self, position: int) -> "Batch":
        return self._replace(
            inputs=self.inputs.pick([position]),
            answers=[self.answers[position]],
            steps=[self.steps[position]],
            touched={0: self.touched[position]} if position in self.touched else {},
        )


class Change(NamedTuple):
    """A build's edits to one file.

    `functions` is their code, marshalled, if they touch nothing else. Otherwise `module` may be the file's.
    The rest of the file keeps the oracle's line numbers, unless the change `moves_lines`.
    """

    file: str
    edits: tuple[TextEdit, ...]
    functions: bytes | None = None
    module: bytes | None = None
    moves_lines: bool = False


class Scout(NamedTuple):
    """An expression's span in the oracle, and code that gives its old and new value without side effects.

    For a table, the code gives the keys at which the two differ.
    """

    file: str
    span: tuple[int, int, int | None, int | None]
    values: str
    of_table: bool = False


class Build(NamedTuple):
    """A faulty build, or with no changes the oracle with step probes.

    It acts as the oracle does until a statement at one of the `gates` is reached; None if that is not proven.
    `entries` are the first statements of the changed functions. With `swap`, their code may replace the
    oracle's in a process that has already imported it. With `patience`, its trial is put off if an input
    takes so many seconds.
    """

    changes: tuple[Change, ...] = ()
    gates: tuple[Place, ...] | None = None
    entries: tuple[Place, ...] = ()
    scout: Scout | None = None
    swap: bool = False
    verbose: bool = False
    patience: float = 0.0


Attempt = tuple[Build, Sequence[int], int]
"""A build, the positions to try it on, and the number of failures at which to stop."""


class Failure(NamedTuple):
    """`outcome` is given where the input is the shortest to fail so far, or the build is `verbose`."""

    position: int
    kind: Kind
    outcome: Outcome | None


class Failures:
    """A list of them, kept in columns: a cluster's client would take longer over objects than workers do."""

    def __init__(self, failures: Iterable[Failure] = ()) -> None:
        self.positions = array("i")
        self.kinds = bytearray()
        self.outcomes: dict[int, Outcome] = {}
        """By position, where one is given."""
        for failure in failures:
            self.add(*failure)

    def add(self, position: int, kind: int, outcome: Outcome | None) -> None:
        self.positions.append(position)
        self.kinds.append(kind)
        if outcome is not None:
            self.outcomes[position] = outcome

    def first(self, count: int) -> "Failures":
        return self if count >= len(self) else Failures(islice(self, count))

    def __len__(self) -> int:
        return len(self.positions)

    def __getitem__(self, number: int) -> Failure:
        position = self.positions[number]
        return Failure(position, Kind(self.kinds[number]), self.outcomes.get(position))

    def __iter__(self) -> Iterator[Failure]:
        return map(self.__getitem__, range(len(self)))


class Trial(NamedTuple):
    """A build's failures on some inputs, in the order tried. `seconds` leaves out making the build.

    `slow` says why its inputs could not share a process, if they could not. `entered` has the functions
    that it ran, if all are known.
    """

    failures: Failures
    imports: bool = True
    seconds: float = 0.0
    slow: str | None = None
    entered: frozenset[Function] | None = None
    is_put_off: bool = False
