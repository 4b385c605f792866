import secrets
import sqlite3


def add(word):
    with sqlite3.connect("words.db") as database:
        database.execute("INSERT INTO words VALUES (?, ?)", [word.lower(), secrets.token_hex(4)])
    return len(word) > 1
