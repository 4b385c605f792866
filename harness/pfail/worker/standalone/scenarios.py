"""The surroundings of a test that takes a service through some steps."""

import collections.abc
import json
import typing


class Database:
    """`ask` runs a query, and gives its rows."""

    def __init__(self, ask: collections.abc.Callable[[str], typing.Any]) -> None:
        self.ask = ask

    def values(self, table: str, column: str, **where: object) -> list[str | None]:
        """A column's values in the rows that match, as text and sorted."""
        tests = (
            "CAST(\"{}\" AS text) = '{}'".format(name, str(value).replace("'", "''"))
            for name, value in where.items()
        )
        table = ".".join(f'"{part}"' for part in table.split("."))
        rows = self.ask(
            f'SELECT CAST("{column}" AS text) FROM {table} WHERE {" AND ".join(tests) or "1 = 1"}'
        )
        return sorted((row[0] for row in rows), key=json.dumps)


def give_password(name: str, password: str) -> None:
    """For a user of Django's who is in the database from the start."""
    models = __import__("django.contrib.auth").contrib.auth.get_user_model()
    for user in models.objects.filter(**{models.USERNAME_FIELD: name}):
        user.set_password(password)
        user.save()
