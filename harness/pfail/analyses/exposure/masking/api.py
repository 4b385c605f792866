"""`pfail exposure STUDY`: measure masking and coincident failure, on builds with two faults switched on."""

import os
import random
import tempfile
from collections.abc import Callable, Iterable, Sequence
from itertools import combinations
from pathlib import Path

import numpy as np

from pfail.analyses.exposure.masking.coincidence import coincidence_p, holm
from pfail.analyses.exposure.masking.pairs import Masked, PairCounts, Pairs
from pfail.analyses.exposure.masking.records import Mask, Masking, Pair
from pfail.arguments import whole
from pfail.engine.bench import Progress
from pfail.engine.combined.builds import with_real_builds
from pfail.engine.combined.single_faults import Trials, tried_alone
from pfail.engine.experiment import choose_profiles
from pfail.errors import InputError
from pfail.render.files import figure_path
from pfail.stats.intervals import failure_rates
from pfail.study.arguments import as_study, checked_seed
from pfail.study.model import Study
from pfail.text import nearest

_FAULTS_DRAWN = 12


def measure_masking(
    study: Study | str | os.PathLike[str],
    *,
    profile: str | None = None,
    faults: int | Iterable[str] | None = None,
    inputs: int = 500,
    seed: int = 0,
    jobs: int | None = None,
    plot: str | os.PathLike[str] | None = None,
    progress: Callable[[float, float], None] | None = None,
) -> Masking:
    """Build every pair of some faults, and count where one masks the other and where they fail together.

    `faults` are ids, or how many to draw from those that fail on some inputs but not on all: by default 12.
    The profile is the study's first, unless one is named.
    """
    study = as_study(study)
    profile = choose_profiles(study, None if profile is None else [profile])[0]
    inputs, seed = whole("inputs", inputs), checked_seed(seed)
    jobs, path = None if jobs is None else whole("jobs", jobs), figure_path(plot)
    wanted = _wanted(faults)

    def stage(number: int) -> Progress:
        return lambda done, total: progress(number + done / total, 2) if progress else None

    with (
        tempfile.TemporaryDirectory(prefix="pfail-") as folder,
        tried_alone(study, profile, inputs, seed, Path(folder), jobs, stage(0)) as trials,
    ):
        ids = [fault.id for fault in trials.run.faults]
        chosen = _drawn(trials, wanted) if isinstance(wanted, int) else _named(wanted, ids, study)
        every = list(combinations(chosen, 2))
        pairs = [pair for pair in every if len(trials.combinations.admit(frozenset(), pair, 2)) == 2]
        if not pairs:
            raise InputError(
                f"{study.file}: no build can hold two of these faults: they overlap, or do not compile "
                "together. Give other faults."
            )
        counts = with_real_builds(trials, Pairs().count, pairs, jobs, stage(1))
    named = [(ids[first], ids[second]) for first, second in pairs]
    masks = [
        _mask(masker, masked, each)
        for pair, counted in zip(named, counts, strict=True)
        for (masked, masker), each in zip((pair, pair[::-1]), counted.masked, strict=True)
        if each.tried
    ]
    result = Masking(
        name=study.name,
        profile=profile,
        inputs=len(trials.inputs),
        faults=tuple(ids[fault] for fault in chosen),
        conflicts=tuple((ids[first], ids[second]) for first, second in sorted(set(every) - set(pairs))),
        masks=tuple(sorted(masks, key=lambda mask: -mask.share_low)),
        pairs=tuple(sorted(_pairs(named, counts, len(trials.inputs)), key=lambda pair: pair.p)),
    )
    if path:
        from pfail.analyses.exposure.masking.figures import draw_masking
        from pfail.render.figures import save_figure

        save_figure(draw_masking(result), path)
    return result


def _wanted(faults: int | Iterable[str] | None) -> int | list[str]:
    if not isinstance(faults, Iterable):
        return _FAULTS_DRAWN if faults is None else whole("faults", faults, least=2)
    names = [faults] if isinstance(faults, str) else list(dict.fromkeys(faults))
    if len(names) < 2:
        raise InputError(f"faults={names!r} makes no pair. Name two faults or more.")
    return names


def _drawn(trials: Trials, most: int) -> list[int]:
    failing = sorted(trials.failing)
    if len(failing) < 2:
        raise InputError(
            f"{trials.study.file}: a pair needs two faults that fail on some inputs but not on all, and "
            f"{len(failing)} did. Give more --inputs, other faults or another profile."
        )
    return sorted(random.Random(f"pairs {trials.run.seed}").sample(failing, min(most, len(failing))))


def _named(names: Sequence[str], ids: list[str], study: Study) -> list[int]:
    for name in names:
        if name not in ids:
            near = nearest(name, ids)
            raise InputError(
                f'{study.file}: there is no fault "{name}".{f" Did you mean {near}?" if near else ""} '
                "`pfail faults list` shows them."
            )
    return sorted(map(ids.index, names))


def _mask(masker: str, masked: str, counts: Masked) -> Mask:
    share = failure_rates(counts.masks, counts.tried)
    return Mask(masker, masked, *counts, float(share.value), float(share.low), float(share.high))


def _pairs(named: Sequence[tuple[str, str]], counts: Sequence[PairCounts], inputs: int) -> list[Pair]:
    first, second = np.array([each.failures for each in counts]).T
    p = coincidence_p([each.both for each in counts], first, second, inputs)
    figures = zip((first * second / inputs).tolist(), p.tolist(), holm(p).tolist(), strict=True)
    return [
        Pair(*pair, *each.failures, each.both, *tested, each.new)
        for pair, each, tested in zip(named, counts, figures, strict=True)
    ]
