"""The system calls that name a file, and the warden's answer to each.

Landlock keeps C code and child processes from writing outside the copy. Three things are left for the warden:
to guard modes, owners, times and attributes; to replace a stand-in before it is written; and to give the
copy's source to a Python that asks for the original, as one does whose project is an editable install.
"""

import errno
import os
import struct
from typing import Literal, NamedTuple

from pfail.errors import full_disk
from pfail.worker.sandbox.mirror import MOST_BYTES_UNASKED, Mirror
from pfail.worker.sandbox.project_files import is_within
from pfail.worker.sandbox.seccomp import (
    ALLOW,
    ASK,
    EQUALS,
    HAS_BITS,
    Rule,
    SystemCall,
    argument,
    number,
    own_code,
)

WRITING = os.O_WRONLY | os.O_RDWR | os.O_CREAT | os.O_TRUNC
_NO_FOLLOW = 0x100
_SET_FLAGS, _SET_ATTRIBUTES = 0x40086602, 0x401C5820


class _Shape(NamedTuple):
    """What a call does, and the positions of its arguments.

    For each file, `names` has those of a descriptor and of a name that starts there. Either may be lacking.
    """

    deed: Literal["open", "enter", "resize", "name", "mark", "mark link"]
    names: tuple[tuple[int | None, int | None], ...]
    flags: int | None = None


_BY_NAME, _IN_FOLDER, _BY_DESCRIPTOR = ((None, 0),), ((0, 1),), ((0, None),)
_OPEN_HOW, _CONTROL = 437, number(16, 29)
_SHAPES = {
    number(2, None): _Shape("open", _BY_NAME, 1),  # open
    number(257, 56): _Shape("open", _IN_FOLDER, 2),  # openat
    _OPEN_HOW: _Shape("open", _IN_FOLDER),  # openat2
    number(85, None): _Shape("resize", _BY_NAME),  # creat
    number(76, 45): _Shape("resize", _BY_NAME),  # truncate
    number(80, 49): _Shape("enter", _BY_NAME),  # chdir
    number(83, None): _Shape("name", _BY_NAME),  # mkdir
    number(258, 34): _Shape("name", _IN_FOLDER),  # mkdirat
    number(133, None): _Shape("name", _BY_NAME),  # mknod
    number(259, 33): _Shape("name", _IN_FOLDER),  # mknodat
    number(84, None): _Shape("name", _BY_NAME),  # rmdir
    number(87, None): _Shape("name", _BY_NAME),  # unlink
    number(263, 35): _Shape("name", _IN_FOLDER),  # unlinkat
    number(88, None): _Shape("name", ((None, 1),)),  # symlink
    number(266, 36): _Shape("name", ((1, 2),)),  # symlinkat
    number(86, None): _Shape("name", ((None, 0), (None, 1))),  # link
    number(265, 37): _Shape("name", ((0, 1), (2, 3))),  # linkat
    number(82, None): _Shape("name", ((None, 0), (None, 1))),  # rename
    number(264, 38): _Shape("name", ((0, 1), (2, 3))),  # renameat
    number(316, 276): _Shape("name", ((0, 1), (2, 3))),  # renameat2
    number(90, None): _Shape("mark", _BY_NAME),  # chmod
    number(91, 52): _Shape("mark", _BY_DESCRIPTOR),  # fchmod
    number(268, 53): _Shape("mark", _IN_FOLDER),  # fchmodat
    452: _Shape("mark", _IN_FOLDER, 3),  # fchmodat2
    number(92, None): _Shape("mark", _BY_NAME),  # chown
    number(93, 55): _Shape("mark", _BY_DESCRIPTOR),  # fchown
    number(94, None): _Shape("mark link", _BY_NAME),  # lchown
    number(260, 54): _Shape("mark", _IN_FOLDER, 4),  # fchownat
    number(132, None): _Shape("mark", _BY_NAME),  # utime
    number(235, None): _Shape("mark", _BY_NAME),  # utimes
    number(261, None): _Shape("mark", _IN_FOLDER),  # futimesat
    number(280, 88): _Shape("mark", _IN_FOLDER, 3),  # utimensat
    number(188, 5): _Shape("mark", _BY_NAME),  # setxattr
    number(189, 6): _Shape("mark link", _BY_NAME),  # lsetxattr
    number(190, 7): _Shape("mark", _BY_DESCRIPTOR),  # fsetxattr
    463: _Shape("mark", _IN_FOLDER, 2),  # setxattrat
    number(197, 14): _Shape("mark", _BY_NAME),  # removexattr
    number(198, 15): _Shape("mark link", _BY_NAME),  # lremovexattr
    number(199, 16): _Shape("mark", _BY_DESCRIPTOR),  # fremovexattr
    466: _Shape("mark", _IN_FOLDER, 2),  # removexattrat
    469: _Shape("mark", _IN_FOLDER, 4),  # file_setattr
    _CONTROL: _Shape("mark", _BY_DESCRIPTOR),  # ioctl
}


class Bounds(NamedTuple):
    """A build may change what is in `granted`, and what is in `writable` unless that is the user's project.

    `folder` holds the copy. `linked` has the places of stand-ins that are to stay links, such as that of
    .git.
    """

    folder: str
    prefix: str
    source: str
    project: tuple[str, ...]
    granted: tuple[str, ...]
    writable: tuple[str, ...]
    linked: tuple[str, ...]


class FileCalls:
    def __init__(self, bounds: Bounds) -> None:
        self._bounds = bounds
        self._mirror = Mirror(bounds.prefix, bounds.source, bounds.project)
        self._protected = [*bounds.project, *filter(None, [bounds.source])]

    @staticmethod
    def rules(*, has_stand_ins: bool) -> dict[int | None, list[Rule]]:
        """Each question costs time, so the build's own process is asked no more than it must be."""
        ask, unless_own = Rule((), ASK), Rule(own_code(), ALLOW)
        rules: dict[int | None, list[Rule]] = {}
        for call, shape in _SHAPES.items():
            if call == _CONTROL:
                rules[call] = [
                    Rule([argument(1, EQUALS, code)], ASK) for code in (_SET_FLAGS, _SET_ATTRIBUTES)
                ]
            elif shape.deed == "open" and shape.flags:
                if_folder = Rule([argument(shape.flags, HAS_BITS, os.O_DIRECTORY)], ALLOW)
                if_writing = [Rule([argument(shape.flags, HAS_BITS, WRITING)], ASK)] if has_stand_ins else []
                rules[call] = [*if_writing, if_folder, unless_own, ask]
            else:
                rules[call] = [ask] if has_stand_ins or shape.deed.startswith("mark") else [unless_own, ask]
        return rules

    def answer(self, call: SystemCall) -> None:
        shape = _SHAPES[call.number]
        try:
            flags = 0 if shape.flags is None else call.arguments[shape.flags]
            if call.number == _OPEN_HOW:
                (flags,) = struct.unpack("Q", call.read(call.arguments[2], 8).ljust(8, b"\0"))
            names = [("" if at is None else call.text(at), folder) for folder, at in shape.names]
            is_reading = shape.deed == "open" and not flags & WRITING
            if is_reading and not names[0][0].endswith((".py", ".pyc")):
                return call.proceed()
            paths = [call.path(name, folder) for name, folder in names]
        except OSError as error:  # Landlock guards all but marks without us.
            return call.fail(error.errno or errno.EACCES) if shape.deed.startswith("mark") else call.proceed()
        if is_reading:
            return self._read_source(call, os.path.realpath(paths[0]), flags)
        follow = shape.deed not in ("name", "mark link") and not (shape.deed == "mark" and flags & _NO_FOLLOW)
        for path in paths:
            reached = self._made_real(path, follow)
            if shape.deed != "enter" and not self._may_change(reached, is_mark=shape.deed.startswith("mark")):
                return call.fail(
                    errno.EEXIST if _makes_folder(call) and os.path.lexists(reached) else errno.EACCES
                )
        return call.proceed()

    def _made_real(self, path: str, follow: bool) -> str:
        """Where a path leads, once the stand-ins on its way have been replaced."""
        start, name = (path, "") if follow else os.path.split(path.rstrip("/"))
        if is_within(os.path.normpath(path), self._bounds.linked):
            return os.path.normpath(os.path.join(os.path.realpath(start), name))
        try:
            reached = self._mirror.make_real(start or "/", most_bytes=MOST_BYTES_UNASKED)
        except OSError as error:
            if full := full_disk(error, self._bounds.folder):
                raise full from None
            reached = os.path.realpath(start)
        self._mirror.folders.clear()
        return os.path.normpath(os.path.join(reached, name))

    def _may_change(self, path: str, *, is_mark: bool) -> bool:
        bounds = self._bounds
        if is_within(path, [bounds.folder, *bounds.granted]):
            return True
        if is_within(path, self._protected):
            return False
        is_above = any(is_within(each, [path]) for each in self._protected)
        # A pipe or a deleted file has a name that leads nowhere.
        return not is_mark or not os.path.lexists(path) or (is_within(path, bounds.writable) and not is_above)

    def _read_source(self, call: SystemCall, path: str, flags: int) -> None:
        """The original's compiled form would hide a fault, so it is said to be missing."""
        place = self._bounds.prefix + path
        folder, name = os.path.split(place)
        is_cached = os.path.basename(folder) == "__pycache__"
        source = f"{os.path.dirname(folder)}/{name.partition('.')[0]}.py" if is_cached else place
        if not (
            is_within(path, self._bounds.project)
            and os.path.isfile(source)
            and os.path.realpath(source) == source
        ):
            call.proceed()
        elif is_cached:
            call.fail(errno.ENOENT)
        else:
            with open(source, "rb", buffering=0) as file:
                call.give(file.fileno(), flags)


def _makes_folder(call: SystemCall) -> bool:
    """`mkdir -p` tries each folder on its way, and must hear that it is there."""
    return call.number in (number(83, None), number(258, 34))
