"""Convert HTML with html2text, with the settings that the first line of a request names."""

import html2text

SETTINGS = {
    "default": {},
    "plain": {"ignore_links": True, "images_to_alt": True, "ignore_tables": True, "unicode_snob": True},
    "rich": {"inline_links": False, "pad_tables": True, "wrap_list_items": True, "escape_snob": True},
}


def answer(request):
    settings, _, text = request.partition("\n")
    converter = html2text.HTML2Text()
    vars(converter).update(SETTINGS[settings])
    return converter.handle(text)
