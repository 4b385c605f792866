"""The private copy: a worker's own mirror of the project, which is put back after every input."""

import filecmp
import glob
import marshal
import mmap
import os
import shutil
import stat
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from pfail.worker.sandbox.changes import Changes
from pfail.worker.sandbox.mirror import MOST_FILE_BYTES, Mirror, original_of
from pfail.worker.sandbox.project_files import is_within, kind_of
from pfail.worker.sandbox.scratch import Scratch, remove

TEMPORARY = "/pfail-tmp"
"""The path of the temporary folder."""
INPUTS = "/pfail-input"
"""The path of the folder for a script's input."""
_FOLDER = "folder"


class Snapshot:
    """The project as it is now. Private copies are made from it, so the user may go on editing.

    `alter` makes another version of the project out of it.
    """

    def __init__(
        self,
        project: Sequence[str],
        source_files: Collection[str],
        alter: Callable[[Mirror], None] | None = None,
    ) -> None:
        self._scratch = Scratch()
        self.prefix = f"{self._scratch.path}/c"
        try:
            mirror = Mirror(self.prefix, "", project)
            mirror.fill(source_files)
            if alter:
                alter(mirror)
        except BaseException:
            self.close()
            raise
        self.stand_ins = mirror.stand_ins

    def close(self) -> None:
        self._scratch.close()


class Layer(NamedTuple):
    """Changes that are to outlast `restore`, such as those of an import.

    For each path `kept` has None for its absence, `_FOLDER`, or the name of a saved file. Beside that,
    NAME.live is the very file that was there, which a process may hold open. The system tells nothing of
    writes to such a file once another layer has lain in its place, so the paths of `held` are always checked.
    """

    name: str
    kept: dict[str, str | None]
    held: tuple[str, ...] = ()


class PrivateCopy:
    """Made in a worker, and used by one of its descendants at a time. `source` is a snapshot's prefix."""

    def __init__(self, project: Sequence[str], source_files: Collection[str], source: str = "") -> None:
        self._scratch = Scratch()
        self.folder = self._scratch.path
        self.prefix = f"{self.folder}/c"
        self.temporary = self.prefix + TEMPORARY
        self.mirror = Mirror(self.prefix, source, project)
        self._source_files = [path for path in source_files if is_within(path, project)]
        try:
            self.mirror.fill(self._source_files)
            for path in (TEMPORARY, INPUTS):
                os.mkdir(self.prefix + path, 0o700)
                self.mirror.folders.append(self.prefix + path)
        except BaseException:
            self.close()
            raise
        self.left_out = [path for path in self.mirror.stand_ins if kind_of(self.mirror.original(path))]
        """The stand-ins of what is no part of the project, such as an environment."""
        self._bytecode = {place for path in self._source_files for place in _bytecode(self.prefix + path)}
        for place in self._bytecode:
            os.unlink(place)
        self.changes = Changes(self.prefix, self.folder)
        self.changes.watch(reads_of=map(self.inside, self._source_files))
        self.watch_new_folders()
        data = (path for path in self.mirror.files if not path.endswith((".py", ".pyc")))
        self.changes.watch_for_use(self.prefix + path for path in data)
        self._large = [path for path in self.mirror.stand_ins if os.path.isfile(self.prefix + path)]
        self.layer = Layer("", {TEMPORARY: _FOLDER, INPUTS: _FOLDER})
        self._layers = 0
        self._laid = mmap.mmap(-1, 64)  # The name of the layer that the files now show.
        self._was_written = mmap.mmap(-1, 1)
        self.changes.clear()

    def close(self) -> None:
        self._scratch.close()

    def inside(self, path: str) -> str:
        """Where one of the user's paths lies. One outside the project is its own place."""
        return self.prefix + path if is_within(path, self.mirror.project) else path

    def outside(self, text: str) -> str:
        """Name the places in a text by their paths, which are the same in every worker."""
        return text.replace(self.prefix, "").replace(os.path.basename(self.folder), "pfail-copy")

    def untouched(self, path: str) -> str | None:
        """The place of something that is as `restore` would leave the path, unless that is to be absent."""
        wanted = self._wanted(path)
        if wanted == _FOLDER:
            return self.folder
        return f"{wanted}.live" if wanted and path in self.layer.kept and not _kind(wanted) else wanted

    def is_touched(self) -> bool:
        """False only if `restore` has nothing to do. It costs one system call."""
        return self.changes.any() or bool(self.layer.held)

    def is_as_made(self) -> bool:
        """Whether `restore` and `keep` have never found anything written here."""
        return not self._was_written[0]

    def write(self, path: str, content: bytes) -> str:
        """Edit a file of the project, until `restore`. Give its place."""
        place = self.mirror.make_real(path if path.startswith(self.prefix) else self.inside(path))
        assert place.startswith(self.prefix), path
        before = os.stat(place)
        os.unlink(place)
        with open(place, "xb") as file:
            file.write(content)
        os.chmod(place, stat.S_IMODE(before.st_mode))
        os.utime(place, ns=(before.st_atime_ns, before.st_mtime_ns + 2 * 10**9))  # Caches go by this.
        self.changes.watch(reads_of=[place])
        return place

    def opened_source(self) -> list[str]:
        """The paths of the source files that any process has opened. Empty where the system does not say."""
        return [place.removeprefix(self.prefix) for place in self.changes.read()[1]]

    def take_used(self) -> list[str]:
        """The paths of the data files that may have been read since the last call, by whatever means."""
        large, self._large = self._large, []
        return [*large, *(place.removeprefix(self.prefix) for place in self.changes.take_used())]

    def written(self) -> Iterator[str]:
        """The paths that are not as `restore` would leave them, each folder before what it holds."""
        for path in self._suspects():
            yield from self._differing(path)

    def restore(self, layer: Layer | None = None) -> None:
        """Undo all changes but those of the layer. Without one, that is the last given or kept."""
        self.layer = layer or self.layer
        laid = self._laid[:].rstrip(b"\0").decode()
        if laid == self.layer.name and not self.is_touched():
            return
        others: Iterable[str] = ()
        if laid != self.layer.name:
            others = [*self.layer.kept, *self._paths_of(laid)]
        for suspect in self._suspects(others):
            for path in self._differing(suspect):
                self._put_back(path)
        self.watch_new_folders()
        self.changes.clear()
        self._laid[:] = self.layer.name.encode().ljust(64, b"\0")

    def keep(self, held: Iterable[str] = ()) -> Layer:
        """Make the files as they are now the layer. `held` are the places of files open for writing."""
        held = [place.removeprefix(self.prefix) for place in held]
        paths = list(dict.fromkeys([*self.written(), *held]))
        self.watch_new_folders()
        if not paths:
            return self.layer
        self._layers += 1
        self._was_written[0] = True
        layer = Layer(f"{os.getpid()}-{self._layers}", dict(self.layer.kept), (*self.layer.held, *held))
        remove(folder := f"{self.folder}/{layer.name}")
        os.mkdir(folder)
        for number, path in enumerate(paths):
            place, saved = self.prefix + path, f"{folder}/{number}"
            kind = _kind(place)
            layer.kept[path] = None if kind is None else _FOLDER if kind == stat.S_IFDIR else saved
            if kind == stat.S_IFDIR:
                self.changes.watch([place])
            elif kind is not None:
                os.link(place, f"{saved}.live", follow_symlinks=False)
                if kind == stat.S_IFREG:
                    shutil.copy2(place, saved)
        with open(f"{folder}/paths", "wb") as file:
            marshal.dump(list(layer.kept), file)
        self.layer = layer
        self.changes.clear()
        self._laid[:] = layer.name.encode().ljust(64, b"\0")
        return layer

    def forget(self, pid: int) -> None:
        """Free the layers of a process that has ended."""
        if folders := glob.glob(f"{glob.escape(self.folder)}/{pid}-*"):
            self.restore()
            for folder in folders:
                remove(folder)

    def watch_new_folders(self) -> None:
        self.changes.watch(self.mirror.folders)
        self.mirror.folders.clear()

    def _paths_of(self, layer: str) -> list[str]:
        if not layer:
            return []
        with open(f"{self.folder}/{layer}/paths", "rb") as file:
            paths: list[str] = marshal.load(file)
        return paths

    def _suspects(self, others: Iterable[str] = ()) -> list[str]:
        """Without those that lie in another, so that no path leads through a link that a build has made."""
        paths = {place.removeprefix(self.prefix) or "/" for place in self.changes.read()[0]}.union(others)
        paths.update(self.layer.held)
        return [path for path in sorted(paths) if paths.isdisjoint(_above(path))]

    def _wanted(self, path: str) -> str | None:
        """Where the right content of a path is: `_FOLDER`, the name of a file, or None if there is none."""
        if path in self.layer.kept:
            return self.layer.kept[path]
        if self.prefix + path in self._bytecode:
            return None
        original = self.mirror.original(path)
        kind = _kind(original)
        return None if kind is None else _FOLDER if kind == stat.S_IFDIR else original

    def _differing(self, suspect: str) -> Iterator[str]:
        """The caller may put each path right before it asks for the next."""
        pending = [suspect]
        while pending:
            path = pending.pop()
            place, wanted = self.prefix + path, self._wanted(path)
            if path not in self.layer.kept and original_of(place) in (self.mirror.original(path), path):
                continue
            if len(place) > 2000 or not self._is_right(path, wanted):
                yield path
            if len(place) <= 2000 and _kind(place) == stat.S_IFDIR:
                with suppress(PermissionError):
                    pending += self._children(path, wanted)

    def _children(self, path: str, wanted: str | None) -> list[str]:
        children = {os.path.join(path, name) for name in os.listdir(self.prefix + path)}
        if wanted == _FOLDER:
            self.mirror.folders.append((self.prefix + path).rstrip("/"))  # It may be a new one of that name.
            children.update(kept for kept in self.layer.kept if os.path.dirname(kept) == path)
            children.update(self.mirror.listing(path))
        return sorted(children, reverse=True)

    def _is_right(self, path: str, wanted: str | None) -> bool:
        place = self.prefix + path
        if wanted is None or (kind := _kind(place)) is None:
            return wanted is None and _kind(place) is None
        if wanted == _FOLDER:
            mode = stat.S_IMODE(os.lstat(place).st_mode)
            is_usable = (
                mode & 0o700 == 0o700 if path in self.layer.kept else mode == self.mirror.folder_mode(path)
            )
            return kind == stat.S_IFDIR and is_usable
        if path in self.layer.kept and os.lstat(place).st_ino != os.lstat(f"{wanted}.live").st_ino:
            return False
        if kind != stat.S_IFREG:
            return path in self.layer.kept or (
                kind == _kind(wanted) == stat.S_IFLNK
                and os.readlink(place) == self.mirror.link_target(wanted)
            )
        return _same_file(place, wanted)

    def _put_back(self, path: str) -> None:
        self._was_written[0] = True
        place, wanted = self.prefix + path, self._wanted(path)
        if wanted != _FOLDER or _kind(place) != stat.S_IFDIR:
            remove(place)
        holds_kept = wanted == _FOLDER and any(is_within(kept, [path]) for kept in self.layer.kept)
        if wanted == _FOLDER and (holds_kept or _kind(place) or not self.mirror.was_linked(path)):
            os.makedirs(place, exist_ok=True)
            os.chmod(place, self.mirror.folder_mode(path))
        elif wanted == _FOLDER:
            self.mirror.copy(self.mirror.original(path), place)
        elif wanted and path in self.layer.kept:
            live = f"{wanted}.live"
            if _kind(wanted) and not _same_file(live, wanted):
                os.chmod(live, 0o600)
                shutil.copy2(wanted, live)
            os.link(live, place, follow_symlinks=False)
        elif wanted:
            self.mirror.copy(wanted, place)
        if wanted and path in self._source_files:
            self.changes.watch(reads_of=[place])


def _above(path: str) -> Iterator[str]:
    while path != "/":
        path = os.path.dirname(path)
        yield path


def _kind(place: str) -> int | None:
    try:
        return stat.S_IFMT(os.lstat(place).st_mode)
    except OSError:
        return None


def _same_file(place: str, original: str) -> bool:
    ours, theirs = os.lstat(place), os.lstat(original)
    if (ours.st_mode, ours.st_size, ours.st_mtime_ns) != (theirs.st_mode, theirs.st_size, theirs.st_mtime_ns):
        return False
    filecmp.clear_cache()
    return ours.st_size > MOST_FILE_BYTES or filecmp.cmp(place, original, shallow=False)


def _bytecode(place: str) -> list[str]:
    """The compiled forms of a source file. Without them, whoever loads it must open it, which is seen."""
    folder, name = os.path.split(place)
    if original_of(f"{folder}/__pycache__"):
        return []
    return glob.glob(f"{glob.escape(folder)}/__pycache__/{glob.escape(name.removesuffix('.py'))}.*.pyc")
