import ast
import contextlib
import sys
import tomllib
from pathlib import Path

import pytest

from pfail.blocks.finding import find_blocks
from pfail.study.loading import load_study
from pfail.study.sources import locate_sources


@pytest.mark.parametrize("profile", ["configuration", "records"])
@pytest.mark.slow
def test_documents_are_modest_mostly_valid_and_reach_180_blocks(draws, profile):
    study = load_study("tomllib")
    documents = draws(study, 3000, profile=profile)
    lines, valid = set(), 0

    def trace(frame, event, argument):
        lines.add((frame.f_code.co_filename, frame.f_lineno))
        return trace

    previous = sys.gettrace()
    sys.settrace(trace)
    try:
        for document in documents:
            with contextlib.suppress(tomllib.TOMLDecodeError):
                tomllib.loads(document)
                valid += 1
    finally:
        sys.settrace(previous)
    lines = {(Path(file).name, line) for file, line in lines}
    reached = [
        block
        for file in locate_sources(study).files.values()
        for block in find_blocks(ast.parse(file.text))
        if (file.path.name, block.first_line) in lines
    ]
    assert len(reached) >= 180
    assert 0.7 < valid / 3000 < 0.95
    assert 100 < sum(map(len, documents)) / 3000 < 200
