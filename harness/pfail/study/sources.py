"""Where a study's subject is: its Python, its import roots and its source files."""

from pfail.study.model import Sources, Study
from pfail.study.pythons.calls import call_in
from pfail.study.pythons.choice import choose_python
from pfail.study.requirements import spare_roots, study_roots
from pfail.study.source_files import study_files


def locate_sources(study: Study, *, for_suite: bool = False) -> Sources:
    """Choose the Python, install what the study requires if that is not yet done, and read the source."""
    python = choose_python(study, for_suite=for_suite)
    roots = (*study.subject.path, *study_roots(study, python))
    return Sources(
        roots, call_in(python, study_files, study, roots), python, spare_roots(study, python, roots)
    )
