"""`pfail count`: block counts for one ordinary run of a program."""

import sys

import click

from pfail.cli.ending import end_as
from pfail.cli.output import printable, warn

_OPTIONS = ("--out", "--source", "--python")


class _PythonArguments(click.Command):
    """Reads `-m MODULE` as Python does: what follows is the module's, after any options of our own."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        options: list[str] = []
        module: list[str] = []
        rest = list(args)
        while rest:
            if rest[0] == "-m" and not module:
                module, rest = rest[:2], rest[2:]
            elif rest[0].partition("=")[0] in _OPTIONS:
                length = 1 if "=" in rest[0] else 2
                options, rest = options + rest[:length], rest[length:]
            else:
                break
        if module:
            args = [*options, "--", *module, *(rest[1:] if rest[:1] == ["--"] else rest)]
        return super().parse_args(ctx, args)


@click.command(cls=_PythonArguments, context_settings={"allow_interspersed_args": False})
@click.option("--out", required=True, metavar="DIR", help="A new or empty folder for blocks.csv.")
@click.option(
    "--source",
    multiple=True,
    metavar="NAME",
    help="A module, package, file or folder to count; repeatable. Default: the script, the module's top "
    "package, or the current folder for pytest and unittest.",
)
@click.option("--python", metavar="PATH", help="The project's environment, or an interpreter.")
@click.argument(
    "program", nargs=-1, required=True, type=click.UNPROCESSED, metavar="-- SCRIPT|-m MODULE [ARGS]..."
)
def command(out: str, source: tuple[str, ...], python: str | None, program: tuple[str, ...]) -> None:
    """Run a program once, and count how often each of its blocks is entered.

    The program's input, output and exit status pass through. Its threads and child processes are counted too.

    \b
    Examples:
      pfail count --out counts -- report.py --year 2024
      pfail count --out counts --source pricing -- -m pytest -q
    """
    from pfail.analyses.counts.api import count

    run = count(program, out=out, source=source, python=python)
    for warning in run.warnings:
        warn(warning)
    if sys.stderr.isatty():  # In a pipe, stderr is the program's alone.
        for note in run.notes:
            click.echo(printable(note), err=True)
        entered = sum(block.executions > 0 for block in run.blocks)
        click.echo(printable(f"{entered:,} of {len(run.blocks):,} blocks ran: {run.table}"), err=True)
    end_as(run.exit_status)
