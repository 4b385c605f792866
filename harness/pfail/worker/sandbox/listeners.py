"""Who listens at an address, as Linux's /proc tells. A server that a build started itself is not live."""

import os
import socket
import struct
from collections.abc import Iterator
from contextlib import suppress
from enum import Enum

from pfail.worker.sandbox.servers import UNIX, host_and_port, name_of

_LISTENING = "0A"
_THIS_MACHINE = {"0.0.0.0": "127.0.0.1", "::": "::1"}


class Listener(Enum):
    NOBODY = 0
    OWN = 1
    LIVE = 2


class Listeners:
    """Knows the servers of this process's descendants from all others."""

    def __init__(self) -> None:
        self._live: set[tuple[str, str]] = set()
        self._own: dict[tuple[str, str], tuple[str, str]] = {}
        """For each server a descriptor's path and what it is open on, which is quick to check again."""

    def at(self, server: str, protocol: str, caller: int) -> Listener:
        """`protocol` is tcp, udp or another. The process `caller` is searched first."""
        key = server, protocol
        if key in self._live:
            return Listener.LIVE
        if key in self._own and _target(self._own[key][0]) == self._own[key][1]:
            return Listener.OWN
        sockets = {f"socket:[{inode}]" for inode in _inodes(server, protocol)}
        if not sockets and _is_in_sight(server, protocol):
            return Listener.NOBODY
        for path in _descriptors(caller) if sockets else ():
            if (target := _target(path)) in sockets:
                self._own[key] = path, target
                return Listener.OWN
        if not sockets.issubset(f"socket:[{inode}]" for inode in _inodes(server, protocol)):
            return self.at(server, protocol, caller)  # It was closed during the search.
        self._live.add(key)
        return Listener.LIVE


def descendants() -> list[int]:
    children: dict[int, list[int]] = {}
    for name in filter(str.isdigit, os.listdir("/proc")):
        with suppress(OSError, IndexError), open(f"/proc/{name}/stat", "rb", buffering=0) as file:
            children.setdefault(int(file.read().rpartition(b")")[2].split()[1]), []).append(int(name))
    found = [os.getpid()]
    for pid in found:
        found += children.pop(pid, ())
    return found[1:]


def _descriptors(first: int) -> Iterator[str]:
    def of(pid: int) -> Iterator[str]:
        with suppress(OSError):
            yield from (f"/proc/{pid}/fd/{name}" for name in os.listdir(f"/proc/{pid}/fd"))

    yield from of(first)
    for pid in descendants():
        yield from of(pid)


def _target(descriptor: str) -> str:
    try:
        return os.readlink(descriptor)
    except OSError:
        return ""


def _is_in_sight(server: str, protocol: str) -> bool:
    """Whether a listener would be in this machine's tables. A socket's file may lead into a container."""
    if server.startswith(f"{UNIX}/"):
        return not os.path.exists(server.removeprefix(UNIX))
    if server.startswith(UNIX):
        return True
    return protocol in ("tcp", "udp") and _is_loopback(host_and_port(server)[0])


def _is_loopback(host: str) -> bool:
    return host.startswith("127.") or host == "::1" or host in _THIS_MACHINE


def _is_local(host: str) -> bool:
    """Only to an address of this machine does a packet leave from that same address."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    with suppress(OSError), socket.socket(family, socket.SOCK_DGRAM) as probe:
        probe.connect((host, 9))  # This sends nothing.
        return bool(probe.getsockname()[0] == host)
    return False


def _inodes(server: str, protocol: str) -> Iterator[str]:
    if server.startswith(UNIX):
        name = server.removeprefix(UNIX)
        for row in _rows("unix", 7):
            if len(row) > 7 and name in (row[7], row[7].startswith("/") and os.path.realpath(row[7])):
                yield row[6]
    elif protocol in ("tcp", "udp"):
        host, port = host_and_port(server)
        if not (_is_loopback(host) or _is_local(host)):
            return
        hosts = (
            [_THIS_MACHINE.get(host, host), "::"]
            if ":" in host
            else [_THIS_MACHINE.get(host, host), "::", "0.0.0.0"]
        )
        names = {name_of(each, port) for each in hosts}
        for row in (*_rows(protocol), *_rows(f"{protocol}6")):
            if (protocol == "udp" or row[3] == _LISTENING) and _local_name(row[1]) in names:
                yield row[9]


def _rows(table: str, most_splits: int = -1) -> list[list[str]]:
    try:
        with open(f"/proc/net/{table}", "rb") as file:
            return [os.fsdecode(line).rstrip("\n").split(None, most_splits) for line in file][1:]
    except FileNotFoundError:  # The system has no IPv6.
        return []


def _local_name(text: str) -> str:
    """The tables give an address as 32-bit numbers in hexadecimal."""
    host, _, port = text.partition(":")
    packed = b"".join(struct.pack("I", int(host[at : at + 8], 16)) for at in range(0, len(host), 8))
    family = socket.AF_INET if len(packed) == 4 else socket.AF_INET6
    return name_of(socket.inet_ntop(family, packed), int(port, 16))
