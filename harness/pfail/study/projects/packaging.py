"""What a project's own configuration files say."""

import configparser
import tomllib
from pathlib import Path
from typing import Any


class Packaging:
    """pyproject.toml and the ini files. A broken one is passed over: its own tool will complain of it."""

    def __init__(self, root: Path) -> None:
        try:
            self._toml = tomllib.loads(text_of(root / "pyproject.toml"))
        except ValueError:
            self._toml = {}
        self._ini = configparser.ConfigParser(interpolation=None, strict=False)
        for name in ("setup.cfg", "tox.ini", ".pytest.ini", "pytest.ini"):
            try:
                self._ini.read_string(text_of(root / name))
            except configparser.Error:
                continue
        self.setup = text_of(root / "setup.py")
        self.pytest_toml = text_of(root / "pytest.toml") + text_of(root / ".pytest.toml")

    def toml(self, key: str) -> Any:
        value: Any = self._toml
        for part in key.split("."):
            value = value.get(part) if isinstance(value, dict) else None
        return value

    def words(self, *keys: str) -> list[str]:
        """The strings under these keys: dotted ones of pyproject.toml, or `section/option` of an ini file."""
        found: list[str] = []
        for key in keys:
            section, slash, option = key.partition("/")
            value = (
                self._ini.get(section, option, fallback="").replace(",", " ").split()
                if slash
                else self.toml(key)
            )
            values = (
                list(value.values())
                if isinstance(value, dict)
                else value
                if isinstance(value, list)
                else [value]
            )
            found += (each for each in values if isinstance(each, str))
        return found


def text_of(file: Path) -> str:
    try:
        return file.read_text(encoding="utf-8-sig", errors="replace")
    except OSError:
        return ""
