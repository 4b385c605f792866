"""Many connections' transactions, inside the one transaction of a front.

Each is a savepoint. When another connection takes its turn, an open transaction is *parked*: its changes are
read from the log and rolled back, to be redone at its next statement. So, as under READ COMMITTED, neither
sees what the other has not committed, and one's rollback does not undo the other's commit.
"""

import re
from contextlib import suppress
from dataclasses import dataclass, field

from pfail.worker.databases.changes import MARK, Change, Log
from pfail.worker.databases.wire import Backend, SqlError

_DEFERRABLE = """
    SELECT DISTINCT format('%s.%I', connamespace::regnamespace, conname), condeferred
    FROM pg_constraint WHERE condeferrable
"""
SAVEPOINT = re.compile(
    r"(savepoint|release|rollback)(?:\s+(?:work|transaction|to|savepoint)\b)*\s+(?!(?:work|transaction)$)(\S+)$",
    re.IGNORECASE,
)
_SETTING = re.compile(r"(?:re)?set\s+(?!constraints)|select\s+(?:pg_catalog\.)?set_config\b", re.IGNORECASE)
_LOCAL = re.compile(r"set\s+local\b|select\b.*(true\s*\)|\$\d)", re.IGNORECASE | re.DOTALL)
_OWN = "pfail_transaction"


@dataclass(eq=False)
class Session:
    """One connection. `savepoints` pairs each name with the log's mark, and begins with the transaction's
    own.

    `settings` are the statements that have set something for good. `parked` has each savepoint's changes.
    """

    settings: list[str] = field(default_factory=list)
    savepoints: list[tuple[str, int]] = field(default_factory=list)
    parked: list[list[Change]] = field(default_factory=list)
    is_explicit: bool = False
    has_failed: bool = False

    @property
    def status(self) -> bytes:
        return b"E" if self.has_failed else b"T" if self.savepoints else b"I"


class Transactions:
    def __init__(self, backend: Backend, log: Log) -> None:
        self._backend, self._log = backend, log
        self._active: Session | None = None
        self._settings: list[str] | None = []
        """Those now in force, if that is known."""
        self.survey()

    def survey(self) -> None:
        constraints = self._backend.query(_DEFERRABLE)
        deferred = [name for name, is_deferred in constraints if is_deferred == "t"]
        names = "ALL" if len(deferred) == len(constraints) else ", ".join(deferred)
        self._check = f"SET CONSTRAINTS ALL IMMEDIATE; SET CONSTRAINTS {names} DEFERRED;" if deferred else ""

    def enter(self, session: Session) -> None:
        """Before any statement of the session's. One outside a transaction gets its own."""
        if self._active is not session:
            self.park()
            self._active = session
        if not session.savepoints or session.parked:
            self._set(session.settings)
        if not session.savepoints:
            session.savepoints = [self._savepoint(_OWN)]
        elif session.parked:
            self._resume(session)

    def note(self, session: Session, sql: str) -> None:
        """After a statement that has succeeded."""
        if found := SAVEPOINT.match(sql):
            verb, name, names = found[1].lower(), found[2], [each for each, _ in session.savepoints]
            if verb == "savepoint":
                session.savepoints.append((name, int(self._backend.query(MARK)[0][0])))
            elif name in names:
                del session.savepoints[len(names) - names[::-1].index(name) - (verb == "release") :]
            session.has_failed = False
        elif _SETTING.match(sql):
            self._settings = None
            if not _LOCAL.match(sql):
                session.settings = [*(each for each in session.settings if each != sql), sql]

    def is_noted(self, sql: str) -> bool:
        return bool(SAVEPOINT.match(sql) or _SETTING.match(sql))

    def finish(self, session: Session, *, commits: bool) -> None:
        """Raises SqlError if a deferred constraint is broken, as a commit would."""
        commits = commits and not session.has_failed
        if commits and session.savepoints:
            self.enter(session)
        is_open = session.savepoints and not session.parked
        session.savepoints, session.parked, session.is_explicit, session.has_failed = [], [], False, False
        if is_open:
            try:
                self._backend.query(f"{self._check if commits else f'ROLLBACK TO {_OWN};'} RELEASE {_OWN}")
            except SqlError:
                self._backend.query(f"ROLLBACK TO {_OWN}; RELEASE {_OWN}")
                raise

    def park(self) -> None:
        session, self._active = self._active, None
        if session and session.savepoints and not session.parked:
            if session.has_failed:
                self._backend.query(f"ROLLBACK TO {session.savepoints[-1][0]}")
            marks = [mark for _, mark in session.savepoints]
            session.parked = [[] for _ in marks]
            for change in self._log.since(marks[0]):
                session.parked[sum(int(change.number) > mark for mark in marks) - 1].append(change)
            self._backend.query(f"ROLLBACK TO {_OWN}; RELEASE {_OWN}")

    def reset(self) -> None:
        """Before pfail's own statements, which may roll settings back."""
        self.park()
        self._set([])

    def _set(self, settings: list[str]) -> None:
        if self._settings != settings:
            self._backend.query(";".join(["RESET ROLE", "RESET ALL"]))
            for statement in settings:
                self._backend.query(f"SAVEPOINT {_OWN}")
                try:
                    self._backend.query(f"{statement}; RELEASE {_OWN}")
                except SqlError:  # Only the live server knows of it.
                    self._backend.query(f"ROLLBACK TO {_OWN}; RELEASE {_OWN}")
            self._settings = settings

    def _savepoint(self, name: str) -> tuple[str, int]:
        return name, int(self._backend.query(f"SAVEPOINT {name}; {MARK}")[0][0])

    def _resume(self, session: Session) -> None:
        parked, session.parked = session.parked, []
        try:
            for at, changes in enumerate(parked):
                session.savepoints[at] = self._savepoint(session.savepoints[at][0])
                self._log.redo(changes, is_quiet=False)
        except SqlError:  # Another has taken its key meanwhile.
            del session.savepoints[at + 1 :]
            session.has_failed = True
        if session.has_failed:
            with suppress(SqlError):
                self._backend.query("SELECT 1 / 0")
