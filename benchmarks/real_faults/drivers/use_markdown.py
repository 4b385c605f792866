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
# Extensions are imported here and not named, which would have each input search the installed packages.
MODULES = {
    name: importlib.import_module(f"markdown.extensions.{name}")
    for names in EXTENSIONS.values()
    for name in names
}


def answer(request):
    settings, _, text = request.partition("\n")
    extensions = [MODULES[name].makeExtension() for name in EXTENSIONS[settings]]
    return markdown.markdown(text, extensions=extensions)
