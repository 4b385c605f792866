import os
import subprocess

import pytest

from pfail.errors import InputError
from pfail.faults.api import faults_from_git, list_faults

FILE = "src/shop/rules.py"
FAULTY = "def price(n):\n    if n > 10:\n        return n * 2\n    return n * 3\n"
FIXED = FAULTY.replace(">", ">=")


@pytest.fixture
def git(tmp_path, monkeypatch):
    monkeypatch.setenv("GIT_CONFIG_GLOBAL", os.devnull)

    def git(*arguments):
        command = ["git", "-c", "user.name=A", "-c", "user.email=a@example.org", *arguments]
        return subprocess.run(
            command, cwd=tmp_path, check=True, capture_output=True, text=True
        ).stdout.strip()

    git("init", "-q")
    return git


@pytest.fixture
def commit(git, write):
    def commit(message, files):
        for name, text in files.items():
            write(name, text)
        git("add", "-A")
        git("commit", "-qm", message)
        return git("rev-parse", "HEAD")

    commit.first = commit("Start", {"src/shop/__init__.py": "", FILE: FAULTY})
    return commit


@pytest.fixture
def loaded(write):
    def loaded(catalogue):
        write("faults.toml", catalogue.text)
        study = '[subject]\ncall = "shop.rules:price"\n[generator]\nfunction = "random:random"\n'
        return list_faults(write("study.toml", study + '[faults]\ncatalogue = "faults.toml"\n')).faults

    return loaded


def changes(fault):
    return [
        line for line in fault.diff.split("\n") if line[:1] in ("+", "-") and line[:3] not in ("+++", "---")
    ]


def test_a_fix_is_undone_where_its_lines_have_moved(tmp_path, git, commit, loaded):
    fix = commit(
        'Fix "bulk"\n\nWhy', {FILE: FIXED, "tests/test_rules.py": "assert 1\n", "docs/conf.py": "a = 1\n"}
    )
    git("mv", FILE, "src/shop/prices.py")
    commit("Move", {"src/shop/prices.py": "import os\n\n" + FIXED})
    (fault,) = loaded(faults_from_git(tmp_path / "src", [fix[:8], fix]))
    assert (fault.id, fault.origin, fault.provenance) == (f"git-{fix[:10]}", "git", f"commit {fix}")
    assert (fault.summary, fault.file, fault.line) == ('Undoes: Fix "bulk"', "shop/prices.py", 4)
    assert changes(fault) == ["-    if n >= 10:", "+    if n > 10:"]


def test_commits_that_make_no_fault_are_listed_with_the_reason(tmp_path, commit, loaded):
    commits = [
        commit.first,
        commit("Fix", {FILE: FIXED}),
        commit("Test", {"tests/test_rules.py": "assert 1\n"}),
        commit("Explain", {FILE: "# Prices.\n" + FIXED}),
    ]
    commit("Rewrite", {FILE: FIXED.replace("n >= 10", "bulk(n)")})
    catalogue = faults_from_git(tmp_path, commits)
    reasons = [
        "first commit",
        "no longer reverts at shop/rules.py, line 2",
        "no Python source",
        "only changes comments",
    ]
    for sentence, commit_hash, reason in zip(catalogue.left_out, commits, reasons, strict=True):
        assert commit_hash[:10] in sentence
        assert reason in sentence
        assert f"# {sentence}\n" in catalogue.text
    assert loaded(catalogue) == ()


def test_an_import_of_the_fix_stays_when_later_code_uses_it(tmp_path, commit, loaded):
    fixed = "import math\n" + FAULTY.replace("n * 3", "math.ceil(n * 3)")
    fix = commit("Round up", {FILE: fixed})
    assert "-import math" in changes(*loaded(faults_from_git(tmp_path, [fix])))
    commit("Use", {FILE: fixed + "TAU = math.tau\n"})
    (fault,) = loaded(faults_from_git(tmp_path, [fix]))
    assert changes(fault) == ["-    return math.ceil(n * 3)", "+    return n * 3"]


def test_a_merge_is_undone_against_its_first_parent(tmp_path, git, commit, loaded):
    git("checkout", "-qb", "fix")
    commit("Fix", {FILE: FIXED})
    git("checkout", "-q", "-")
    git("merge", "-q", "--no-ff", "-m", "Merge", "fix")
    assert changes(*loaded(faults_from_git(tmp_path, ["HEAD"]))) == ["-    if n >= 10:", "+    if n > 10:"]


def test_root_names_files_from_another_folder(tmp_path, commit):
    commit("Fix", {FILE: FIXED})
    assert 'file = "rules.py"' in faults_from_git(tmp_path, ["HEAD"], root="src/shop").text


def test_programs_that_the_repository_configures_do_not_run(tmp_path, git, commit, write):
    commit("Fix", {FILE: FIXED, ".gitattributes": "*.py diff=own filter=own\n"})
    script = write("note.sh", f"#!/bin/sh\ntouch '{tmp_path}/ran'\n")
    script.chmod(0o755)
    for key in "core.fsmonitor", "diff.external", "diff.own.textconv", "filter.own.clean", "core.pager":
        git("config", key, str(script))
    assert len(faults_from_git(tmp_path, ["HEAD"]).ids) == 1
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    "name", ["--all", "--output=made", "$(touch made)", "nothing", "HEAD..HEAD", "HEAD:src", ""]
)
def test_what_is_not_one_commit_is_refused(tmp_path, commit, name):
    with pytest.raises(InputError, match="is not one commit"):
        faults_from_git(tmp_path, [name])
    assert not (tmp_path / "made").exists()


def test_a_folder_that_is_no_repository_is_refused(tmp_path, monkeypatch):
    monkeypatch.setenv("GIT_CEILING_DIRECTORIES", str(tmp_path.parent))
    with pytest.raises(InputError, match="no working tree"):
        faults_from_git(tmp_path, ["HEAD"])
    with pytest.raises(InputError, match="no such folder"):
        faults_from_git(tmp_path / "absent", ["HEAD"])
