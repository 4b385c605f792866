"""What the audit hook does about Python's own connections.

Under the warden that is little: it names a host before its name is looked up, and narrows a faulty build's
servers to those of the present input. Where there is no warden, it is the only guard.
"""

import errno
import os
import socket
import sys
from _thread import get_ident
from collections.abc import Callable, Collection
from contextlib import suppress
from typing import Any
from weakref import WeakSet

from pfail.errors import InputError
from pfail.worker.sandbox import warden
from pfail.worker.sandbox.project_files import is_within
from pfail.worker.sandbox.servers import UNIX, ServerRights, name_of, shown

EVENTS = ("socket.connect", "socket.sendto", "socket.sendmsg", "socket.bind", "socket.getaddrinfo")
_THIS_MACHINE = ("", "localhost", "0.0.0.0", "127.0.0.1", "::", "::1")


class Refused(Exception):
    """Holds the arguments of the PermissionError that the build is to get."""


class Connections:
    """Unix sockets in the folders of `own` are the build's."""

    def __init__(self, reach: ServerRights, watch: warden.Watch | None, own: Collection[str] = ()) -> None:
        self._reach = reach
        self._watch = watch
        self._own = own
        self._bound: WeakSet[socket.socket] = WeakSet()
        self._reached: set[str] = set()

    def has_news(self) -> bool:
        return self._watch.has_news() if self._watch else bool(self._reached)

    def take_servers(self) -> set[str]:
        """The live servers reached since the last call, but for those that are granted by name."""
        reached, self._reached = self._reached, set()
        return self._watch.take_servers() if self._watch else reached

    def handle(self, event: str, arguments: Any, permitted: Collection[str] = ()) -> None:
        """Raises `Refused`, or offline the error that ends the run."""
        reach = self._reach
        if event == "socket.getaddrinfo":
            self._looking_up(*arguments[:2])
        elif event == "socket.bind":
            if isinstance(arguments[0], socket.socket):
                self._bound.add(arguments[0])
        elif server := _server(arguments[1]):
            is_known = reach.known is not None and server in reach.known
            is_judged = not (self._watch or self._is_own(server, arguments[1]))
            if not (is_known or is_judged) or reach.grants(server):
                return
            if not reach.admits(server) or (is_known and server not in permitted):
                words = "pfail lets a faulty build connect only where the oracle does, or allow"
                raise Refused(errno.EACCES, words, shown(server))
            self._reached.add(server)

    def _looking_up(self, host: Any, service: Any) -> None:
        """Whoever looks up a host with a port is about to connect there."""
        if not (self._reach.offline and host and service):
            return
        host, service = (
            os.fsdecode(part) if isinstance(part, bytes) else str(part) for part in (host, service)
        )
        is_address = ":" in host or host.replace(".", "").isdigit()
        if is_address or host in (*_THIS_MACHINE, socket.gethostname()) or host.endswith(".localhost"):
            return
        with suppress(OSError):
            server = name_of(host, int(service) if service.isdigit() else socket.getservbyname(service))
            if not self._reach.grants(server):
                raise self._reach.refusal(server)

    def _is_own(self, server: str, address: Any) -> bool:
        if is_within(shown(server), self._own):
            return True
        for bound in list(self._bound):
            with suppress(OSError):
                name = bound.getsockname()
                is_here = isinstance(address, tuple) and address[0] in _THIS_MACHINE
                if _server(name) == server or (is_here and name[1:2] == address[1:2]):
                    return True
        return False


def keep_offline(reach: ServerRights, stop: Callable[[Exception], object]) -> None:
    """Bind a process that has no gate, and all that it starts. `stop` is to end it."""
    connections = Connections(reach, warden.watch(reach))

    busy: set[int] = set()

    def hook(event: str, arguments: Any) -> None:
        if event in EVENTS and get_ident() not in busy:
            busy.add(get_ident())
            try:
                connections.handle(event, arguments)
            except InputError as error:
                stop(error)
                raise PermissionError(errno.EACCES, str(error)) from None
            finally:
                busy.discard(get_ident())

    sys.addaudithook(hook)


def _server(address: Any) -> str | None:
    if isinstance(address, tuple) and len(address) >= 2 and isinstance(address[1], int):
        host = os.fsdecode(address[0]) if isinstance(address[0], bytes) else address[0]
        return name_of(host or "0.0.0.0", address[1]) if isinstance(host, str) else None
    if isinstance(address, str | bytes) and (name := os.fsdecode(address)):
        return UNIX + (name.replace("\0", "@") if "\0" in name else os.path.realpath(name))
    return None
