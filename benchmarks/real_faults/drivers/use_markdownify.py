"""Convert HTML with markdownify, with the settings that the first line of a request names."""

import warnings

from markdownify import markdownify

SETTINGS = {
    "default": {},
    "plain": {"strip": ["a", "img"], "wrap": True},
    "rich": {
        "heading_style": "atx",
        "escape_misc": True,
        "newline_style": "backslash",
        "sub_symbol": "<sub>",
    },
}

warnings.simplefilter("ignore")


def answer(request):
    settings, _, text = request.partition("\n")
    return markdownify(text, **SETTINGS[settings])
