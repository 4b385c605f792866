"""Render Markdown with Python-Markdown, with the settings that the first line of a request names."""

import importlib

import markdown

EXTRA = ["fenced_code", "footnotes", "attr_list", "def_list", "tables", "abbr", "md_in_html"]
EXTENSIONS = {
    "commonmark": ["fenced_code"],
    "tables": [*EXTRA, "toc", "admonition"],
    "typographer": [*EXTRA, "smarty", "toc", "wikilinks", "meta"],
    "chat": ["fenced_code", "nl2br", "sane_lists"],
}


def answer(request):
    settings, _, text = request.partition("\n")
    # Full names, since the short ones need the package to be installed.
    return markdown.markdown(
        text, extensions=[f"markdown.extensions.{name}" for name in EXTENSIONS[settings]]
    )


# Extensions are imported on first use. With that done here, an input leaves nothing behind.
for names in EXTENSIONS.values():
    for name in names:
        importlib.import_module(f"markdown.extensions.{name}")
