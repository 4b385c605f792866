"""The first stage of `--rare`: search under each profile, store what was found, and make the recipes."""

from collections.abc import Callable, Mapping, Sequence

from pfail.engine.bench import Bench
from pfail.engine.fault_schedule import FaultSchedule, Target
from pfail.engine.flows import Flow
from pfail.engine.inquiries import Inquirer
from pfail.engine.observed import Observed
from pfail.errors import InputError
from pfail.inputs.rare.plans import read_plan, write_plan
from pfail.inputs.rare.search import Search
from pfail.inputs.rare.steering import Steering, require_grammar
from pfail.inputs.recipes import profile_place
from pfail.store.writing import Store
from pfail.study.model import Study
from pfail.worker.drawing import Recipe


class FirstStage:
    """`size` inputs explore under each profile. A profile without a grammar is refused at once."""

    def __init__(self, study: Study, profiles: Sequence[str], size: int) -> None:
        self._size = size
        self._steerings = {}
        for profile in (study.profiles[name] for name in profiles):
            remedy = "Leave --rare out, or write a grammar; `pfail profile learn` finds its weights."
            grammar = require_grammar(study, profile, "--rare", remedy)
            self._steerings[profile.name] = Steering(grammar, profile.settings, profile_place(study, profile))

    def search(
        self, bench: Bench, store: Store, pilots: Sequence[Observed], plan: Callable[[], list[Target]]
    ) -> None:
        """Under each profile for which the store has no plan yet. `plan` gives the faults' builds."""
        pending = {
            name: pilot for name, pilot in zip(self._steerings, pilots, strict=True) if not store.plan(name)
        }
        experiment, targets = bench.experiment, plan() if pending else []

        def one(name: str) -> Flow[None]:
            seed, reported = f"{experiment.seed} {name}", 0
            search = Search(self._steerings[name], experiment.block_count, len(targets), self._size, seed)

            def advance(_: int) -> None:
                nonlocal reported
                bench.advance(search.explored - reported)
                reported = search.explored

            inquirer = Inquirer(bench.pool, FaultSchedule(bench.pool, targets), pending[name], advance)
            store.add_plan(name, write_plan((yield from inquirer.pursue(search.run()))))
            bench.advance(self._size - reported)

        bench.advance(self._size * (len(self._steerings) - len(pending)))
        bench.flows.run_all(map(one, pending))

    def recipes(self, plain: Mapping[str, Recipe], store: Store) -> dict[str, Recipe]:
        try:
            return {
                name: plain[name]._replace(content=steering.mixture(read_plan(store.plan(name) or "")))
                for name, steering in self._steerings.items()
            }
        except (ArithmeticError, LookupError, RecursionError, TypeError, ValueError):
            raise InputError(
                f"{store.folder} is damaged: what its first stage found does not fit the grammar. Choose "
                "another --out, or delete that folder."
            ) from None
