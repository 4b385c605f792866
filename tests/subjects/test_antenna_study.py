"""The antenna example is large enough to stand for PREPRO, and its inputs are of the kind that it claims."""

import csv
from collections import Counter
from dataclasses import replace

import pytest

from pfail.analyses.run.api import run
from pfail.faults.collecting import collect_faults
from pfail.inputs.recipes import make_recipe
from pfail.study.loading import load_study
from pfail.study.model import FaultSources
from pfail.study.sources import locate_sources
from pfail.worker.drawing.drawers import make_drawer


@pytest.fixture(scope="module")
def study(subjects):
    return load_study(subjects / "antenna" / "study.toml")


@pytest.mark.slow
def test_each_profile_executes_400_blocks(study, tmp_path):
    run(replace(study, faults=FaultSources()), inputs=200, out=tmp_path / "run", jobs=1, report=False)
    with open(tmp_path / "run" / "blocks.csv", encoding="utf-8") as file:
        blocks = [row for row in csv.DictReader(file) if row["startup"] == "0" and row["executions"] != "0"]
    executed = Counter(row["profile"] for row in blocks)
    assert min(executed["radar"], executed["satellite"]) >= 400


def test_the_seeded_faults_apply_and_are_spread_over_the_program(study):
    faults = collect_faults(study, locate_sources(study), seed=0).faults
    assert len(faults) >= 30
    assert len({fault.file for fault in faults}) >= 12


@pytest.mark.parametrize("profile", ["radar", "satellite"])
def test_most_inputs_are_valid_some_are_rejected_and_none_crashes(antenna, study, profile):
    draw = make_drawer(make_recipe(study, study.profiles[profile]), seed=1, profile=profile)
    rejected = 0
    for index in range(500):
        try:
            antenna.prepare(draw(index)[0])
        except antenna.DescriptionError:
            rejected += 1
    assert 10 < rejected < 125
