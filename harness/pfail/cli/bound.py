"""`pfail bound`."""

from typing import Any

import click

from pfail.cli.file_options import log_options, plot_option
from pfail.cli.output import json_option, warn
from pfail.cli.passages import print_result


@click.command("bound")
@click.argument("run", required=False)
@click.option("--log", metavar="FILE", help="A failure log, as `pfail growth` reads it.")
@click.option(
    "--confidence", type=float, metavar="C", help="Of the limit from a log or a run.  [default: 0.95]"
)
@click.option("--faults", type=float, metavar="N", help="The number of faults before testing.")
@click.option("--sigma", type=float, metavar="S", help="The standard deviation of ln failure rate.")
@click.option("--mu", type=float, metavar="M", help="The mean of ln failure rate.")
@click.option(
    "--initial-rate", type=float, metavar="R", help="The failure rate before testing, in place of --mu."
)
@click.option(
    "--time", "times", type=float, multiple=True, metavar="T", help="A number of tests. Repeatable."
)
@click.option(
    "--target",
    "targets",
    type=float,
    multiple=True,
    metavar="R",
    help="Find the tests that this failure rate needs. Repeatable.",
)
@click.option("--profile", metavar="NAME", help="The run's profile.  [default: its first]")
@log_options
@plot_option
@json_option
def command(as_json: bool, **options: Any) -> None:
    """Bound the failure rate that is left after testing.

    --log gives a confidence limit on the rate now, which holds however often you look, and needs no number
    of faults. If nothing failed, --end alone will do.

    The other bounds are averages, after T tests that fix each fault when it first fails. --faults alone gives
    the worst case, --sigma adds the Hölder bound, and --mu or --initial-rate the lognormal expectation. RUN,
    a run's folder, supplies what is not given, adds the measured curve, and says whether each bound held.

    \b
    Examples:
      pfail bound --log failures.csv --end 5000 --target 1e-3
      pfail bound --faults 100 --mu -10 --sigma 2.5 --time 1e4 --time 1e6
      pfail bound --faults 100 --sigma 2.5 --target 1e-6
      pfail bound pfail-runs/antenna --plot bounds.svg
    """
    from pfail.analyses.bounds.api import bound
    from pfail.analyses.bounds.text import describe_bounds

    bounds = bound(**options)
    print_result(bounds, describe_bounds, as_json=as_json)
    if as_json and bounds.claim:
        for warning in bounds.claim.warnings:
            warn(warning)
