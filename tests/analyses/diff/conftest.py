import subprocess

import pytest

import pfail


@pytest.fixture
def git(tmp_path):
    def git(*words, folder=tmp_path):
        settings = ("user.name=Test", "user.email=test@example.org", "protocol.file.allow=always")
        command = ["git", *(word for each in settings for word in ("-c", each)), *map(str, words)]
        return subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True).stdout

    git("init", "-q", "-b", "main")
    return git


@pytest.fixture
def commit(write, git, monkeypatch, tmp_path):
    """commit({name: text}) writes the files and commits everything."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("VIRTUAL_ENV", raising=False)

    def commit(files):
        for name, text in files.items():
            write(name, text)
        git("add", "-A")
        git("commit", "-qm", "Step")

    return commit


@pytest.fixture
def digits(write):
    """digits(keys) writes a study whose ten inputs are 0 to 9, once each."""

    def digits(keys='call = "shop:f"', folder="."):
        write(f"{folder}/calls.jsonl", "".join(f'{{"args": [{n}]}}\n' for n in range(10)))
        return write(f"{folder}/study.toml", f'[subject]\n{keys}\n[generator]\ncalls = "calls.jsonl"')

    return digits


@pytest.fixture
def diff():
    return lambda study, **options: pfail.diff(study, **{"base": "HEAD", "jobs": 2, **options})
