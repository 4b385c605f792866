import os
import subprocess

import pytest

from pfail.errors import InputError, InputWarning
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


TAX = "def tax(n):\n    return n // 5\n"
FIXED_TAX = TAX.replace("n // 5", "(n + 4) // 5")


def test_a_small_file_that_the_fix_renames_is_undone_too(tmp_path, git, commit, loaded):
    commit("Tax", {"src/shop/tax.py": TAX, FILE: "from shop.tax import tax\n" + FAULTY})
    git("rm", "-q", "src/shop/tax.py")
    fix = commit("Fix", {"src/shop/levy.py": FIXED_TAX, FILE: "from shop.levy import tax\n" + FIXED})
    (fault,) = loaded(faults_from_git(tmp_path, [fix]))
    assert fault.summary == "Undoes: Fix"
    added = sorted(line for line in changes(fault) if line[0] == "+")
    assert added == ["+    if n > 10:", "+    return n // 5"]


def test_a_fix_is_followed_to_its_renamed_file_and_not_to_a_twin(tmp_path, git, commit, loaded):
    commit("Add", {"src/shop/limits.py": "MOST = 9\n", "src/shop/stock.py": "MOST = 10\n"})
    fix = commit("Fix", {"src/shop/limits.py": "MOST = 10\n"})
    git("mv", "src/shop/limits.py", "src/shop/bounds.py")
    commit("Rename", {})
    (fault,) = loaded(faults_from_git(tmp_path, [fix]))
    assert fault.file == "shop/bounds.py"


def test_old_lines_that_import_a_module_renamed_since_are_left_out(tmp_path, git, commit):
    old = FAULTY.replace("return n * 3", "from shop.tax import tax; return tax(n)")
    commit("Tax", {"src/shop/tax.py": TAX, FILE: old})
    fix = commit("Fix", {FILE: FAULTY})
    git("mv", "src/shop/tax.py", "src/shop/levy.py")
    commit("Rename", {})
    (reason,) = faults_from_git(tmp_path, [fix]).left_out
    assert "no longer reverts" in reason


def test_a_fix_inside_code_that_was_split_off_is_not_passed_over(tmp_path, git, commit):
    fee = "def fee(n):\n    a = 1\n    b = 2\n    c = 3\n    return a + b + c\n"
    commit("Tax", {"src/shop/extras.py": fee + TAX, FILE: "from shop.extras import tax\n" + FAULTY})
    git("rm", "-q", "src/shop/extras.py")
    files = {
        "src/shop/fees.py": fee,
        "src/shop/tax.py": FIXED_TAX,
        FILE: "from shop.tax import tax\n" + FIXED,
    }
    (reason,) = faults_from_git(tmp_path, [commit("Fix", files)]).left_out
    assert "moves tax to shop/tax.py" in reason


@pytest.mark.parametrize(
    ("files", "removed", "rest"),
    [
        ({"src/shop/rates.json": "[2]"}, None, "the change to src/shop/rates.json"),
        ({"src/shop/plugin.py": TAX}, None, "the new file shop/plugin.py"),
        ({}, "src/shop/hook.py", "the removal of shop/hook.py"),
    ],
)
def test_a_fault_says_what_it_leaves_of_its_commit(tmp_path, git, commit, loaded, files, removed, rest):
    commit("Add", {"src/shop/rates.json": "[1]", "src/shop/hook.py": "print(1)\n"})
    if removed:
        git("rm", "-q", removed)
    fix = commit("Fix", {FILE: FIXED, "README.md": "Fixed", **files})
    (fault,) = loaded(faults_from_git(tmp_path, [fix]))
    assert fault.summary == f"Undoes part of: Fix (not {rest})"


@pytest.mark.parametrize(
    ("then", "now"),
    [
        ('f"{n} items"', "f'{n} items'"),
        ("""f"{n:>{len('ab')}}!" """, """f'{n:>{len("ab")}}!' """),
        (r"'it\'s'", '''"it's"'''),
        ("u'a'", '"""a"""'),
        ("F'''a\n{n}'''", 'f"""a\n{n}"""'),
    ],
)
def test_a_fix_is_found_after_its_strings_were_requoted(tmp_path, commit, loaded, then, now):
    commit("Label", {FILE: f"def price(n):\n    return 1, {then}\n"})
    fix = commit("Fix", {FILE: f"def price(n):\n    return 2, {then}\n"})
    commit("Format", {FILE: f"def price(n):\n    return 2, {now}\n"})
    (fault,) = loaded(faults_from_git(tmp_path, [fix]))
    assert "+    return 1, " in fault.diff


def test_a_line_that_only_uses_a_kept_definition_is_undone(tmp_path, commit, loaded):
    fixed = TAX + FIXED + "HOOKS.append(tax)\n"
    commit("Hooks", {FILE: "HOOKS = []\n" + FAULTY})
    fix = commit("Fix", {FILE: "HOOKS = []\n" + fixed})
    commit("Use", {"src/shop/bill.py": "from shop.rules import tax\n"})
    assert "-HOOKS.append(tax)" in changes(*loaded(faults_from_git(tmp_path, [fix])))


def test_a_change_inside_an_f_string_is_a_fix(tmp_path, commit, loaded):
    commit("Label", {FILE: 'def price(n):\n    return f"{n}  {{n}}"\n'})
    fix = commit("Fix", {FILE: 'def price(n):\n    return f"{n} {{n}}"\n'})
    assert changes(*loaded(faults_from_git(tmp_path, [fix])))[1] == '+    return f"{n}  {{n}}"'


@pytest.mark.parametrize("cause", ["merge conflict", "cannot be decoded"])
def test_a_file_that_cannot_be_read_costs_only_its_own_fixes(tmp_path, git, commit, cause):
    commit("Tax", {"src/shop/tax.py": TAX})
    fixes = [commit("Fix", {FILE: FIXED}), commit("Round", {"src/shop/tax.py": FIXED_TAX})]
    if cause == "merge conflict":
        git("checkout", "-qb", "other", "HEAD~")
        commit("Other", {"src/shop/tax.py": TAX.replace("5", "6")})
        git("checkout", "-q", "-")
        with pytest.raises(subprocess.CalledProcessError):
            git("merge", "other")
    else:
        (tmp_path / "src/shop/tax.py").write_bytes(FIXED_TAX.encode() + b"# caf\xe9\n")
    with pytest.warns(InputWarning, match=f"tax.py .*{cause}"):
        catalogue = faults_from_git(tmp_path, fixes)
    assert f"git-{fixes[0][:10]}" in catalogue.text
    (reason,) = catalogue.left_out
    assert fixes[1][:10] in reason and cause in reason
