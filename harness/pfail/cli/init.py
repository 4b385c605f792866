"""pfail init."""

import shlex

import click

from pfail.cli.output import say


@click.command()
@click.argument("target")
@click.argument("args", nargs=-1)
@click.option("-m", "as_module", is_flag=True, help="TARGET is a module, run as by python -m.")
@click.option(
    "--out", default="study.toml", show_default=True, metavar="PATH", help="File or folder to write."
)
@click.option("--requires", multiple=True, metavar="PACKAGE", help="A package to install first. Repeatable.")
@click.option("--grammar", metavar="FILE", help="Draw the inputs from this Lark grammar.")
@click.option("--corpus", metavar="PATH", help="Draw the inputs from this folder or .jsonl file.")
def command(
    target: str,
    args: tuple[str, ...],
    as_module: bool,
    out: str,
    requires: tuple[str, ...],
    grammar: str | None,
    corpus: str | None,
) -> None:
    """Write a commented study file for your own function, script or module.

    TARGET is module:function, file.py:function, or a script. A program's own ARGS follow --, with {input}
    for the path of a file that holds the input. Unless you give a grammar or a corpus, a generator is written
    too, from the function's type hints. No file is overwritten.

    \b
    Examples:
      pfail init pricing:quote
      pfail init report.py --corpus samples/ -- --file {input}
      pfail init -m json.tool
      pfail init idna:encode --requires idna
    """
    from pfail.study.starter.api import init_study

    if as_module and not all(part.isidentifier() for part in target.split(".")):
        raise click.UsageError(f"-m takes a module's name, such as json.tool, not {target!r}.")
    new = init_study(target, out=out, args=args, requires=requires, grammar=grammar, corpus=corpus)
    say(f"Wrote {', '.join(map(str, new.files))}.")
    for title, notes in (("Fill in before it can run:", new.to_fill_in), ("Check:", new.to_check)):
        if notes:
            say(f"\n{title}")
        for note in notes:
            say(f"  - {note}")
    study = shlex.quote(str(new.study))
    say(f"\nSee some inputs:  pfail generate {study} --inputs 5\nThen measure:     pfail run {study}")
