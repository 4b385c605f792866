"""`pfail record`: a sample of one function's calls, from any command."""

import os
import shlex

import click

from pfail.cli.ending import end_as
from pfail.cli.output import printable, warn
from pfail.inputs.recording import DEFAULT_KEEP, Recording, record
from pfail.render.numbers import plural

_REASONS_SHOWN = 5


@click.command()
@click.argument("function", metavar="MODULE:FUNCTION")
@click.option("--out", required=True, metavar="FILE", help="A new file for the calls, such as calls.jsonl.")
@click.option(
    "--keep", default=DEFAULT_KEEP, show_default=True, metavar="N", help="Keep a uniform sample of N calls."
)
@click.option(
    "--database",
    metavar="URL",
    help="Record in order, from a snapshot of this PostgreSQL database or SQLite file.",
)
@click.option(
    "--ordered", is_flag=True, help="Keep the first calls in their order, with their outbound HTTP."
)
@click.argument("program", nargs=-1, required=True, type=click.UNPROCESSED, metavar="-- COMMAND...")
def command(
    function: str, out: str, keep: int, database: str | None, ordered: bool, program: tuple[str, ...]
) -> None:
    """Run any command that starts Python, and record the calls of one function, method or web application.

    The program's input, output, signals and exit status pass through. Stop a server with Ctrl-C.

    \b
    Examples:
      pfail record shop.pricing:quote --out calls.jsonl -- python nightly.py
      pfail record shop.web:app --out calls.jsonl -- gunicorn -w 4 shop.web:app
      pfail record shop.web:app --database postgresql:///shop --out calls.jsonl -- uvicorn shop.web:app
    """
    recording = record(function, program, out=out, keep=keep, database=database, ordered=ordered)
    if recording.file:
        click.echo(printable(_summary(recording, os.path.relpath(recording.file))), err=True)
    if recording.unstored:
        warn(_unstored(recording))
    for warning in recording.warnings:
        warn(warning)
    end_as(recording.exit_status or (0 if recording.found else 2))


def _summary(recording: Recording, file: str) -> str:
    sampled = recording.uniform and recording.kept + sum(recording.unstored.values()) < recording.calls
    share = f"{recording.kept:,} of " if recording.kept < recording.calls else ""
    how = ", in order," if recording.ordered else ", a uniform sample," if sampled else ""
    lines = [
        f"Recorded {share}{plural(recording.calls, 'call')} of {recording.function}{how} in {file}.",
        "The file holds your users' data, with any passwords and cookies. Keep it private.",
    ]
    if recording.snapshot:
        lines.append(
            f"So does {os.path.relpath(recording.snapshot)}, the database as it was before. Keep both "
            "together."
        )
    if recording.overlapped:
        lines.append(
            f"{plural(recording.overlapped, 'call')} overlapped another. They are in the order in which "
            "their answers began."
        )
    if recording.pickled:
        lines.append(
            f"It holds pickles ({plural(recording.pickled, 'call')}), which run code when a study loads "
            "them. Run studies only on recordings that you trust."
        )
    return "\n".join([*lines, f"Next: pfail init {shlex.quote(file)}"])


def _unstored(recording: Recording) -> str:
    total, reasons = sum(recording.unstored.values()), list(recording.unstored.items())
    lines = [f"  {count:,}: {reason}" for reason, count in reasons[:_REASONS_SHOWN]]
    if rest := reasons[_REASONS_SHOWN:]:
        lines.append(f"  {sum(count for _, count in rest):,}: other reasons")
    head = (
        f"{total:,} of the {plural(total + recording.kept, 'sampled call')} could not be stored, and rates "
        "will not cover such calls. A function that takes plainer arguments may record better."
    )
    return "\n".join([head, *lines])
