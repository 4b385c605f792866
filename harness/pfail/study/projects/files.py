"""The Python files of a project's folders."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

# What lies in a project's root beside the program itself.
BESIDE = re.compile(
    r"docs?|documentation|examples?|samples?|demos?|bench(mark)?s?|scripts?|tools?|bin|ci|build|dist|site"
    r"|node_modules|__pycache__|migrations|alembic|fuzz(ing)?|notebooks|runs|tasks|stubs|requirements"
    r"|setup|conftest|noxfile|toxfile|dodo|fabfile|manage|versioneer|ez_setup|hatch_build|pdm_build|runtests"
    r"|tests?|testing|\w+_tests?|tests?_\w+"
)


def python_files(folder: Path) -> Iterator[Path]:
    for parent, children, files in os.walk(folder):
        if "pyvenv.cfg" in files or "conda-meta" in children:
            children.clear()
            continue
        children[:] = sorted(name for name in children if name[0] != "." and name != "node_modules")
        yield from (Path(parent, name) for name in sorted(files) if name.endswith(".py") and name[0] != ".")
