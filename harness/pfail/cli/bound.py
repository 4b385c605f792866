"""`pfail bound`."""

from typing import Any

import click

from pfail.cli.file_options import plot_option
from pfail.cli.output import json_option
from pfail.cli.passages import print_result


@click.command("bound")
@click.argument("run", required=False)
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
@plot_option
@json_option
def command(as_json: bool, **options: Any) -> None:
    """Bound the failure rate after T tests, if each fault is fixed when it first fails.

    --faults alone gives the worst case, --sigma adds the Hölder bound, and --mu or --initial-rate the
    lognormal expectation. RUN, a run's folder, supplies what is not given, adds the measured curve, and says
    whether each bound held.

    \b
    Examples:
      pfail bound --faults 100 --mu -10 --sigma 2.5 --time 1e4 --time 1e6
      pfail bound --faults 100 --sigma 2.5 --target 1e-6
      pfail bound pfail-runs/antenna --plot bounds.svg
    """
    from pfail.analyses.bounds.api import bound
    from pfail.analyses.bounds.text import describe_bounds

    print_result(bound(**options), describe_bounds, as_json=as_json)
