"""The command line: options and printing, and nothing else. May import any package.

Each command has a module, imported only when it is asked for. `passages` and `output` print, and
`file_options` and `run_options` hold the options that commands share.
"""

import importlib
from typing import Any

import click

from pfail.errors import InputError, PfailError, full_disk
from pfail.version import __version__

SECTIONS = {
    "Measure": {
        "run": "Measure execution rates and failure rates, and write the report.",
        "suite": "Find the faults that a project's pytest suite lets through.",
        "show": "Show a fault, its shortest failing input and both outcomes.",
        "write-tests": "Write tests for the faults that a suite lets through.",
        "report": "Redraw the report and tables of a run.",
        "diff": "Measure how often a change gives users another outcome.",
        "count": "Count the blocks that one ordinary run of a program executes.",
    },
    "Prepare a study": {
        "record": "Record the calls of a function while any command runs.",
        "init": "Write a study file for your own project, function or script.",
        "generate": "Print the inputs that a run uses.",
        "profile": "List a profile's weights, or learn them from real inputs.",
        "faults": "List and check faults, or take them from git or releases.",
    },
    "Predict": {
        "compare": "Compare operational profiles.",
        "bound": "Bound the failure rate after a number of tests.",
        "sigma": "Predict the spread of rates from a program's structure.",
        "rates": "Test how failure intensities are distributed.",
        "survey": "Set several programs' runs side by side.",
    },
    "Reliability growth": {
        "growth": "Fit growth models to a failure log.",
        "exposure": "Compute, fit or measure the fault exposure ratio.",
        "campaign": "Test and fix a faulty build, and score the models on it.",
    },
}
COMMANDS = [name for section in SECTIONS.values() for name in section]


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return COMMANDS

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = importlib.import_module(f"pfail.cli.{cmd_name.replace('-', '_')}").command
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, section in SECTIONS.items():
            with formatter.section(title):
                formatter.write_dl(list(section.items()))

    def invoke(self, ctx: click.Context) -> Any:
        try:
            from pfail.cli.output import input_warnings_shown

            with input_warnings_shown():
                return super().invoke(ctx)
        except KeyboardInterrupt:
            click.echo("Interrupted.", err=True)
            ctx.exit(130)
        except BrokenPipeError:
            raise  # Click ends quietly when the reader, such as `head`, has had enough.
        except (PfailError, OSError) as error:
            import tempfile

            from pfail.cli.output import printable

            shown = full_disk(error, tempfile.gettempdir(), ".") or error
            click.echo(f"Error: {printable(str(shown))}", err=True)
            ctx.exit(2 if isinstance(error, InputError) else 1)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="pfail")
def main() -> None:
    """Measure how often each fault of a Python program would fail in use.

    Try an example with `pfail run antenna`, or start on your own program with `pfail init module:function`.
    """
