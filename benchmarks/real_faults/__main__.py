"""Write reports/real-faults.md and its tables: undo real fixes in published programs, and measure each.

    python benchmarks/real_faults CLONES [--only NAME...]

CLONES holds a clone of each repository in programs.toml, at its commit. This runs their code and their
tests. Work goes to build/real-faults and resumes from there; delete that after a change. Without CLONES,
only the page is written again, from the committed tables.
"""

import argparse
from pathlib import Path

from commits import choose
from measuring import run_suite, run_use, store
from page import write_page
from profiles import write_language
from programs import PROGRAMS, ROOT, Program, clone_of
from studies import write_studies

RESULTS = ROOT / "reports" / "real-faults"


def prepare(program: Program, clones: Path, work: Path) -> Path:
    """The program's folder, with its catalogue and studies."""
    clone, folder = clone_of(program, clones), work / program.name
    language = work / "languages" / program.language
    folder.mkdir(parents=True, exist_ok=True)
    if not (language / "profiles.toml").exists():
        write_language(program.language, clones, language)
    if not (folder / "faults.toml").exists():
        (folder / "faults.toml").write_text(choose(program, clone))
    if not (folder / "project" / "suite.toml").exists():
        write_studies(program, clone, language, folder)
    return folder


def measure_all(clones: Path, work: Path, names: list[str]) -> None:
    for program in (PROGRAMS[name] for name in names):
        print(program.name, flush=True)
        folder = prepare(program, clones, work)
        run_use(program, folder)
        if program.pytest:
            run_suite(folder)
        store(program, folder, RESULTS)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("clones", nargs="?", type=Path)
    parser.add_argument("--work", type=Path, default=ROOT / "build" / "real-faults")
    parser.add_argument("--only", nargs="+", choices=PROGRAMS, default=list(PROGRAMS), metavar="NAME")
    options = parser.parse_args()
    if options.clones:
        measure_all(options.clones, options.work.resolve(), options.only)
    write_page(RESULTS)
