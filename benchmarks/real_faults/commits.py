"""Apply the rule: from a program's history to the catalogue that undoes its fixes."""

import re
import tomllib
from fnmatch import fnmatch
from pathlib import Path

from programs import RULE, Program, git

import pfail
from pfail.faults.history.program import is_program

_AT_ONCE = 10


def candidates(program: Program, clone: Path) -> list[str]:
    """The commits that call themselves fixes, are small enough and have left a trace, newest first."""
    folder = clone / program.root
    files = [file for file in folder.rglob("*.py") if _is_studied(program, str(file.relative_to(folder)))]
    today = "".join(_bare(line) for file in files for line in file.read_text().split("\n"))
    search = ["--no-merges", "--perl-regexp", "--regexp-ignore-case", f"--grep={RULE.fix}"]
    log = git(clone, "log", *search, "--full-history", "--patch", "-U0", "--format=%x00%H %s", "--", "*.py")
    found = []
    for entry in log.split("\0")[1:]:
        head, *patches = entry.split("\ndiff --git a/")
        commit, _, subject = head.partition(" ")
        lines = [
            line
            for patch in patches
            if is_program(patch.partition(" ")[0])
            for line in re.findall(r"(?m)^(?!\+\+\+ |--- )[-+].*", patch)
        ]
        added = [bare for line in lines if line[0] == "+" and (bare := _bare(line[1:]))]
        if (
            0 < len(lines) <= RULE.most_lines
            and not re.search(RULE.not_fix, subject, re.IGNORECASE)
            and sum(bare in today for bare in added) >= RULE.share_left * len(added)
        ):
            found.append(commit)
    return found[: RULE.most_tried]


def _bare(line: str) -> str:
    """A line without its comment, and without what a formatter changes."""
    return re.sub(r"""(^|\s)#.*|[\s'"(),\\]""", "", line)


def choose(program: Program, clone: Path) -> str:
    """The catalogue of the commits taken."""
    taken: dict[str, str] = {}
    commits = candidates(program, clone)
    for start in range(0, len(commits), _AT_ONCE):
        text = pfail.faults_from_git(clone, commits[start : start + _AT_ONCE]).text
        for table in re.split(r"(?m)^(?=\[\[fault\]\]$)", text)[1:]:
            (fault,) = tomllib.loads(table)["fault"]
            edits = [(e.get("file", fault.get("file")), e["find"], e["replace"]) for e in _edits(fault)]
            if fault["summary"].startswith("Undoes:") and all(_is_studied(program, e[0]) for e in edits):
                taken.setdefault(repr(edits), table)
            if len(taken) == RULE.most_taken:
                return "".join(taken.values())
    return "".join(taken.values())


def _edits(fault: dict) -> list[dict]:
    return fault.get("edits", [fault])


def _is_studied(program: Program, file: str) -> bool:
    top = file.partition("/")[0].removesuffix(".py")
    return top in program.source and not any(fnmatch(file, pattern) for pattern in program.omit)
