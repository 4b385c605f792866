"""`pfail rates`: are failure intensities all equal, equal within a module, gamma, lognormal or discrete?"""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pfail.analyses.measures.rates import measure
from pfail.analyses.measures.runs import as_run, choose_profiles, is_run
from pfail.analyses.rates.hypotheses import examine_faults, examine_groups
from pfail.analyses.rates.intensities import FailureCounts, FaultSample, GroupedSample, intensities_of
from pfail.analyses.rates.rates_file import NAMES, read_samples
from pfail.analyses.rates.records import Rates
from pfail.analyses.rates.text import notes_on_run, notes_on_table
from pfail.arguments import whole, within
from pfail.errors import InputError
from pfail.render.files import figure_path
from pfail.store.records import Run
from pfail.tables.cells import DecimalMark
from pfail.tables.table import read_table
from pfail.text import listed

_PER_INPUT = "An intensity is b = −ln(1 − λ), in failures per input."
_PER_UNIT = (
    "An intensity is in the file's unit: b = −ln(1 − λ) of a rate λ, or the reciprocal of a mean time to "
    "failure."
)


def rates(
    source: str | os.PathLike[str],
    *,
    profile: str | None = None,
    level: float = 0.025,
    inputs: int | None = None,
    faults: int | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
    plot: str | os.PathLike[str] | None = None,
) -> Rates:
    """Test how the failure intensities of a run, or of a table, are distributed (Shima et al., 1997).

    A table has a row for each fault, with its rate or its failures and inputs, or a row for each class of
    faults. `inputs` stands in for a missing column of inputs, and `faults` is the number behind classes given
    in per cent.
    """
    level = within("level", level, 0.005, 0.5)
    inputs = None if inputs is None else whole("inputs", within("inputs", inputs, 1, 2e9))
    faults = None if faults is None else whole("faults", faults)
    path = figure_path(plot)
    samples: Sequence[FaultSample | GroupedSample]
    if is_run(source) or Path(source).is_dir():
        if any(option is not None for option in (inputs, faults, sheet, encoding, decimal)):
            raise InputError(
                "--inputs, --faults, --sheet, --encoding and --decimal are for a table, not a run."
            )
        run = as_run(source)
        samples = [_sample_of(run, name) for name in choose_profiles(run, profile)]
        place, read_as, notes = (
            str(run.folder),
            f"The run of {run.name}; a module is a file.",
            notes_on_run(run),
        )
    else:
        table = read_table(source, names=NAMES, sheet=sheet, encoding=encoding, decimal=decimal)
        samples, phrases = read_samples(table, inputs=inputs, faults=faults)
        place, read_as = table.place, f"Read as: {'; '.join([*phrases, *table.notes])}."
        samples = _chosen(samples, profile, place)
        notes = notes_on_table(samples)

    if not any(isinstance(each, GroupedSample) or np.count_nonzero(each.intensities) > 1 for each in samples):
        raise InputError(
            f"{place}: fewer than two faults failed, which is too few for any test. Measure more faults."
        )
    results = [
        examine_groups(each, level) if isinstance(each, GroupedSample) else examine_faults(each, level)
        for each in samples
    ]
    if path:
        from pfail.analyses.rates.figures import draw_intensities
        from pfail.render.figures import save_figure

        fitted = {findings.name: cumulative for findings, cumulative in results if cumulative}
        if not fitted:
            raise InputError(
                f"{place}: there is no fit to plot, as {results[0][0].gamma.method}. Leave out --plot."
            )
        save_figure(draw_intensities(fitted), path)
    counted = all(isinstance(each, FaultSample) and each.counts for each in samples)
    unit = _PER_INPUT if counted else _PER_UNIT
    return Rates(tuple(findings for findings, _ in results), level, read_as, unit, tuple(notes))


def _sample_of(run: Run, profile: str) -> FaultSample:
    if run.stop_after == 1:
        raise InputError(
            f"{run.folder} was run with --stop-after 1, which tells only whether a fault was found. "
            "Run it again without, or with 30 or more."
        )
    measures, result = measure(run, profile), run.profiles[profile]
    chosen = np.flatnonzero(~np.isnan(measures.rates.value)).tolist()
    excluded = run.excluded_inputs(profile)
    failing = [run.failing_inputs(profile, position) for position in chosen]
    counts = FailureCounts(
        failures=measures.failures[chosen],
        inputs=np.array([result.faults[position].inputs for position in chosen], dtype=np.int64),
        stop_after=run.stop_after,
        failing=[indexes - np.searchsorted(excluded, indexes) for indexes in failing],
    )
    modules = [run.faults[position].file for position in chosen]
    return FaultSample(profile, intensities_of(measures.rates.value[chosen]), modules, counts)


def _chosen(
    samples: Sequence[FaultSample | GroupedSample], name: str | None, place: str
) -> Sequence[FaultSample | GroupedSample]:
    if name is None or not samples:
        return samples
    if chosen := [each for each in samples if each.name == name]:
        return chosen
    raise InputError(
        f"{place} has no profile or column {name!r}. It has {listed(each.name for each in samples)}."
    )
