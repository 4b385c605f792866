"""The private copy is held to `shutil.copytree`: after any changes and a restore, the two must be alike."""

import os
import shutil
import stat
import subprocess
import sys
from contextlib import closing, suppress
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pfail.worker.sandbox import mirror, scratch
from pfail.worker.sandbox.private_copy import PrivateCopy, Snapshot

NAMES = st.sampled_from(["a", "b", "d", "d/a", "d/e", "d/e/b", "link", "new", "new/a", "d/new"])
VERBS = st.sampled_from(["write", "append", "remove", "mkdir", "rename", "chmod", "symlink", "disguise"])
STEPS = st.lists(st.tuples(VERBS, NAMES, NAMES), max_size=8)


def perform(root, steps):
    for verb, name, other in steps:
        path = root / name
        with suppress(OSError):
            if verb in ("write", "append"):
                with open(path, verb[0]) as file:
                    file.write(other)
            elif verb == "remove":
                shutil.rmtree(path) if path.is_dir() and not path.is_symlink() else path.unlink()
            elif verb == "mkdir":
                path.mkdir()
            elif verb == "rename":
                path.rename(root / other)
            elif verb == "chmod" and path.is_file():
                path.chmod(0o711)
            elif verb == "symlink":
                path.symlink_to(os.path.basename(other))
            elif verb == "disguise":
                before = path.stat()
                path.write_text("?" * before.st_size)
                os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def picture(root):
    def entry(path):
        if path.is_symlink():
            return os.readlink(path)
        return "folder" if path.is_dir() else (path.read_bytes(), stat.S_IMODE(path.stat().st_mode))

    paths = [Path(folder, name) for folder, folders, files in os.walk(root) for name in folders + files]
    return {str(path.relative_to(root)): entry(path) for path in paths}


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    root = tmp_path_factory.mktemp("above") / "project"
    (root / "d/e").mkdir(parents=True)
    for name in ("a", "b", "d/a", "d/e/b"):
        (root / name).write_text(name * 3)
    (root / "link").symlink_to("d/a")
    return root


@pytest.mark.parametrize("instant", [True, False], ids=["inotify", "search"])
@given(imports=st.tuples(STEPS, STEPS), inputs=st.lists(st.tuples(st.integers(0, 1), STEPS), max_size=5))
def test_each_input_meets_the_files_as_its_import_left_them(project, instant, imports, inputs):
    before = picture(project)
    with (
        closing(Snapshot([str(project)], [])) as snapshot,
        closing(PrivateCopy([str(project)], [], snapshot.prefix)) as copy,
    ):
        copy.changes.is_instant &= instant
        root, blank, layers, expected = Path(copy.inside(str(project))), copy.layer, [], []
        for steps in imports:
            copy.restore(blank)
            assert picture(root) == before
            perform(root, steps)
            expected.append(picture(root))
            layers.append(copy.keep())
        for which, steps in inputs:
            copy.restore(layers[which])
            assert picture(root) == expected[which]
            perform(root, steps)
            now = picture(root)
            changed = {
                name for name in {*now, *expected[which]} if now.get(name) != expected[which].get(name)
            }
            written = [os.path.relpath(path, project) for path in copy.written()]
            assert all(mirror.is_within(name, written) for name in changed)
    assert picture(project) == before


def test_a_file_that_an_import_holds_open_is_still_the_one_at_its_path(project):
    with closing(PrivateCopy([str(project)], [])) as copy:
        place = Path(copy.inside(f"{project}/a"))
        with open(place, "r+b", buffering=0) as held:
            copy.keep([str(place)])
            held.write(b"written through the handle")
            place.unlink()
            copy.restore()
            assert os.pread(held.fileno(), 99, 0) == b"aaa"
            os.pwrite(held.fileno(), b"x", 0)
            assert place.read_bytes() == b"xaa"


def test_large_things_are_linked_until_they_are_written(write, tmp_path):
    write("p/.venv/pyvenv.cfg", "")
    write("p/node_modules/left/index.js", "left")
    with open(write("p/data/large.bin", "start"), "r+b") as file:
        file.truncate(50 << 20)
    with closing(PrivateCopy([f"{tmp_path}/p"], [])) as copy:
        root = Path(copy.inside(f"{tmp_path}/p"))
        assert [(root / name).is_symlink() for name in (".venv", "node_modules", "data/large.bin")] == [
            True
        ] * 3
        assert not copy.is_touched() or not copy.changes.is_instant
        for _ in range(2):
            for name, start in (("data/large.bin", b"start"), ("node_modules/left/index.js", b"left")):
                with open(copy.mirror.make_real(f"{root}/{name}"), "r+b") as file:
                    copy.watch_new_folders()
                    assert file.read(5) == start
                    file.seek(0)
                    file.write(b"other")
            copy.restore()
    assert (tmp_path / "p/node_modules/left/index.js").read_text() == "left"


def test_a_snapshot_does_not_follow_later_edits(write, tmp_path):
    data = write("p/data.txt", "then")
    with closing(Snapshot([f"{tmp_path}/p"], [])) as snapshot:
        data.write_text("now")
        with closing(PrivateCopy([f"{tmp_path}/p"], [], snapshot.prefix)) as copy:
            assert Path(copy.inside(str(data))).read_text() == "then"


def test_only_the_folders_of_dead_processes_are_cleared(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    dying = "import os; from pfail.worker.sandbox.scratch import Scratch; os.chdir(Scratch().path)\n"
    dying += "for _ in range(1500): os.mkdir('deep'); os.chdir('deep')\nos.kill(os.getpid(), 9)"
    subprocess.run([sys.executable, "-c", dying])
    with closing(scratch.Scratch()) as living:
        assert len(os.listdir(tmp_path)) == 2
        scratch.clear_abandoned()
        assert list(tmp_path.iterdir()) == [Path(living.path)]
    assert not os.listdir(tmp_path)
