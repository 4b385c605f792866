"""`pfail exposure`."""

from typing import Any

import click
from click.core import ParameterSource

from pfail.cli.file_options import plot_option, table_options
from pfail.cli.output import json_option, progress_bar
from pfail.cli.passages import print_result

_FOR_A_STUDY = ("profile", "faults", "named", "inputs", "seed", "jobs")


def _pairs(
    _context: click.Context, _option: click.Parameter, texts: tuple[str, ...]
) -> list[tuple[float, float]]:
    pairs = []
    for text in texts:
        parent, _, delay = text.partition(":")
        try:
            pairs.append((float(parent), float(delay)))
        except ValueError:
            raise click.BadParameter(
                f"{text!r} must be the parent's mean time and the delay, as in 4:10."
            ) from None
    return pairs


@click.command("exposure")
@click.argument("study", required=False)
@click.option(
    "--independent", type=float, multiple=True, metavar="T", help="A fault's mean detection time. Repeatable."
)
@click.option(
    "--masked",
    multiple=True,
    callback=_pairs,
    metavar="U:V",
    help="A fault that is found a mean delay V after its parent, whose mean time is U. Repeatable.",
)
@click.option(
    "--time", "times", type=float, multiple=True, metavar="T", help="A time to give K at. Repeatable."
)
@click.option(
    "--weights",
    type=click.Choice(["time", "equal"]),
    default="time",
    show_default=True,
    help="Weight faults by their mean times, as published, or equally.",
)
@click.option("--execution-time", type=float, metavar="T", help="The time of one execution.  [default: 1]")
@click.option("--fit", metavar="FILE", help="Fit the model to a table of observed time and K.")
@table_options
@click.option("--profile", metavar="NAME", help="With STUDY: the profile.  [default: the first]")
@click.option("--faults", type=int, metavar="N", help="With STUDY: how many faults to pair.  [default: 12]")
@click.option(
    "--fault", "named", multiple=True, metavar="ID", help="With STUDY: a fault to pair. Repeatable."
)
@click.option("--inputs", type=int, default=500, show_default=True, metavar="N", help="With STUDY: inputs.")
@click.option(
    "--seed",
    type=int,
    default=0,
    show_default=True,
    metavar="S",
    help="With STUDY: decides inputs and faults.",
)
@click.option(
    "--jobs", type=int, metavar="J", help="With STUDY: worker processes.  [default: one for each core]"
)
@plot_option
@json_option
def command(study: str | None, as_json: bool, plot: str | None, **options: Any) -> None:
    """Compute the fault exposure ratio K(t), fit it to an observed K, or measure masking.

    K is the rate at which the faults that are left are found, per fault and per execution. With independent
    faults it only falls. When some faults mask others it can dip and rise again. With STUDY, a study file
    or an example's name, builds of two faults are run to see which mask each other and which fail together.

    \b
    Examples:
      pfail exposure --independent 1 --independent 4 --masked 4:5 --masked 4:10 --time 2
      pfail exposure --fit observed.csv --weights equal --plot k.svg
      pfail exposure antenna --faults 20 --plot pairs.svg
    """
    measuring = {name: options.pop(name) for name in _FOR_A_STUDY}
    if study is None:
        _refuse(measuring, "needs a STUDY")
        _compute(as_json, plot=plot, **options)
    else:
        _refuse(options, "does not go with a STUDY; `pfail campaign` measures a study's K(t)")
        _measure(study, as_json, plot=plot, **measuring)


def _refuse(options: dict[str, Any], reason: str) -> None:
    context = click.get_current_context()
    for option in context.command.params:
        if (
            option.name in options
            and context.get_parameter_source(option.name) is not ParameterSource.DEFAULT
        ):
            raise click.UsageError(f"{option.opts[0]} {reason}.")


def _compute(as_json: bool, **options: Any) -> None:
    from pfail.analyses.exposure.api import exposure
    from pfail.analyses.exposure.text import describe_exposure

    print_result(exposure(**options), describe_exposure, as_json=as_json)


def _measure(study: str, as_json: bool, faults: int | None, named: tuple[str, ...], **options: Any) -> None:
    from pfail.analyses.exposure.masking.api import measure_masking
    from pfail.analyses.exposure.masking.text import describe_masking

    if named and faults is not None:
        raise click.UsageError("Give --faults or --fault, not both.")
    with progress_bar("Measuring") as progress:
        result = measure_masking(study, faults=named or faults, progress=progress, **options)
    print_result(result, describe_masking, as_json=as_json)
