"""Options for the files that several commands read and write: a table, a failure log and a figure."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

F = TypeVar("F", bound=Callable[..., Any])

plot_option = click.option("--plot", metavar="FILE", help="Save a figure, as .svg or .png.")


def table_options(command: F) -> F:
    marks = click.Choice(["point", "comma"])
    for option in (
        click.option("--decimal", type=marks, help="The file's decimal mark, where it is in doubt."),
        click.option("--encoding", metavar="NAME", help="The file's text encoding, where it is in doubt."),
        click.option("--sheet", metavar="NAME", help="The sheet of a workbook."),
    ):
        command = option(command)
    return command


def log_options(command: F) -> F:
    command = table_options(command)
    orders = click.Choice(["dmy", "mdy", "ymd"])
    for option in (
        click.option("--dates", type=orders, help="The order of day, month and year."),
        click.option(
            "--end", metavar="T", help="The time or date when testing stopped, if after the last row."
        ),
        click.option("--start", metavar="T", help="The time or date when testing started."),
        click.option(
            "--column",
            "columns",
            multiple=True,
            callback=_roles,
            metavar="ROLE=NAME",
            help="Read a column, by name or number, as time, gap, date, count, cumulative, event or "
            "module; ROLE=none reads none. Repeatable.",
        ),
    ):
        command = option(command)
    return command


def _roles(_context: click.Context, _option: click.Parameter, texts: tuple[str, ...]) -> dict[str, str]:
    for text in texts:
        if "=" not in text:
            raise click.BadParameter(f"{text!r} must be a role and a column, as in gap=Hours or count=2.")
    return {role.strip().lower(): name.strip() for role, _, name in (text.partition("=") for text in texts)}
