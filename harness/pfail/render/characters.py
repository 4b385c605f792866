"""Characters in users' text that a terminal or a browser would drop or obey."""

import re

_INVISIBLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def visible(text: str) -> str:
    """Spell out NUL, escapes, changes of direction and the like. Tabs and line feeds stay."""
    return _INVISIBLE.sub(lambda match: ascii(match[0])[1:-1], text)
