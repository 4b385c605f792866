"""The first stage of `--rare`: search under each profile, store what was found, and make the recipes."""

from collections.abc import Callable, Mapping, Sequence

from pfail.engine.experiment import Experiment
from pfail.engine.fault_schedule import FaultSchedule, Target
from pfail.engine.inquiries import Inquirer
from pfail.engine.pools.local import Flow, Flows, Pool
from pfail.engine.units import Observed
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
        self,
        pool: Pool,
        experiment: Experiment,
        store: Store,
        pilots: Sequence[Observed],
        planning: Flow[list[Target]],
        report: Callable[[int], None],
    ) -> None:
        """Under each profile for which the store has no plan yet.

        `planning` gives the faults' builds, and `report` is told how many inputs have explored so far.
        """
        pending = {
            name: pilot for name, pilot in zip(self._steerings, pilots, strict=True) if not store.plan(name)
        }
        flows, searches = Flows(), list[Search]()

        def advance(_: int) -> None:
            report(sum(search.explored for search in searches))

        def one(name: str, targets: Sequence[Target]) -> Flow[None]:
            seed = f"{experiment.seed} {name}"
            search = Search(self._steerings[name], experiment.block_count, len(targets), self._size, seed)
            searches.append(search)
            inquirer = Inquirer(pool, FaultSchedule(pool, targets), pending[name], advance)
            store.add_plan(name, write_plan((yield from inquirer.pursue(search.run()))))

        def everything() -> Flow[None]:
            targets = yield from planning
            yield [flows.start(one(name, targets)) for name in pending]

        if pending:
            flows.run(everything())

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
