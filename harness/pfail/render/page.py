"""A page: one HTML file, readable offline, in which users' text stays text.

Templates are autoescaped. Should markup slip through all the same, the page's content-security policy lets no
script run but our own, and lets nothing be fetched.
"""

import base64
import hashlib
import re
from functools import cache
from importlib.resources import files

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from pfail.render import numbers
from pfail.version import __version__

_FORMATS = ("number", "fixed", "percent", "p_value", "p_equals", "interval", "plural")
_INVISIBLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def visible(text: str) -> str:
    """Spell out the characters that a browser would drop or obey, such as NUL and changes of direction."""
    return _INVISIBLE.sub(lambda match: ascii(match[0])[1:-1], text)


def render_page(template: str, /, **context: object) -> str:
    """Render a template that extends base.html. Name it by its path: `growth/templates/growth.html`."""
    return visible(_environment().get_template(template).render(context))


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
    folder = files("pfail.render") / "templates"
    script = (folder / "page.js").read_text(encoding="utf-8")
    environment.globals.update(
        version=__version__,
        style=Markup((folder / "page.css").read_text(encoding="utf-8")),
        script=Markup(script),
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    return environment
