import os

import pytest

from pfail.analyses.diff.base_side import put_back
from pfail.errors import InputError
from pfail.faults.history.revision import find_changes, find_repository, find_revision
from pfail.worker.sandbox.mirror import Mirror


def contents(root):
    """Each path's kind, and its link or content and whether it may be executed."""
    paths = (path for path in root.rglob("*") if ".git" not in path.parts)
    return {
        path.relative_to(root): os.readlink(path)
        if path.is_symlink()
        else path.is_dir() or (path.read_bytes(), os.access(path, os.X_OK))
        for path in paths
    }


def test_the_base_is_what_a_checkout_gives(commit, write, git, tmp_path, tmp_path_factory):
    library = tmp_path_factory.mktemp("library")
    (library / "v.txt").write_text("1")
    for words in (["init", "-q"], ["add", "-A"], ["commit", "-qm", "One"]):
        git(*words, folder=library)
    git("submodule", "add", "-q", library, "vendor")
    os.symlink("a.txt", "link")
    names = ["a.txt", "tool", "gone/deep/b.py", "turns", "folder/c", "node_modules/d", "ü n\nusual", "e.bat"]
    commit({**dict.fromkeys(names, "old\n"), ".gitattributes": "*.bat eol=crlf"})
    git("clone", "-q", "--recurse-submodules", ".", checkout := tmp_path_factory.mktemp("checkout"))

    git("rm", "-rq", "gone", "turns", "folder", "link")
    os.chmod("tool", 0o755), os.symlink("tool", "link"), os.symlink(library, "folder")
    for name in (
        "a.txt",
        "turns/e",
        "fresh/f.py",
        "node_modules/d",
        "ü n\nusual",
        "e.bat",
        "vendor/v.txt",
        "vendor/w",
    ):
        write(name, "new\n")
    before, scratch = contents(tmp_path), tmp_path_factory.mktemp("scratch")
    changes = find_changes(tmp_path, "HEAD", scratch)
    mirror = Mirror(str(scratch / "c"), "", [str(tmp_path)])
    mirror.fill([])
    put_back(mirror, changes, [])
    assert contents(scratch / "c" / tmp_path.relative_to("/")) == contents(checkout)
    assert contents(tmp_path) == before and (library / "v.txt").exists()


def test_three_dots_mean_where_the_branch_began(commit, git, tmp_path):
    commit({"a": "1"})
    start = git("rev-parse", "HEAD").strip()
    commit({"a": "2"})
    git("checkout", "-qb", "topic", start)
    assert find_revision(tmp_path, "main...").commit == start
    assert find_revision(tmp_path, "main").has_diverged


def test_a_revision_that_cannot_be_had_is_explained(commit, git, tmp_path, tmp_path_factory):
    commit({"a": "1"}), commit({"a": "2"})
    with pytest.raises(InputError, match="is in no git repository"):
        find_repository(tmp_path, [shallow := tmp_path_factory.mktemp("shallow")])
    git("clone", "-q", "--depth", "1", f"file://{tmp_path}", shallow)
    with pytest.raises(InputError, match=r"shallow clone.*fetch-depth: 0"):
        find_revision(shallow, "HEAD~1")
    for name in ("mian", "--all", ""):
        with pytest.raises(InputError, match="has no revision"):
            find_revision(tmp_path, name)
