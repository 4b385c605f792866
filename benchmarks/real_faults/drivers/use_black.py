"""Format Python source with Black. One input in four, by its checksum, gets the preview style."""

import zlib

import black


def answer(source):
    return black.format_str(source, mode=black.Mode(preview=zlib.crc32(source.encode()) % 4 == 0))
