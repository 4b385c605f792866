"""`pfail write-tests`."""

import click

from pfail.cli.output import json_option, progress_bar
from pfail.cli.passages import print_result


@click.command("write-tests")
@click.argument("run")
@click.option("--out", required=True, metavar="FILE", help="A new file, such as tests/test_from_use.py.")
@click.option("--jobs", type=int, metavar="J", help="Worker processes.  [default: one for each core]")
@json_option
def command(run: str, out: str, jobs: int | None, as_json: bool) -> None:
    """Write pytest tests that catch the faults which the suite lets through and which fail in use.

    RUN is the folder that `pfail run` wrote. The tests pin today's behaviour, so read them before you keep
    them. They need no pfail, and are checked against each fault.

    \b
    Example:
      pfail write-tests pfail-runs/shop --out tests/test_from_use.py
    """
    from pfail.analyses.written_tests.api import write_tests
    from pfail.analyses.written_tests.text import describe_written_tests

    with progress_bar("Writing tests") as progress:
        written = write_tests(run, out=out, jobs=jobs, progress=progress)
    print_result(written, describe_written_tests, as_json=as_json)
