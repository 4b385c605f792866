"""Which stored verdicts still hold, and what is left to try of those that nearly do."""

from functools import cache
from typing import NamedTuple

import numpy as np

from pfail.engine.suite.editions import as_array, as_set, function_name
from pfail.store.verdicts import Earlier, Edition, Stored
from pfail.worker.suite.messages import SESSION, Exposure, Survey, Tests, first


class Reusable(NamedTuple):
    """`stored` is in terms of the present edition. It holds if the tests of `left` pass too."""

    stored: Stored
    left: Tests = 0


class _Changes:
    """What lies between two editions. `tests` are those of the `new` that are not as they were."""

    def __init__(self, old: Edition, new: Edition) -> None:
        places = {test: place for place, test in enumerate(new.tests)}
        self._places = np.array(
            [places[test] if new.tests.get(test) == code else -1 for test, code in old.tests.items()], np.intp
        )
        self._size = len(new.tests)
        self.tests = as_set(
            np.array([old.tests.get(test) != code for test, code in new.tests.items()], np.bool_)
        )
        self.functions = {name for name, code in old.functions.items() if new.functions.get(name) != code}
        kept = self._places[self._places >= 0]
        self.is_comparable = old.whole == new.whole and bool((np.diff(kept) > 0).all())
        self.has_lost_tests = len(kept) < len(self._places)

    def carried(self, tests: Tests) -> tuple[Tests, bool]:
        """Those of the old edition's tests that are unchanged, by their new numbers, and whether all are."""
        places = self._places[as_array(tests, len(self._places))]
        carried = np.zeros(self._size, np.bool_)
        carried[places[places >= 0]] = True
        return as_set(carried), bool((places >= 0).all())


class Reuse:
    """`edition` is the present one, and has the `name`. `everything` is a digest of the whole project."""

    def __init__(
        self, earlier: Earlier, name: str, edition: Edition, everything: str, survey: Survey, *, matrix: bool
    ) -> None:
        self._earlier, self._name, self._everything, self._matrix = earlier, name, everything, matrix
        self._changes = cache(lambda old: _Changes(earlier.editions[old], edition))
        self._numbers = {test.id: number for number, test in enumerate(survey.tests)}
        self._sharing = sum(1 << number for number, test in enumerate(survey.tests) if test.shares)
        self._by_signature = {stored.signature: stored for stored in earlier.verdicts.values()}

    def catcher(self, fault: str, signature: str) -> int | None:
        """The test that caught a fault before. To try that first is always safe."""
        stored = self._by_signature.get(signature) or self._earlier.verdicts.get(fault)
        return self._numbers.get(stored.catch.tests[0]) if stored and stored.catch.tests else None

    def of(self, signature: str, exposure: Exposure) -> Reusable | None:
        stored = self._by_signature.get(signature)
        if not stored or stored.edition not in self._earlier.editions:
            return None
        if stored.everything is not None:
            return (
                Reusable(stored)
                if (stored.edition, stored.everything) == (self._name, self._everything)
                else None
            )
        changes = self._changes(stored.edition)
        strays = changes.functions if stored.strays is None else map(function_name, stored.strays)
        if not changes.is_comparable or not changes.functions.isdisjoint(strays):
            return None
        basis, is_whole = changes.carried(stored.basis)
        infected = (1 << len(self._numbers)) - 1 if exposure.acts_at_startup else exposure.infected
        stored = stored._replace(edition=self._name, basis=basis)
        if stored.catch.tests:
            needs_all = self._matrix or stored.catch.tests[0] == SESSION
            is_changed = needs_all and (changes.tests or changes.has_lost_tests)
            return Reusable(stored) if is_whole and not is_changed else None
        left = infected & ~basis
        later = changes.tests >> first(infected) << first(infected) if infected else 0
        if (left | later) & (self._sharing if stored.is_clean else -1):
            return None  # What an infected test leaves behind could show in one of these.
        return Reusable(stored._replace(basis=infected), left)
