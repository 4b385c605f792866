"""`pfail sigma`."""

from typing import Any

import click

from pfail.cli.file_options import plot_option
from pfail.cli.output import json_option
from pfail.cli.passages import print_result


@click.command("sigma")
@click.argument("source", required=False, metavar="[STUDY|RUN]")
@click.option("--branches", type=float, metavar="N", help="The number of branch points.")
@click.option(
    "--beads", type=float, default=1, metavar="B", help="The number of sub-graphs in series.  [default: 1]"
)
@click.option("--simulate", is_flag=True, help="Also simulate the branching tree, depth by depth.")
@click.option("--seed", type=int, default=0, metavar="S", help="The simulation's seed.  [default: 0]")
@plot_option
@json_option
def command(as_json: bool, **options: Any) -> None:
    """Predict σ, the spread of ln execution rate, from a program's branch points.

    Give their number, or a study or a run's folder to count them in. A run adds the σ that it measured.

    \b
    Examples:
      pfail sigma --branches 600 --beads 10
      pfail sigma pfail-runs/antenna --plot tree.svg
    """
    from pfail.analyses.structure.api import sigma
    from pfail.analyses.structure.text import describe_sigma

    print_result(sigma(**options), describe_sigma, as_json=as_json)
