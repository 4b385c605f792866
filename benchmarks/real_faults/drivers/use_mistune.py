"""Render Markdown with mistune, with the settings that the first line of a request names."""

import mistune
from mistune.renderers.markdown import MarkdownRenderer

EXTENSIONS = ["footnotes", "def_list", "abbr", "task_lists", "math", "mark", "superscript", "spoiler"]
RENDERERS = {
    "commonmark": mistune.create_markdown(renderer=MarkdownRenderer()),
    "tables": mistune.create_markdown(escape=False, plugins=["table", "strikethrough", "speedup"]),
    "typographer": mistune.create_markdown(escape=False, plugins=["table", *EXTENSIONS]),
    "chat": mistune.create_markdown(hard_wrap=True, plugins=["url", "strikethrough"]),
}


def answer(request):
    settings, _, text = request.partition("\n")
    return RENDERERS[settings](text)
