"""What `init` does not take for a project's program."""

import re

# What lies in a project's root beside the program itself.
BESIDE = re.compile(
    r"docs?|documentation|examples?|samples?|demos?|bench(mark)?s?|scripts?|tools?|bin|ci|build|dist|site"
    r"|migrations|alembic|fuzz(ing)?|notebooks|runs|tasks|stubs|requirements"
    r"|setup|conftest|noxfile|toxfile|dodo|fabfile|manage|versioneer|ez_setup|hatch_build|pdm_build|runtests"
    r"|tests?|testing|\w+_tests?|tests?_\w+"
)
