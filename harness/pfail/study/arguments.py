"""A study as a command is given it: a record, a file or an example's name."""

import operator
import os

from pfail.errors import InputError
from pfail.study.loading import load_study
from pfail.study.model import Study


def as_study(study: Study | str | os.PathLike[str], *, needs_inputs: bool = True) -> Study:
    """A study that is for a suite alone is refused, unless the command can do without inputs."""
    loaded = study if isinstance(study, Study) else load_study(study)
    if needs_inputs and not loaded.profiles:
        lacking = "[generator]" if loaded.subject.entry else "call under [subject] and no [generator]"
        raise InputError(
            f"{loaded.file}: this study has no {lacking}, so it serves `pfail suite` alone. Add what it "
            "lacks, or record some calls with `pfail record` and run `pfail init` again."
        )
    return loaded


def checked_seed(seed: int) -> int:
    try:
        return operator.index(seed)
    except TypeError:
        raise InputError(f"seed={seed!r} must be a whole number.") from None
