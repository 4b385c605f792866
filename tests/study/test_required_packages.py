import importlib.util
import shutil
import subprocess
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from pfail.errors import InputError, PfailError
from pfail.study.cache import install
from pfail.study.loading import load_study
from pfail.study.sources import locate_sources
from pfail.study.starter.api import init_study


def test_runs_at_the_same_time_install_once_and_each_sees_all_of_it(wheel, tmp_path, monkeypatch):
    wheel("pfdemo", "1.0", "A = 1\n", needs="pfneeded")
    wheel("pfneeded", "1.0", "")
    commands, run = [], subprocess.run
    monkeypatch.setattr(
        subprocess, "run", lambda command, **kw: commands.append(command) or run(command, **kw)
    )

    def look(_):
        folder = install(["pfdemo == 1.0"])
        return folder, (folder / "pfdemo/__init__.py").read_text(), (folder / "pfneeded").is_dir()

    with ThreadPoolExecutor(3) as pool:
        [(folder, text, has_dependency)] = set(pool.map(look, range(3)))
    assert (text, has_dependency, len(commands)) == ("A = 1\n", True, 1)
    assert folder.is_relative_to((tmp_path / "the cache").resolve())
    assert importlib.util.find_spec("pfdemo") is None


def test_a_rebuilt_wheel_is_installed_anew_and_dependencies_can_be_left(wheel):
    for source in ("A = 1\n", "A = 2\n"):
        folder = install([str(wheel("pfdemo", "1.0", source, needs="pfabsent"))], dependencies=False)
        assert (folder / "pfdemo/__init__.py").read_text() == source


def test_a_failed_install_says_why_and_leaves_no_folder(wheel, tmp_path):
    with pytest.raises(InputError, match=r"Cannot install pfabsent==9\. The installer said"):
        install(["pfabsent==9"])
    assert [path for path in (tmp_path / "the cache").glob("packages/*/*") if path.is_dir()] == []


@pytest.mark.parametrize("text", ["--target=elsewhere", "-r list.txt", "-e.whl", "a; touch b", "a=1", ""])
def test_an_option_or_a_command_is_no_requirement(wheel, text):
    with pytest.raises(InputError, match="is not a requirement"):
        install([text])


def test_a_required_version_wins_over_the_one_that_pfail_uses(wheel, write):
    wheel("click", "0.1", "def echo(text): ...\n")
    text = '[subject]\ncall = "click:echo"\nrequires = ["click==0.1"]\n[generator]\nfunction = "g:f"'
    files = locate_sources(load_study(write("study.toml", text))).files
    assert {name: file.text for name, file in files.items()} == {"click/__init__.py": "def echo(text): ...\n"}


def test_init_pins_the_version_that_it_installed(wheel, tmp_path):
    wheel("pfdemo", "1.4", "def double(n: int): return 2 * n\n")
    new = init_study("pfdemo:double", out=tmp_path / "new", requires=["pfdemo"])
    assert load_study(new.study).subject.requires == ("pfdemo==1.4",)
    with pytest.raises(InputError, match="What is required has pfdemo"):
        init_study("pf_demo:double", out=tmp_path / "other", requires=["pfdemo"])


def test_without_pip_uv_installs(wheel, monkeypatch):
    if not (shutil.which("uv") or shutil.which("uv", path=sysconfig.get_path("scripts"))):
        pytest.skip("uv is not installed")
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    folder = install([str(wheel("pfdemo", "1.0", ""))])
    assert (folder / "pfdemo-1.0.dist-info/INSTALLER").read_text().strip() == "uv"


def test_without_pip_or_uv_the_error_says_how_to_get_one(wheel, monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    monkeypatch.setattr(shutil, "which", lambda name, path=None: None)
    monkeypatch.setattr(Path, "glob", lambda folder, pattern: iter(()))  # Nor the pip that Python bundles.
    with pytest.raises(PfailError, match="ensurepip"):
        install(["pfdemo"])
