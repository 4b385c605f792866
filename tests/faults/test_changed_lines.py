import subprocess
from pathlib import Path

import pytest

from pfail.errors import InputError
from pfail.faults.collecting import collect_faults
from pfail.faults.history.changed_lines import changed_lines
from pfail.study.arguments import as_study
from pfail.study.sources import locate_sources

RATES = "".join(f"def rate_{n}(x):\n    return x + {n}\n" for n in range(9))


def git(*words):
    settings = ["-c", "user.name=a", "-c", "user.email=a@example.invalid"]
    subprocess.run(["git", *settings, *words], check=True, capture_output=True)


def commit(folder="."):
    git("-C", folder, "init", "-b", "main")
    git("-C", folder, "add", "-A")
    git("-C", folder, "commit", "-m", "step")


def write(name, text=RATES):
    Path("app/shop", name).parent.mkdir(parents=True, exist_ok=True)
    Path("app/shop", name).write_bytes(text.encode())


def faulted(since="HEAD", mutate='"all"'):
    Path("app/study.toml").write_text(f'[subject]\nsource = ["shop"]\n[faults]\nmutate = {mutate}\n')
    study = as_study("app/study.toml", needs_inputs=False)
    sources = locate_sources(study)
    within, _ = changed_lines(sources, study.file.parent, since)
    faults = collect_faults(study, sources, seed=0, within=within).faults
    return sorted({(fault.file.removeprefix("shop/"), fault.line) for fault in faults})


@pytest.fixture(autouse=True)
def project_below_the_root(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("__init__.py", "")
    write("rates.py")
    commit()


def test_a_few_faults_are_drawn_from_the_changed_lines():
    write("rates.py", RATES.replace("+ 4", "+ 40"))
    assert faulted(mutate=1) == [("rates.py", 10)]


def test_new_staged_and_oddly_named_files_count_and_ignored_ones_do_not():
    for name in ("staged.py", "größe.py", "ignored.py"):
        write(name, "x = 1 + 2\n")
    Path(".gitignore").write_text("ignored.py\n")
    git("add", "app/shop/staged.py")
    assert faulted() == [("größe.py", 1), ("staged.py", 1)]


@pytest.mark.parametrize("staged", [False, True])
def test_a_renamed_file_with_new_line_ends_keeps_its_old_lines(staged):
    Path("app/shop/rates.py").unlink()
    write("prices.py", RATES.replace("+ 2", "- 2").replace("\n", "\r\n"))
    if staged:
        git("add", "-A")
    assert faulted() == [("prices.py", 6)]


def test_what_the_other_branch_changed_meanwhile_does_not_count():
    git("branch", "work")
    write("rates.py", RATES.replace("+ 1", "+ 10"))
    commit()
    git("checkout", "work")
    write("rates.py", RATES.replace("+ 3", "+ 30"))
    assert faulted("main") == [("rates.py", 8)]
    with pytest.raises(InputError, match=r'--changed-since: .* has no revision "mian"'):
        faulted("mian")


def test_submodules_that_are_new_dirty_or_moved_on():
    write("vendor/__init__.py", "x = 1 + 2\ny = 3 + 4\n")
    commit("app/shop/vendor")
    commit()
    assert faulted("HEAD~1") == [("vendor/__init__.py", 1), ("vendor/__init__.py", 2)]
    assert faulted() == []
    write("vendor/__init__.py", "x = 1 + 2\ny = 3 + 5\n")
    write("vendor/more.py", "z = 1 + 2\n")
    assert faulted() == [("vendor/__init__.py", 2), ("vendor/more.py", 1)]
    commit("app/shop/vendor")
    commit()
    assert faulted("HEAD~1") == [("vendor/__init__.py", 2), ("vendor/more.py", 1)]
