"""Stands in for an evening's use: it serves the box office and a provider of text messages, and visits."""

import json
import logging
import os
import random
import threading
from http.client import HTTPConnection

from werkzeug.serving import make_server
from werkzeug.wrappers import Response


def serve(app):
    server = make_server("127.0.0.1", 0, app)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    return server.port


def send(method, path, token="", **body):
    connection = HTTPConnection("127.0.0.1", port)
    headers = {"Content-Type": "application/json", **({"Authorization": f"Bearer {token}"} if token else {})}
    connection.request(method, path, json.dumps(body), headers)
    return json.loads(connection.getresponse().read() or "{}")


logging.getLogger("werkzeug").setLevel(logging.ERROR)
os.environ["TEXTS_URL"] = f"http://127.0.0.1:{serve(Response('sent'))}"
port, rng = serve(__import__("boxoffice").app), random.Random(1)
for number in range(10):
    token = send("POST", "/members", phone=f"555-01{number:02}")["token"]
    for _ in range(rng.choice([1, 2])):
        booking = send("POST", "/bookings", token, show=rng.choice([1, 2]), seats=rng.choice([1, 2, 2, 4]))
        if "id" in booking and rng.random() < 0.3:
            send("DELETE", f"/bookings/{booking['id']}", token)
