"""`pfail generate`: the very inputs that a run uses."""

import json
import os
from collections.abc import Iterator
from contextlib import closing

from pfail.arguments import whole
from pfail.engine.experiment import Blocks, Experiment, choose_profiles, make_experiment
from pfail.engine.pools.slot import Slot
from pfail.study.arguments import as_study, checked_seed
from pfail.study.model import Study
from pfail.study.sources import locate_sources
from pfail.worker.drawing.drawers import sample_picker
from pfail.worker.drawing.recipe import Calls
from pfail.worker.drawing.seeds import make_seeds
from pfail.worker.server import Worker

_AT_A_TIME = 1000


def generate(
    study: Study | str | os.PathLike[str], *, profile: str | None = None, inputs: int = 10, seed: int = 0
) -> Iterator[str]:
    """Yield each input as one line of JSON, as `run` draws it with this profile and seed.

    Without `profile`, the study's first is used. Sets become lists, objects their fields, and what else JSON
    lacks its `repr`. A recorded call is as its file has it, but for its secrets.
    """
    study = as_study(study)
    name = choose_profiles(study, profile)[0]
    sources = locate_sources(study)
    experiment = make_experiment(study, sources, Blocks(sources), [name], checked_seed(seed))
    recipe = experiment.recipes[name]
    inputs = recipe.available(whole("inputs", inputs))
    if isinstance(recipe.content, Calls):
        calls = map(sample_picker(recipe.content, make_seeds(experiment.seed, name)), range(inputs))
        return map(experiment.mask, calls)
    return _lines(experiment, name, inputs)


def _lines(experiment: Experiment, profile: str, inputs: int) -> Iterator[str]:
    with closing(Slot(experiment)) as slot:
        for start in range(0, inputs, _AT_A_TIME):
            for text, packed, *_ in slot.drawing(profile).call(
                Worker.draw, profile, range(start, min(inputs, start + _AT_A_TIME))
            ):
                # Escapes keep each value on one line, and control characters away from the terminal.
                yield json.dumps(text if packed is None else json.loads(text))
