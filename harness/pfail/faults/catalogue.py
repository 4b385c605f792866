"""Reading a fault catalogue, and reporting its mistakes by line."""

from pathlib import Path

from pfail.errors import InputError
from pfail.faults.entries import FaultEntry, Quotation, resolve_entries
from pfail.faults.model import Fault, Origin
from pfail.study.model import Sources
from pfail.study.pythons.calls import call_in
from pfail.study.tomlfile import Key, TomlFile, TomlTable, read_toml

_SHOWN = 8


class _Edit(TomlTable):
    file: str | None = None
    find: str | None = None
    replace: str | None = None
    within: str | None = None


class _Fault(_Edit):
    id: str
    summary: str = ""
    origin: Origin = "catalogue"
    provenance: str = ""
    edits: list[_Edit] | None = None


class _Catalogue(TomlTable):
    fault: list[_Fault] = []  # noqa: RUF012 (pydantic copies defaults)


def read_catalogue(path: Path, sources: Sources) -> tuple[Fault, ...]:
    """The catalogue's faults in its order. Each applies, and leaves the source compiling."""
    file = read_toml(path, what="fault catalogue")
    if not file.text.strip():
        raise InputError(f"{path}: the catalogue is empty. Add a [[fault]], or take it out of the study.")
    entries = [_entry(table) for table in file.validate(_Catalogue).fault]
    faults, mistakes = call_in(sources.python, resolve_entries, entries, sources)
    if mistakes:
        raise _report(file, mistakes)
    return tuple(faults)


def _entry(table: _Fault) -> FaultEntry:
    edits = None if table.edits is None else [Quotation(**dict(part)) for part in table.edits]
    return FaultEntry(**{**dict(table), "edits": edits})


def _report(file: TomlFile, mistakes: list[tuple[Key, str]]) -> InputError:
    lines = [f"{file.place(key)}: {message}" for key, message in mistakes[:_SHOWN]]
    if len(mistakes) > _SHOWN:
        lines.append(f"{len(mistakes) - _SHOWN} more faults have mistakes.")
    return InputError("\n".join(lines))
