"""Runs a grammar's sampler.

Of `random`, a sampler uses only `random()`, whose sequence Python promises to keep from version to version.
"""

import re
from _random import Random  # Without the Python layer of `random.Random`, which slows seeding.
from bisect import bisect
from collections.abc import Callable
from functools import partial
from math import floor
from typing import Any

from pfail.errors import InputError
from pfail.worker.drawing.recipe import Drawer, Sampler, Spacing
from pfail.worker.drawing.seeds import Seeds

MAX_TRIES = 10_000


def matching(description: str, draw: Callable[[], str], pattern: str, name: str) -> Callable[[], str]:
    match = re.compile(pattern).match

    def draw_until_it_matches() -> str:
        for _ in range(MAX_TRIES):
            text = draw()
            found = match(text)
            if found and found.end() == len(text):
                return text
        raise InputError(
            f"The {description}, in {name}: none of {MAX_TRIES:,} texts drawn for /{pattern}/ match it. "
            "Write the pattern without look-ahead, look-behind, anchors and back-references."
        )

    return draw_until_it_matches


def grammar_drawer(sampler: Sampler, seeds: Seeds, description: str) -> Drawer:
    stream = Random()
    names: dict[str, Any] = {"random": stream.random, "floor": floor, "bisect": bisect}
    names.update(sampler.tables, matching=partial(matching, description))
    exec(compile(sampler.source, "<grammar>", "exec"), names)
    reseed = stream.seed
    draw: Callable[[], tuple[str, bool]] = names["draw"]

    def draw_text(index: int) -> tuple[str, bool]:
        reseed(seeds(index))
        try:
            return draw()
        except RecursionError:
            raise InputError(
                f"The {description} has a chain of rules too long for Python's stack. Keep chains under 500."
            ) from None

    if sampler.spacing is None:
        return draw_text
    separate = make_separator(sampler.spacing)

    def draw_tokens(index: int) -> tuple[str, bool]:
        text, bent = draw_text(index)
        return separate(text), bent

    return draw_tokens


def make_separator(spacing: Spacing) -> Callable[[str], str]:
    """Join marked tokens, apart where two words meet or where a lexer would read on past a token's end."""
    mark, separator = spacing.mark, spacing.separator
    rivals = {first: [re.compile(each).match for each in found] for first, found in spacing.rivals.items()}

    def separate(marked: str) -> str:
        tokens = [token for token in marked.split(mark) if token]
        joined = "".join(tokens)
        text, start = "", 0
        for token in tokens[:-1]:
            end = start + len(token)
            text += token
            if token[-1].isalnum() and joined[end].isalnum():
                text += separator
            elif joined[end] != separator:
                for match in rivals.get(token[0], ()):
                    found = match(joined, start)
                    if found and found.end() > end:
                        text += separator
                        break
            start = end
        return text + joined[start:]

    return separate
