"""`pfail generate`."""

from typing import Any

import click


@click.command("generate")
@click.argument("study")
@click.option("--profile", metavar="NAME", help="The profile to draw under.  [default: the first]")
@click.option("--inputs", type=int, default=10, show_default=True, metavar="N", help="How many to print.")
@click.option("--seed", type=int, default=0, show_default=True, metavar="S", help="As in `pfail run`.")
def command(**options: Any) -> None:
    """Print the very inputs that `pfail run` uses, one JSON value a line.

    \b
    Example:
      pfail generate antenna --profile radar --inputs 3
    """
    from pfail.engine.drawn_inputs import generate

    for line in generate(**options):
        click.echo(line)
