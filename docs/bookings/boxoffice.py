"""A box office: members join, book seats and cancel. Each booking is confirmed by a text message."""

import json
import os
import secrets
import urllib.request

from flask import Flask, abort, request
from sqlalchemy import Column, ForeignKey, Integer, MetaData, String, Table, create_engine, select

TEXTS = os.environ.get("TEXTS_URL", "http://127.0.0.1:8901")
engine = create_engine(os.environ.get("DATABASE_URL", "sqlite:///bookings.db"))
tables = MetaData()
shows = Table(
    "shows",
    tables,
    Column("id", Integer, primary_key=True),
    Column("cents", Integer),
    Column("free", Integer),
)
members = Table(
    "members",
    tables,
    Column("id", Integer, primary_key=True),
    Column("phone", String),
    Column("token", String),
)
bookings = Table(
    "bookings",
    tables,
    Column("id", Integer, primary_key=True),
    Column("member", ForeignKey("members.id")),
    Column("show", ForeignKey("shows.id")),
    Column("seats", Integer),
)
tables.create_all(engine)
with engine.begin() as database:
    if not database.execute(select(shows)).first():
        database.execute(shows.insert(), [{"cents": 1800, "free": 40}, {"cents": 2500, "free": 9}])
app = Flask(__name__)


def one(database, table, **where):
    return database.execute(select(table).filter_by(**where)).first() or abort(404)


def member_of(database):
    return one(database, members, token=request.headers["Authorization"].removeprefix("Bearer "))


def price(cents, seats):
    return cents * seats * (90 if seats >= 4 else 100) // 100


@app.post("/members")
def join():
    token = secrets.token_hex(16)
    with engine.begin() as database:
        database.execute(members.insert().values(phone=request.json["phone"], token=token))
    return {"token": token}, 201


@app.post("/bookings")
def book():
    with engine.begin() as database:
        member, show = member_of(database), one(database, shows, id=request.json["show"])
        if (seats := request.json["seats"]) > show.free:
            return {"error": "sold out"}, 409
        database.execute(shows.update().filter_by(id=show.id).values(free=show.free - seats))
        added = database.execute(bookings.insert().values(member=member.id, show=show.id, seats=seats))
    text = {"to": member.phone, "text": f"{seats} seats, {price(show.cents, seats)} cents"}
    urllib.request.urlopen(f"{TEXTS}/texts", json.dumps(text).encode(), timeout=5).read()
    return {"id": added.inserted_primary_key.id}, 201


@app.delete("/bookings/<int:number>")
def cancel(number):
    with engine.begin() as database:
        booking = one(database, bookings, id=number, member=member_of(database).id)
        database.execute(bookings.delete().filter_by(id=number))
        database.execute(shows.update().filter_by(id=booking.show).values(free=shows.c.free + booking.seats))
    return "", 204
