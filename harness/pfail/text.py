"""Users' text: decoding files however they were saved, guessing at mistyped names, and quoting excerpts."""

import codecs
import difflib
import re
import warnings
from collections.abc import Iterable
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from pfail.errors import InputError, InputWarning

MIB = 1024 * 1024

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32-LE"),
    (codecs.BOM_UTF32_BE, "UTF-32-BE"),
    (codecs.BOM_UTF16_LE, "UTF-16-LE"),
    (codecs.BOM_UTF16_BE, "UTF-16-BE"),
    (codecs.BOM_UTF8, "UTF-8"),
)
_BINARY_SIGNATURES = (b"PK\x03\x04", b"%PDF-", b"\x89PNG", b"\x1f\x8b", b"\xd0\xcf\x11\xe0", b"\xff\xd8\xff")
# In text that is all Windows-1252 these pairs would be "Ã©", "â€™" and the like, which nobody types.
_UTF8_CHARACTER = re.compile(rb"[\xc2\xc3][\x80-\xbf]|\xe2[\x80-\x82][\x80-\xbf]")
_BETWEEN_WORDS = re.compile(r"""[\s,;"']""", re.ASCII)


class Decoded(NamedTuple):
    """`guess` is None if the bytes show their encoding, and else a warning that the user must see."""

    text: str
    guess: str | None


def read_text(path: Path, *, what: str, limit: int = 16 * MIB, keep_newlines: bool = False) -> str:
    """Read a file of at most `limit` bytes. `what` names its kind in errors, as in "study file".

    A guessed encoding gives an `InputWarning`. Line ends become LF unless `keep_newlines` is set.
    """
    text, guess = decode(read_bytes(path, what=what, limit=limit), path, what)
    if guess:
        warnings.warn(guess, InputWarning, stacklevel=2)
    return text if keep_newlines else with_plain_newlines(text)


def with_plain_newlines(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_bytes(path: Path, *, what: str, limit: int = 16 * MIB) -> bytes:
    """Read a file of at most `limit` bytes, or say why not."""
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{path}: there is no such {what}. {_missing_remedy(path)}") from None
    except IsADirectoryError:
        raise InputError(f"{path}: this is a folder. Give the path of the {what} itself.") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot read the {what}: {cause}. Check its path and rights.") from None
    if len(content) > limit:
        size = f"{limit // MIB} MiB" if limit % MIB == 0 else f"{limit:,} bytes"
        raise InputError(f"{path}: the {what} is over the limit of {size}. Check the path, or shorten it.")
    return content


def nearest(name: str, choices: Iterable[str]) -> str | None:
    """The choice that `name` is most likely a slip for, or None if none is close."""
    folded = {choice.casefold(): choice for choice in sorted(choices)}
    matches = difflib.get_close_matches(name.casefold(), folded, n=1)
    return folded[matches[0]] if matches else None


def listed(names: Iterable[str]) -> str:
    """Names in a sentence: "a", "a and b", "a, b and c"."""
    *most, last = names
    return f"{', '.join(most)} and {last}" if most else last


def shared_length(first: str, second: str) -> int:
    """How many characters two texts have in common at their start."""
    return sum(takewhile(bool, map(str.__eq__, first, second)))


def excerpt(text: str, position: int, size: int = 300) -> str:
    """At most `size` characters around a position, with dots for what is left out."""
    start = max(0, min(position - size // 2, len(text) - size))
    return ("..." if start else "") + text[start : start + size] + ("..." if len(text) > start + size else "")


def _missing_remedy(path: Path) -> str:
    try:
        neighbour = nearest(path.name, (entry.name for entry in path.parent.iterdir()))
    except OSError:
        neighbour = None
    return f"Did you mean {neighbour}?" if neighbour else "Check the path."


def decode(content: bytes, path: Path, what: str) -> Decoded:
    """A byte-order mark decides the encoding. Without one the file is UTF-16 if its zero bytes fall as they
    do in UTF-16, else UTF-8, else by a guess Windows-1252."""
    guess = None
    binary = InputError(f"{path}: the {what} is not plain text. Save it as text, in UTF-8.")
    if content.startswith(_BINARY_SIGNATURES):
        raise binary
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None and b"\0" in content:
        encoding = _unmarked_utf16(content)
        if encoding is None:
            raise binary
    try:
        text = content.decode(encoding or "UTF-8")
    except UnicodeDecodeError as error:
        line = with_plain_newlines(content[: error.start].decode(encoding or "UTF-8")).count("\n") + 1
        place, remedy = f"{path}, line {line}", "Mend that line and save the file as UTF-8."
        if encoding:
            raise InputError(f"{place}: the {what} begins as {encoding}, but this is not. {remedy}") from None
        if _UTF8_CHARACTER.search(content):
            raise InputError(f"{place}: the {what} mixes UTF-8 with another encoding. {remedy}") from None
        try:
            text = content.decode("Windows-1252")
        except UnicodeDecodeError:
            raise InputError(f"{place}: the {what} is not UTF-8, UTF-16 or Windows-1252. {remedy}") from None
        # One byte is one character here, so the error's position holds in the text.
        before, after = text[max(error.start - 20, 0) : error.start], text[error.start : error.start + 20]
        word = _BETWEEN_WORDS.split(before)[-1] + _BETWEEN_WORDS.split(after)[0]
        guess = (
            f'{place}: the {what} is not UTF-8, so it is read as Windows-1252, which gives "{word}" here. '
            "If that is wrong, save the file as UTF-8."
        )
    if "\0" in text:
        raise binary
    return Decoded(text.lstrip("\ufeff"), guess)


def _unmarked_utf16(content: bytes) -> str | None:
    """Latin letters, digits and line ends put their zero bytes all at even places, or all at odd ones."""
    even, odd = content[0::2].count(0), content[1::2].count(0)
    if len(content) % 2 or max(even, odd) * 8 < len(content) or min(even, odd) * 4 > max(even, odd):
        return None
    return "UTF-16-BE" if even > odd else "UTF-16-LE"
