"""Mask the secrets in a text that is to be shown.

A value is secret if its name says so, as a field, a header, a column or a parameter; if it has such a name
anywhere in the recording; or if it looks like a card's number or a signed token.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from urllib.parse import unquote_plus

MASK = "<masked>"
_ALWAYS = r"passw(?:or)?d|passphrase|pwd|cvv|cvc|(?<![a-z])(?:pin|otp)(?![a-z])"
_IF_LONG = (
    r"secret|token|api.?key|access.?key|private.?key|authorization|cookie|session|csrf|credential|signature"
    r"|(?<![a-z])(?:jwt|card|pan|key|access|refresh)(?![a-z])"
)
_LONG = 8
_QUOTED = r"""(?P<quote>\\*["'])(?P<quoted>(?:\\\\|(?!(?P=quote)).)*)"""
_SHAPED = re.compile(
    r"(?<![\w.])(?P<card>[2-6]\d{3}(?:[ -]?\d){9,15})(?![\w.])|eyJ[\w-]{8,}\.[\w.-]*"
    r"|(?<=Bearer )[\w.~+/=-]{8,}|(?<=://)[^/@\s:]*:[^/@\s]+(?=@)"
)
_UPLOADED = r"""name=\\*"(?P<field>[^"\\]*)\\*"(?:\\+[rn]|[\r\n]){4}(?P<part>[^\r\n\\]*)"""


class Mask:
    """`names` are the study's own `secrets`. `texts` are searched for values to know."""

    def __init__(self, names: Sequence[str] = (), texts: Iterable[str] = ()) -> None:
        always = "|".join([_ALWAYS, *map(re.escape, names)])
        self._always, self._named = (
            re.compile(each, re.IGNORECASE) for each in (always, f"{always}|{_IF_LONG}")
        )
        self._pairs = re.compile(
            rf"""{_UPLOADED}|(?<![\w-])(?P<name>[\w-]+)\\*["']?\s*[:=]\s*(?=b?{_QUOTED}|(?P<bare>[^\s&;,"'\\()\[\]{{}}]+))"""
        )
        self._known: dict[str, set[str]] = {}
        for text in texts:
            for name, value in self.found_in(text):
                self._learn(value, is_a_list="cookie" in name.lower())

    def __call__(self, text: str) -> str:
        return self.replace(text, lambda secret: MASK)

    def replace(self, text: str, stand_in: Callable[[str], str]) -> str:
        spans = [span for _, span in self._spans(text)]
        spans += (
            found.span()
            for found in _SHAPED.finditer(text)
            if not found["card"] or luhn_remainder(found["card"]) == 0
        )
        for at in range(len(text) if self._known else 0):
            for value in self._known.get(text[at : at + _LONG], ()):
                if value.startswith(text[at : at + len(value)].partition("...")[0]):  # It may have been cut.
                    spans.append((at, at + len(value)))
        joined: list[list[int]] = []
        for start, end in sorted(spans):
            if joined and start <= joined[-1][1]:
                joined[-1][1] = max(joined[-1][1], end)
            else:
                joined.append([start, end])
        for start, end in reversed(joined):
            text = text[:start] + stand_in(text[start:end]) + text[end:]
        return text

    def is_secret(self, name: str, value: str) -> bool:
        return bool(self._always.search(name) or (len(value) >= _LONG and self._named.search(name)))

    def found_in(self, text: str) -> Iterator[tuple[str, str]]:
        return ((name, text[start:end]) for name, (start, end) in self._spans(text))

    def _spans(self, text: str) -> Iterator[tuple[str, tuple[int, int]]]:
        for found in self._pairs.finditer(text):
            group = next(name for name in ("part", "quoted", "bare") if found[name] is not None)
            name, value = found["field"] or found["name"] or "", found[group]
            if value not in ("", "...", "None", "null", "<ignored>") and self.is_secret(name, value):
                yield name, found.span(group)

    def _learn(self, value: str, *, is_a_list: bool) -> None:
        parts = (
            re.findall(r"(?:^|; )(?!expires|domain|path)[^=;]*=([^;]*)", value, re.IGNORECASE)
            if is_a_list
            else []
        )
        for each in (value, unquote_plus(value), value.rpartition(" ")[2] if not is_a_list else "", *parts):
            if len(each) >= _LONG and not (each.isalpha() and each.islower()):
                self._known.setdefault(each[:_LONG], set()).add(each)


def luhn_remainder(number: str) -> int:
    """0 for a number that passes Luhn's check, as a card's does."""
    digits = [int(each) for each in reversed(number) if each.isdigit()]
    return (sum(digits[::2]) + sum(sum(divmod(2 * each, 10)) for each in digits[1::2])) % 10
