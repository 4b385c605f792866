"""Tell a reading that ends an interval, as in `time.time() - start`, from one that may become a stamp.

On a clock that stands still every interval would be zero, and programs divide by intervals. So the first kind
reads a tick late. That depends on the code around the reading, and not on how many readings came before.
"""

import dis
from itertools import pairwise
from types import CodeType, FrameType

_VARIABLES = ("FAST", "NAME", "DEREF")
_known: dict[int, tuple[CodeType, frozenset[int]]] = {}  # Holds the code, so that its id stays its own.


def ends_interval(frame: FrameType) -> bool:
    """Whether the result of the call that `frame` is making is only ever subtracted from."""
    code = frame.f_code
    if id(code) not in _known:
        _known[id(code)] = code, _interval_ends(code)
    return frame.f_lasti in _known[id(code)][1]


def _interval_ends(code: CodeType) -> frozenset[int]:
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    # A subtraction begins at the same place in the source as its left side.
    minuends = {_place(step) for step in steps if step.opname == "BINARY_OP" and step.argrepr == "-"}
    subtracted_from: set[str] = set()
    used_otherwise: set[str] = set()
    for step in steps:
        if names := _variables(step, "LOAD"):
            (subtracted_from if _place(step) in minuends else used_otherwise).add(names[0])
            used_otherwise.update(names[1:])
    ends = subtracted_from - used_otherwise
    return frozenset(
        offset
        for step, following in pairwise(steps)
        if "CALL" in step.opname
        and (_place(step) in minuends or ends.intersection(_variables(following, "STORE")[:1]))
        for offset in range(step.offset, following.offset)
    )


def _place(step: dis.Instruction) -> object:
    return step.positions and (step.positions.lineno, step.positions.col_offset)


def _variables(step: dis.Instruction, action: str) -> tuple[str, ...]:
    """The variables that `step` loads or stores. From Python 3.13, one step can take two."""
    if not step.opname.startswith(tuple(f"{action}_{kind}" for kind in _VARIABLES)):
        return ()
    return step.argval if isinstance(step.argval, tuple) else (step.argval,)
