"""What a worker needs for an ordered recording."""

import pickle

from pfail.worker.messages import Job
from pfail.worker.processes.channel import Channel
from pfail.worker.services.database_line import grants, lease
from pfail.worker.services.script import Script


def admit(job: Job) -> tuple[Job, Script, Channel | None]:
    """The job with a front of its own that builds may reach, the script, and what keeps that front."""
    assert job.replay
    with open(f"{job.replay.home}/script", "rb") as file:
        script: Script = pickle.load(file)
    if not script.snapshot:
        return job, script, None
    channel, front = lease(job.replay.home, is_founding=job.replay.stage == "first")
    rights = job.rights._replace(granted=(*job.rights.granted, *grants(front)))
    return job._replace(replay=job.replay._replace(front=front), rights=rights), script, channel
