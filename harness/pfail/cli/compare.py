"""`pfail compare`."""

from typing import Any

import click

from pfail.cli.file_options import plot_option
from pfail.cli.output import json_option, print_json, say
from pfail.cli.passages import print_passages


@click.command("compare")
@click.argument("run")
@click.argument("other", required=False, metavar="[RUN]")
@click.option(
    "--profile", "profiles", multiple=True, metavar="NAME", help="Keep only this profile. Repeatable."
)
@click.option(
    "--top", type=click.IntRange(min=1), default=10, show_default=True, metavar="N", help="Rows in each list."
)
@plot_option
@json_option
def command(top: int, as_json: bool, **options: Any) -> None:
    """Compare the profiles of one run, or of two runs on the same source.

    Shows the blocks and faults whose rates moved most, the code that only one profile reaches, the factor S
    by which the bound grows if you test under one profile and use the other, and how well failure rates carry
    over.

    \b
    Examples:
      pfail compare pfail-runs/antenna
      pfail compare lab field --plot profiles.svg
    """
    from pfail.analyses.comparison.api import compare
    from pfail.analyses.comparison.text import describe_comparison

    comparisons = compare(**options)
    if as_json:
        print_json({"comparisons": comparisons})
        return
    for position, comparison in enumerate(comparisons):
        say(("\n" if position else "") + f"Profiles {comparison.first} and {comparison.second}\n")
        print_passages(describe_comparison(comparison, top))
