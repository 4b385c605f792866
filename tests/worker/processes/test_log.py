import os

import pytest

from pfail.errors import PfailError
from pfail.worker.processes.supervisor import End, Log


def test_a_bug_is_told_after_a_child_has_written():
    log = Log()
    if not (parent := os.fork()):
        log.clear()
        if not (child := os.fork()):
            log.add("a record of the child's")
            log.leave(End.LEFT)
        os.waitpid(child, 0)
        log.leave(End.BUG, "the parent's words")
    os.waitpid(parent, 0)
    with pytest.raises(PfailError, match="the parent's words"):
        log.raise_error()
