"""Where pfail keeps what it can make again."""

import os
import sys
from pathlib import Path


def cache_folder() -> Path:
    """PFAIL_CACHE if it is set, else pfail's folder in the platform's cache."""
    if chosen := os.environ.get("PFAIL_CACHE"):
        return Path(chosen).expanduser().resolve()
    if sys.platform == "darwin":
        home = Path.home() / "Library" / "Caches"
    else:
        home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return home.resolve() / "pfail"
