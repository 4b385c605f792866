"""pysrat in an environment of its own under build/, and the public data that it ships."""

import subprocess
import venv
from pathlib import Path

from pfail.analyses.growth.models.catalogue import FEWEST_FAILURES
from pfail.tables.failure_log import read_failure_log
from pfail.tables.failures import Failures

REQUIREMENT = "pysrat==0.2.7"
ROOT = Path(__file__).resolve().parents[1]
_ENVIRONMENT = ROOT / "build" / REQUIREMENT.replace("==", "-")


def peer_python() -> Path:
    python, done = _ENVIRONMENT / "bin" / "python", _ENVIRONMENT / "installed"
    if not done.exists():
        venv.create(_ENVIRONMENT, with_pip=True, symlinks=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", REQUIREMENT], check=True)
        done.touch()
    return python


def public_logs() -> dict[str, Failures]:
    """Every failure log in the package that has enough failures to fit, read afresh by pfail."""
    peer_python()
    [folder] = _ENVIRONMENT.glob("lib/*/site-packages/pysrat/datasets")
    paths = [
        path for path in sorted(folder.glob("*/*.csv")) if path.stem != "tomcat5_smetrics"
    ]  # Code metrics.
    logs = {path.stem: read_failure_log(path).failures for path in paths}
    return {name: log for name, log in logs.items() if log.total >= FEWEST_FAILURES}
