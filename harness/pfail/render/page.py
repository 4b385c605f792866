"""Passages as a page: one HTML file, readable offline, in which users' text stays text.

Templates are autoescaped. Should markup slip through all the same, the page's content-security policy lets no
script run but our own, and lets nothing be fetched.
"""

import base64
import hashlib
import re
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from pathlib import Path

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from pfail.render import numbers, passages
from pfail.render.characters import visible
from pfail.render.files import write_atomically
from pfail.render.passages import Html, Page, Picture
from pfail.text import shared_length
from pfail.version import __version__

_FORMATS = ("number", "fixed", "percent", "p_value", "p_equals", "interval", "plural")
_CONTEXT = 160


def write_page(page: Page, path: Path) -> None:
    write_atomically(path, visible(_environment().get_template("page.html").render(page=page)))


def fragment(template: str, /, **context: object) -> Html:
    """A part that passages cannot express, from a template such as `run/templates/faults.html`.

    The template may `import "passages.html"` to show passages within itself.
    """
    return Html(Markup(_environment().get_template(template).render(context)))


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=ChoiceLoader([PackageLoader("pfail.render"), PackageLoader("pfail", "analyses")]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    # Jinja's own `count` is a length, so ours goes by another name.
    environment.filters.update({name: getattr(numbers, name) for name in _FORMATS}, thousands=numbers.count)
    environment.filters.update(svg=_svg, contrasted=_contrasted, prose=_prose)
    environment.tests["passage"] = lambda value, kind: isinstance(value, getattr(passages, kind))
    folder = files("pfail.render") / "templates"
    script = (folder / "page.js").read_text(encoding="utf-8")
    environment.globals.update(
        version=__version__,
        style=Markup((folder / "page.css").read_text(encoding="utf-8")),
        script=Markup(script),
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    return environment


def _prose(text: str) -> Markup:
    """What a sentence has between backticks is code."""
    parts = re.split(r"`([^`]+)`", text)
    return Markup("").join(
        Markup("<code>%s</code>") % part if at % 2 else part for at, part in enumerate(parts)
    )


def _svg(picture: Picture) -> Markup:
    from pfail.render.figures import inline_svg  # A page without figures need not wait for Matplotlib.

    return inline_svg(picture.figure, f"figure-{picture.name}", picture.description or picture.caption)


def _contrasted(outcomes: Mapping[str, str]) -> list[tuple[str, str, str, str]]:
    """Each title, with its text before, within and after the stretch in which it differs from the other."""
    texts = list(outcomes.values())
    if len(set(texts)) != len(texts) or len(texts) != 2:  # Equal texts differ past what the store keeps.
        return [(title, text, "", "") for title, text in outcomes.items()]
    start = shared_length(*texts)
    tail = shared_length(*(text[start:][::-1] for text in texts))
    parts = []
    for title, text in outcomes.items():
        end = len(text) - tail
        before = ("…" if start > _CONTEXT else "") + text[max(0, start - _CONTEXT) : start]
        parts.append(
            (title, before, text[start:end], text[end : end + _CONTEXT] + ("…" if tail > _CONTEXT else ""))
        )
    return parts
