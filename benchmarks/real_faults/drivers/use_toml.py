"""Read a TOML document with toml, and write its data out again."""

import json

import toml


def answer(text):
    data = toml.loads(text)
    return json.dumps(data, default=lambda moment: moment.isoformat()), toml.dumps(data)
