"""Options of the commands that run a subject."""

import click

profiles_option = click.option(
    "--profile", "profiles", multiple=True, metavar="NAME", help="Run only this profile. Repeatable."
)
inputs_option = click.option(
    "--inputs", type=int, default=3000, show_default=True, metavar="N", help="Inputs for each profile."
)
jobs_option = click.option(
    "--jobs", type=int, metavar="J", help="Worker processes.  [default: one for each core]"
)
time_option = click.option(
    "--time", metavar="LENGTH", help="Stop after so long, as in 90s, 5m or 1h, and report what is known."
)
faults_option = click.option(
    "--fault", "faults", multiple=True, metavar="ID", help="Try only this fault. Repeatable."
)
