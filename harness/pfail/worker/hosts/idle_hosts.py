"""Hosts of builds that allow no swap, kept between attempts so that each need not be imported again.

The first stage of `--rare` tries the same build hundreds of times, on an input or two.
"""

from collections.abc import Hashable

from pfail.worker.hosts.faulty import FaultyHost
from pfail.worker.hosts.host_process import HostProcess

_MOST_BYTES = 512 << 20
_MOST_HOSTS = 32


class IdleHosts:
    """A build is kept from its second attempt on, since most runs try most builds only once in a worker."""

    def __init__(self) -> None:
        self._kept: dict[Hashable, tuple[HostProcess[FaultyHost], int]] = {}
        self._seen: set[int] = set()

    def take(self, build: Hashable) -> HostProcess[FaultyHost] | None:
        return self._kept.pop(build)[0] if build in self._kept else None

    def offer(self, build: Hashable, host: HostProcess[FaultyHost]) -> bool:
        """Say whether the host was kept. Those that have waited longest make room."""
        if hash(build) not in self._seen:
            self._seen.add(hash(build))
            return False
        size = host.call(FaultyHost.idle_bytes)
        if size is None or size > _MOST_BYTES:
            return False
        while len(self._kept) >= _MOST_HOSTS or size + self._bytes() > _MOST_BYTES:
            self._kept.pop(next(iter(self._kept)))[0].close()
        self._kept[build] = host, size
        return True

    def close(self) -> None:
        while self._kept:
            self._kept.popitem()[1][0].close()

    def _bytes(self) -> int:
        return sum(size for _, size in self._kept.values())
