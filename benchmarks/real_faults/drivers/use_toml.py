"""Read a TOML document with toml, and write its data out again."""

import json
import re

import toml


def answer(text):
    try:
        data = toml.loads(text)
    except ValueError as error:  # Its message may quote an object with its address.
        raise ValueError(re.sub(r" at 0x\w+", "", f"{type(error).__name__}: {error}")) from None
    return json.dumps(data, default=lambda moment: moment.isoformat()), toml.dumps(data)
