"""The system calls that name a server, and the warden's answer to each."""

import errno
import os
import socket
import struct
from collections.abc import Callable, Iterator

from pfail.worker.sandbox.listeners import Listener, Listeners
from pfail.worker.sandbox.seccomp import ALLOW, ASK, EQUALS, LACKING, Rule, SystemCall, argument, number
from pfail.worker.sandbox.servers import UNIX, ServerRights, name_of

OWN_MESSAGE = 0x4804
"""Flags that mean nothing together on a Unix socket.

They mark the message that takes a filter to the warden.
"""
_CONNECT, _SEND_TO, _SEND_MESSAGE, _SEND_MESSAGES = map(number, (42, 44, 46, 307), (203, 206, 211, 269))
_SET_UP_RING = 425
_MESSAGE_BYTES, _MOST_MESSAGES, _MOST_ADDRESS_BYTES = 64, 1024, 128
_NETLINK, _ALGORITHMS = 16, 38
_OF_THE_KERNEL = (socket.AF_UNSPEC, _NETLINK, _ALGORITHMS)


class SocketCalls:
    """`report` is told of each live server that is reached without a grant."""

    numbers = frozenset({_CONNECT, _SEND_TO, _SEND_MESSAGE, _SEND_MESSAGES})

    def __init__(self, reach: ServerRights, report: Callable[[str], None]) -> None:
        self._reach = reach
        self._report = report
        self._listeners = Listeners()
        self._is_free = reach.known is None and not reach.offline

    @staticmethod
    def rules() -> dict[int | None, list[Rule]]:
        """io_uring would connect without a system call. Its users do without it where it is lacking."""
        no_address = [argument(4, EQUALS, 0), argument(4, EQUALS, 0, high=True)]
        return {
            _CONNECT: [Rule((), ASK)],
            _SEND_TO: [Rule(no_address, ALLOW), Rule((), ASK)],
            _SEND_MESSAGE: [Rule([argument(2, EQUALS, OWN_MESSAGE)], ALLOW), Rule((), ASK)],
            _SEND_MESSAGES: [Rule((), ASK)],
            _SET_UP_RING: [Rule((), LACKING)],
        }

    def answer(self, call: SystemCall) -> None:
        try:
            servers = {_server(call, address) for address in _addresses(call)}
            codes = [self._error_for(call, server) for server in servers if server]
        except OSError as error:  # What cannot be read cannot be judged.
            codes = [0 if self._is_free else error.errno or errno.EACCES]
        if any(codes):
            call.fail(max(codes))
        else:
            call.proceed()

    def _error_for(self, call: SystemCall, server: str) -> int:
        if self._reach.grants(server):
            return 0
        kind = os.getxattr(f"/proc/{call.pid}/fd/{call.descriptor(0)}", "system.sockprotoname")
        protocol = kind.rstrip(b"\0").decode().lower().removesuffix("v6").removeprefix("mp")
        listener = self._listeners.at(server, protocol, call.pid)
        if listener is Listener.LIVE:
            if not self._reach.admits(server):
                return errno.EACCES
            self._report(server)
        elif listener is Listener.NOBODY and protocol == "tcp" and not self._is_free:
            return errno.ECONNREFUSED  # A firewall's rule might take it to a server all the same.
        return 0


def _addresses(call: SystemCall) -> Iterator[bytes]:
    arguments = call.arguments
    if call.number in (_CONNECT, _SEND_TO):
        spans = [arguments[1:3] if call.number == _CONNECT else arguments[4:6]]
    else:
        count = 1 if call.number == _SEND_MESSAGE else min(arguments[2] & 0xFFFFFFFF, _MOST_MESSAGES)
        headers = (call.read(arguments[1] + at * _MESSAGE_BYTES, 12) for at in range(count))
        spans = [struct.unpack("QI", header.ljust(12, b"\0")) for header in headers]
    for start, size in spans:
        if start and size & 0xFFFFFFFF:
            yield call.read(start, min(size & 0xFFFFFFFF, _MOST_ADDRESS_BYTES))


def _server(call: SystemCall, address: bytes) -> str | None:
    padded = address.ljust(_MOST_ADDRESS_BYTES, b"\0")
    family, port = int.from_bytes(padded[:2], "little"), int.from_bytes(padded[2:4])
    if family == socket.AF_INET:
        return name_of(socket.inet_ntop(family, padded[4:8]), port)
    if family == socket.AF_INET6:
        return name_of(socket.inet_ntop(family, padded[8:24]), port)
    if family != socket.AF_UNIX:
        return None if family in _OF_THE_KERNEL else f"family-{family}.{address[2:].hex()}:1"
    if not padded[2]:
        return UNIX + os.fsdecode(address[2:].replace(b"\0", b"@"))
    return UNIX + os.path.realpath(call.path(os.fsdecode(address[2:].partition(b"\0")[0])))
