"""What a suite remembers from one run to the next: it stores each verdict with what that rests on."""

from collections.abc import Collection, Sequence

from pfail.blocks.outlines import digest
from pfail.engine.bench import Bench
from pfail.engine.outlines import Outlines
from pfail.engine.suite.baseline import Baseline
from pfail.engine.suite.editions import TestFiles, callers_of, edition_of
from pfail.engine.suite.reuse import Reusable, Reuse
from pfail.engine.suite.roads import Case
from pfail.store.verdicts import Earlier, Stored, Verdicts
from pfail.study.model import Sources, Study
from pfail.text import listed
from pfail.worker.sandbox.footprints import ALL_CODE, ALL_VARIABLES, Footprint, in_words
from pfail.worker.suite.messages import Decision, Exposure


class Memory:
    """`kept` are the faults whose verdicts are an earlier command's."""

    def __init__(
        self,
        study: Study,
        sources: Sources,
        outlines: Outlines,
        ids: Sequence[str],
        store: Verdicts,
        matrix: bool,
    ) -> None:
        self._study, self._sources, self._outlines, self._store, self._matrix = (
            study,
            sources,
            outlines,
            store,
            matrix,
        )
        self._signatures = dict(zip(ids, outlines.signatures, strict=True))
        self._own: set[str] = set()
        self.kept: set[str] = set()

    def open(self, bench: Bench, baseline: Baseline, *, drops_others: bool) -> str | None:
        """After each survey. Give a sentence if there are stored verdicts, and none of them can hold."""
        study, sources, ground = self._study, self._sources, bench.experiment.ground()
        survey, trusts_status = baseline.survey, baseline.for_forks().trusts_status
        settings = self._matrix, baseline.misses_need_plain, baseline.needs_coverage, trusts_status
        self._files = TestFiles(study, sources, survey, bench.footprint)
        self._numbers = {test.id: number for number, test in enumerate(survey.tests)}
        self.callers = callers_of(self._outlines, survey)
        edition = edition_of(study, sources, self._outlines, survey, self._files, settings)
        self._edition, earlier, footprint = digest(edition), self._store.read(), self._footprint(bench)
        changed = ground.changes(earlier.footprint)
        if earlier.editions:  # A new conftest.py, say.
            changed += (mark for mark in footprint if mark[0] == "module" and mark not in earlier.footprint)
        self._store.begin(self._edition, edition, footprint, keeps_editions=not changed)
        texts = {name: file.text for name, file in sources.files.items()}
        self._everything = digest(texts, ground.digest(ALL_CODE), ground.digest(ALL_VARIABLES))
        valid = Earlier(earlier.verdicts, {}, {}) if changed else earlier
        self._reuse = Reuse(valid, self._edition, edition, self._everything, survey, matrix=self._matrix)
        self._recalled: dict[str, Stored] = {}
        self._partly: dict[str, Stored] = {}
        self._others = earlier.verdicts.keys() - self._signatures.keys() if drops_others else set()
        self.kept.clear()
        if not earlier.editions or self._own:
            return None
        differing = [
            [part for part, value in edition.whole.items() if old.whole.get(part) != value]
            for old in earlier.editions.values()
        ]
        if not (changed or all(differing)):
            return None
        reason = f"{listed(differing[-1])} changed" if all(differing) else in_words(changed)
        return f"Kept none of the verdicts in {self._store.folder}, since {reason}."

    def recall(self, fault: str, exposure: Exposure, *, only_plain: bool) -> Reusable | None:
        found = self._reuse.of(self._signatures[fault], exposure)
        if not found or (only_plain and not found.stored.everything):
            return None
        (self._partly if found.left else self._recalled)[fault] = found.stored
        if not (found.left or fault in self._own):
            self.kept.add(fault)
        return found

    def catcher(self, fault: str) -> int | None:
        return self._reuse.catcher(fault, self._signatures[fault])

    def keep_recalled(self) -> None:
        """Under the present edition and the faults' present ids."""
        self._store.add(self._recalled, {})
        self._store.drop(self._others, self._edition)

    def keep(self, bench: Bench, decided: Sequence[tuple[Case, Decision]], *, is_plain: bool) -> None:
        verdicts = {case.id: self._stored(case, decision, is_plain) for case, decision in decided}
        self._own.update(verdicts)
        self._store.add(verdicts, self._footprint(bench))

    def forget(self, faults: Collection[str]) -> None:
        self._store.drop(faults, self._edition)

    def forget_all(self) -> None:
        self._store.clear()
        self.kept.clear()

    def _stored(self, case: Case, decision: Decision, is_plain: bool) -> Stored:
        stored, exposure = Stored(self._signatures[case.id], self._edition, decision.catch), case.exposure
        if is_plain:
            return stored._replace(everything=self._everything)
        strays, every = decision.strays, (1 << len(self._numbers)) - 1
        if decision.catch.tests:
            catchers = sum(
                1 << self._numbers[test] for test in {*decision.catch.tests} & self._numbers.keys()
            )
            basis = catchers | (0 if exposure.acts_at_startup else exposure.infected & decision.ran)
        else:
            basis = every if exposure.acts_at_startup else exposure.infected
            if strays is not None and (before := self._partly.get(case.id)):
                strays = None if before.strays is None else strays.union(before.strays)
        functions = None if strays is None else tuple(sorted(strays))
        return stored._replace(basis=basis, strays=functions, is_clean=decision.is_clean)

    def _footprint(self, bench: Bench) -> Footprint:
        return {mark: value for mark, value in bench.footprint.items() if mark not in self._files.marks}
