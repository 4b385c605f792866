"""Refuse a run in which the oracle answered no input."""

import re
from collections import Counter
from collections.abc import Iterable

from pfail.errors import InputError
from pfail.text import excerpt

_MESSAGE = re.compile(r"(?s)(?<=\w): (?<!crash: ).*?(?=( \(\S+, line \d+\))?$)")


class Exclusions:
    """Counts why inputs were excluded. One exception at one line is one cause, whatever its message."""

    def __init__(self) -> None:
        self._causes = Counter[str]()
        self._examples: dict[str, str] = {}

    def add(self, outcomes: Iterable[str]) -> None:
        for outcome in outcomes:
            cause = _MESSAGE.sub("", outcome, count=1)
            self._causes[cause] += 1
            self._examples.setdefault(cause, outcome)

    def refusal(self, study: str) -> InputError:
        ((cause, count),) = self._causes.most_common(1)
        remedy = (
            "If the subject needs longer, raise seconds under [limits]."
            if cause.startswith("hang")
            else "If that exception is a proper answer, name it in rejects under [subject]."
        )
        return InputError(
            f"{study}: every input was excluded, since the oracle crashed or hung on it, so nothing was "
            f"measured. The commonest cause, for {count:,} of {self._causes.total():,} inputs:\n"
            f"  {excerpt(self._examples[cause], 0, 600)}\n"
            f"Check with `pfail generate` that the inputs are what the subject takes. {remedy}"
        )
