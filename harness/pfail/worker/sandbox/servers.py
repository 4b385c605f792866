"""Servers: what they are called, and which of them a build may reach.

A server's name is HOST:PORT, unix:PATH, or unix:@NAME for a Unix socket that has no file.
"""

import os
import re
import socket
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from typing import NamedTuple

from pfail.errors import InputError
from pfail.worker.sandbox.project_files import is_within

UNIX = "unix:"
_NAME = re.compile(r"unix:[/@].*|(\[[\da-fA-F:.]+\]|[\w.-]+):\d{1,5}")
_NAME_SERVICES = (
    "/run/nscd",
    "/var/run/nscd",
    "/run/systemd/userdb",
    "/run/systemd/resolve",
    "/run/avahi-daemon",
    "/var/lib/sss/pipes/nss",
)
"""Where the C library asks for the names of hosts and users."""


class ServerRights(NamedTuple):
    """Which servers a process may reach, besides its own. `who` begins a sentence about the process.

    `granted` has servers and paths. Unless it is `offline`, it may also reach those of `known`, or any if
    that is None.
    """

    who: str
    offline: bool
    granted: tuple[str, ...] = ()
    known: frozenset[str] | None = None

    def grants(self, server: str) -> bool:
        """Offline, a folder that is granted for its files does not open the sockets in it."""
        path = server.removeprefix(UNIX)
        if path.startswith("/") and not self.offline and is_within(path, self.granted):
            return True
        return _is_among(server, self.granted) or _looks_up_names(server)

    def admits(self, server: str) -> bool:
        """For a live server that is not granted. Offline this raises the error that ends the run."""
        if self.offline:
            raise self.refusal(server)
        return self.known is None or _is_among(server, self.known)

    def refusal(self, server: str) -> InputError:
        name = shown(server)
        return InputError(
            f"{self.who} connects to {name}, and the study is offline, so pfail stopped before anything was "
            "sent. pfail repeats each input many times, with faults, and cannot undo what a server does. "
            "Replace the client with a fake in the function that the study calls, or point it at a server "
            f'that may be spoilt and name that under [subject], as in allow = ["{name}"]. With offline = '
            "false, builds reach the servers that the oracle uses, and are refused all others."
        )


def is_server(text: str) -> bool:
    return bool(_NAME.fullmatch(text))


def name_of(host: str, port: int) -> str:
    host = host.removeprefix("::ffff:") if "." in host else host
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def host_and_port(server: str) -> tuple[str, int]:
    host, _, port = server.rpartition(":")
    return host.strip("[]"), int(port)


def shown(server: str) -> str:
    return server.removeprefix(UNIX) if server.startswith(f"{UNIX}/") else server


def ports_of(names: Iterable[str]) -> set[int]:
    return {host_and_port(name)[1] for name in names if _has_port(name)}


def _has_port(name: str) -> bool:
    return is_server(name) and not name.startswith(UNIX)


def _is_among(server: str, names: Iterable[str]) -> bool:
    if server in names or shown(server) in names:
        return True
    if not _has_port(server):
        return False
    port = host_and_port(server)[1]
    rivals = [name for name in names if _has_port(name) and host_and_port(name)[1] == port]
    return any(not _addresses(server).isdisjoint(_addresses(name)) for name in rivals)


def _addresses(server: str) -> set[str]:
    """Looked up anew each time, since a host's addresses change."""
    with suppress(OSError, UnicodeError):
        found = socket.getaddrinfo(*host_and_port(server), type=socket.SOCK_STREAM)
        return {name_of(str(address[0]), int(address[1])) for *_, address in found}
    return set()


def _looks_up_names(server: str) -> bool:
    """Such a question changes nothing, and without its answer the real server could not be named.

    The C library also connects to port 0, where nothing can listen, to sort the addresses that it has found.
    """
    return server.endswith(":0") or server in _resolvers() or is_within(shown(server), _NAME_SERVICES)


@cache
def _resolvers() -> set[str]:
    hosts = []
    if os.access("/etc/resolv.conf", os.R_OK):
        with open("/etc/resolv.conf", errors="replace") as settings:
            hosts = re.findall(r"(?m)^nameserver\s+([^\s%]+)", settings.read())
    return {name_of(host, 53) for host in hosts or ["127.0.0.1"]}
