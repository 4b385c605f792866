"""A project's top-level packages and modules."""

import re
from collections.abc import Iterable
from pathlib import Path

from pfail.study.projects.beside import BESIDE
from pfail.study.projects.packaging import Packaging
from pfail.study.projects.tests import is_test
from pfail.worker.sandbox.project_files import python_files


def _homes(root: Path, packaging: Packaging) -> list[Path]:
    """The folders in which top-level packages may lie."""
    named = packaging.words(
        "tool.setuptools.packages.find.where",
        "tool.setuptools.package-dir",
        "tool.pdm.build.package-dir",
        "tool.uv.build-backend.module-root",
        "tool.maturin.python-source",
        "options.packages.find/where",
        "options/package_dir",
    )
    named += re.findall(r"""package_dir *= *\{\s*(?:''|"") *: *['"]([\w./-]+)""", packaging.setup)
    folders = (
        (root / name.lstrip("=")).resolve()
        for name in [*filter(lambda n: n != "=", named), "src", ".", "lib"]
    )
    return [folder for folder in dict.fromkeys(folders) if folder.is_dir() and folder.is_relative_to(root)]


def workspace_members(root: Path, packaging: Packaging) -> list[Path]:
    """The projects that this one holds and is developed with, as a workspace or as dependencies by path."""

    def matching(patterns: Iterable[str]) -> set[Path]:
        inside = (pattern for pattern in patterns if pattern.strip("./") and not pattern.startswith("/"))
        return {folder.resolve() for pattern in inside for folder in root.glob(pattern.rstrip("/"))}

    tools = ("uv", "rye", "hatch.envs.default")
    patterns = packaging.words(*(f"tool.{tool}.workspace.members" for tool in tools))
    for key in ("tool.uv.sources", "tool.poetry.dependencies"):
        table = packaging.toml(key)
        for source in table.values() if isinstance(table, dict) else ():
            if isinstance(source, dict) and (source.get("editable") or source.get("develop")):
                patterns.append(str(source.get("path", "")))
    members = matching(patterns) - matching(packaging.words("tool.uv.workspace.exclude"))
    return sorted(each for each in members if root in each.parents and (each / "pyproject.toml").is_file())


def declared_source(root: Path, packaging: Packaging) -> list[Path]:
    paths = packaging.words("tool.hatch.build.targets.wheel.packages", "tool.hatch.build.packages")
    poetry = packaging.toml("tool.poetry.packages")
    for table in poetry if isinstance(poetry, list) else ():
        if isinstance(table, dict):
            paths.append(f"{table.get('from', '.')}/{table.get('include')}")
    places = [
        place for path in paths if (place := (root / path).resolve()).is_relative_to(root) and place != root
    ]
    names = packaging.words(
        "tool.setuptools.packages",
        "tool.setuptools.py-modules",
        "tool.flit.module.name",
        "tool.uv.build-backend.module-name",
        "options/packages",
        "options/py_modules",
    )
    for listed in re.findall(r"\b(?:packages|py_modules) *= *\[([^\]]*)\]", packaging.setup):
        names += re.findall(r"[\w.]+", listed)
    for top in dict.fromkeys(name.partition(".")[0] for name in names):
        found = (home / name for home in _homes(root, packaging) for name in (top, f"{top}.py"))
        places += [*filter(_has_code, found)][:1]
    return [place for place in dict.fromkeys(places) if _has_code(place) and not is_test(place)]


def source_by_layout(root: Path, packaging: Packaging) -> list[Path]:
    """All the code of the first home that has any. Loose modules beside a distribution's packages are not."""
    titles = [*packaging.words("project.name", "tool.poetry.name", "metadata/name"), root.name]
    titles += re.findall(r"""\bname *= *['"]([\w.-]+)""", packaging.setup)[:1]
    names = {re.sub(r"[-.]", "_", title).lower() for title in titles}
    is_packaged = bool(packaging.setup or packaging.toml("build-system"))
    for home in _homes(root, packaging):
        if home != root and (home / "__init__.py").is_file() and not is_packaged:
            continue  # A package that happens to be called src or lib.
        places = [
            place
            for place in sorted(home.iterdir())
            if _has_code(place)
            and not is_test(place)
            and (home != root or place.stem.lower() in names or not BESIDE.fullmatch(place.stem))
        ]
        packages = [place for place in places if (place / "__init__.py").is_file()]
        named = [place for place in places if place.stem.lower() in names]
        if home == root and is_packaged:
            places = sorted({*named, *packages}) or places
        if places:
            return places
    return []


def _has_code(place: Path) -> bool:
    if place.is_dir():
        return place.name.isidentifier() and any(python_files(place))
    return place.suffix == ".py" and place.stem.isidentifier() and place.stem[:2] != "__" and place.is_file()
