"""What `pfail write-tests` prints."""

import os
from collections.abc import Iterator

from pfail.analyses.written_tests.records import WrittenTests
from pfail.render.numbers import plural
from pfail.render.passages import Headline, Passage, Points, some_of

_NAMED = 5


def describe_written_tests(written: WrittenTests) -> Iterator[Passage]:
    caught, total = len(written.caught), len(written.caught) + len(written.uncaught)
    if written.file:
        share = (
            f"{caught:,} of the {total:,} faults"
            if written.uncaught
            else {1: "the fault", 2: "both faults"}.get(total, f"all {total:,} faults")
        )
        verb = "catches" if len(written.tests) == 1 else "catch"
        place = os.path.relpath(written.file) if written.file.is_relative_to(os.getcwd()) else written.file
        yield Headline(f"Wrote {plural(len(written.tests), 'test')} to {place}, which {verb} {share}.")
        yield (
            "They pin today's behaviour, right or wrong, so they need a look: check each expected value "
            "before you keep it. Their inputs come from use, and may hold your users' data."
        )
    elif total:
        yield Headline(f"No test could be written for the {plural(total, 'fault')}.")
    else:
        yield Headline("No fault both fails in use and gets through the suite, so there is no test to write.")
    reasons: dict[str, list[str]] = {}
    for fault, reason in written.uncaught.items():
        reasons.setdefault(reason, []).append(fault)
    sentences = [f"{some_of(ids, _NAMED)}: {reason}." for reason, ids in reasons.items()]
    yield Points("Not caught", sentences, "mixed")
    yield Points("", written.notes)
