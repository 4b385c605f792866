"""Which kind of host a job needs."""

from pfail.worker.hosts.host import Host
from pfail.worker.hosts.surroundings import Setting


def host_class(setting: Setting) -> type[Host]:
    if not setting.job.replay:
        return Host
    from pfail.worker.hosts.service_host import ServiceHost  # Other workers need not load it.

    return ServiceHost
