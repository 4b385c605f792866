"""What `pfail write-tests` asks of a service. Each function is given the service, and returns JSON."""

import json
import re
from collections.abc import Sequence
from typing import Any

from pfail.worker.databases.records import Front
from pfail.worker.services.script import Turn
from pfail.worker.services.service import Service
from pfail.worker.standalone.scenarios import Database, give_password
from pfail.worker.standalone.web import Response


def contents(service: Service, most_rows: int) -> str:
    assert service.database
    service.database.call(Front.begin, 0, 1.0)
    return json.dumps(service.database.call(Front.contents, most_rows))


class _Api:
    """Each step is a second after the last, and has randomness of its own."""

    def __init__(self, service: Service, instant: float) -> None:
        self._service, self._instant = service, instant
        self.statuses: list[int] = []

    def send(self, method: str, url: str, **more: Any) -> Response:
        service, self._instant = self._service, self._instant + 1
        earlier, turn = service.provider.requests, Turn(self._instant, replies=service.provider.replies)
        with service.call_at(None, turn, seed=round(self._instant)):
            response = service.send(method, url, more)
        service.provider.requests[:0] = earlier
        self.statuses.append(response.status)
        return response


def play(service: Service, source: str, updates: Sequence[str], instant: float, facts: Sequence[str]) -> str:
    """Run a scenario from the snapshot, once the statements of `updates` have changed that.

    Give its steps' statuses, what its last step did, the tables that it used, and the value of each fact.
    """
    line, api = service.database, _Api(service, instant)
    with service.call_at(0, Turn(instant), seed=round(instant)):
        for statement in updates if line else ():
            assert line
            line.call(Front.ask, statement)
    database = Database(lambda query: line and line.call(Front.ask, query))
    names: dict[str, Any] = {"api": api, "provider": service.provider, "database": database}
    exec(source, names := names | {"re": re, "give_password": give_password})
    found = {"statuses": api.statuses, "tables": line.call(Front.tables_used) if line else []}
    found |= {"rows": service.ended.rows, "requests": service.provider.requests}
    response: Response = names["response"]
    last = {"headers": response.headers, "text": response.text[:100_000]}
    return json.dumps({**found, **last, "values": [_value(fact, names) for fact in facts]}, default=str)


def _value(source: str, names: dict[str, Any]) -> str | None:
    try:
        return repr(eval(source, names))
    except Exception:
        return None
