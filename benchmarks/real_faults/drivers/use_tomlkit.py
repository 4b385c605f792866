"""Read a TOML document with tomlkit, edit it as a tool would, and write its data out afresh."""

import tomlkit


def answer(text):
    document = tomlkit.parse(text)
    data, unchanged = document.unwrap(), document.as_string()
    tables = [value for value in document.values() if isinstance(value, dict)]
    for table in document, *tables[:1]:
        for value in table.values():
            if isinstance(value, tomlkit.items.Array):
                value.append("added")
                del value[0]
        keys = list(table)
        table["added"] = {"key": 1}
        if len(keys) > 1:
            table[keys[0]] = "changed"
            del table[keys[1]]
    return repr(data), unchanged, document.as_string(), tomlkit.dumps(data)
