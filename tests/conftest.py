import signal
import textwrap
import zipfile
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")
# A shell's background job ignores SIGINT, and so would the programs that tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True, scope="session")
def short_audits():
    """Full audits would be most of a tiny run's time. Commands that tests start still make them."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("pfail.engine.audits._TRACED_INPUTS", 3)
        patch.setattr("pfail.engine.run.chunks._LEAST_AUDITS", 2)
        yield


@pytest.fixture
def write(tmp_path):
    """write(name, text) saves dedented text under tmp_path and returns the path."""

    def write(name, text):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
        return path

    return write


@pytest.fixture
def shared():
    """shared(name) is the path of test material kept beside the checkout; the test skips without it."""

    def shared(name):
        path = Path(__file__).parents[2] / "shared" / name
        if not path.exists():
            pytest.skip(f"the test material {name} is not beside this checkout")
        return path

    return shared


@pytest.fixture
def wheel(tmp_path, monkeypatch):
    """wheel(name, version, source) builds a wheel, which installers then find instead of an index."""
    folder = tmp_path / "wheels"
    folder.mkdir()
    monkeypatch.setenv("PFAIL_CACHE", str(tmp_path / "the cache"))
    for name, value in {
        "PIP_NO_INDEX": 1,
        "PIP_FIND_LINKS": folder,
        "UV_OFFLINE": 1,
        "UV_FIND_LINKS": folder,
    }.items():
        monkeypatch.setenv(name, str(value))

    def wheel(name, version, source, needs=None):
        path = folder / f"{name}-{version}-py3-none-any.whl"
        info = f"{name}-{version}.dist-info"
        metadata = f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n"
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr(f"{name}/__init__.py", source)
            archive.writestr(f"{info}/METADATA", metadata + (f"Requires-Dist: {needs}\n" if needs else ""))
            archive.writestr(
                f"{info}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
            )
            archive.writestr(f"{info}/RECORD", "")
        return path

    return wheel
