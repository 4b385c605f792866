"""A study as a command is given it: a record, a file or an example's name."""

import operator
import os

from pfail.errors import InputError
from pfail.study.loading import load_study
from pfail.study.model import Study


def as_study(study: Study | str | os.PathLike[str]) -> Study:
    return study if isinstance(study, Study) else load_study(study)


def checked_seed(seed: int) -> int:
    try:
        return operator.index(seed)
    except TypeError:
        raise InputError(f"seed={seed!r} must be a whole number.") from None
