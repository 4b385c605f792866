"""The keys of a study file, and what each may hold."""

import re
import shlex
from datetime import UTC, date, datetime, time
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from pfail.study.model import Effect, Limits
from pfail.study.tomlfile import TomlTable

_DOTTED = r"[^\W\d]\w*(?:\.\w+)*"


def _shaped(pattern: str, example: str) -> AfterValidator:
    def check(text: str) -> str:
        if not re.fullmatch(pattern, text.strip()):
            raise ValueError(f'"{text}" does not have the right form. Write it as {example}.')
        return text.strip()

    return AfterValidator(check)


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _mutate(value: Any) -> Any:
    if value != "all" and (type(value) is not int or value < 0):
        raise ValueError(f'must be a number of faults, such as 200, or "all", not {value!r}.')
    return value


def _instant(value: Any) -> float:
    """A time without a zone is taken as UTC, so that a study means the same on every machine."""
    try:
        moment = datetime.fromisoformat(value.strip()) if isinstance(value, str) else value
    except ValueError:
        moment = None
    if not isinstance(moment, date):
        raise ValueError(f'must be a date and time, such as "2026-03-01T09:00:00Z", not {str(value)!r}.')
    if not isinstance(moment, datetime):
        moment = datetime.combine(moment, time())
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def _words(value: Any) -> Any:
    try:
        return shlex.split(value) if isinstance(value, str) else value
    except ValueError:
        raise ValueError('a quote is left open. Write a list, as in ["tests", "-m", "not slow"].') from None


Reference = Annotated[
    str, _shaped(rf"(?!.*\.py:)[\w.-]+:{_DOTTED}", '"module:name", without .py or a folder')
]
Entry = Annotated[
    str, _shaped(rf"(?!.*\.py:)[\w.-]+:{_DOTTED}(?:\(\))?", '"module:name", without .py or a folder')
]
Module = Annotated[str, _shaped(_DOTTED, '"package.module"')]
ExceptionName = Annotated[str, _shaped(rf"{_DOTTED}(?::{_DOTTED})?", '"ValueError" or "module.Error"')]
Text = Annotated[str, _shaped(r"\s*[^\0\s][^\0]*", "text that is not empty")]
Texts = Annotated[list[Text], BeforeValidator(_listed)]


def _one_of(table: TomlTable, *keys: str) -> None:
    given = [key for key in keys if getattr(table, key) is not None]
    if len(given) != 1:
        found = f"has {' and '.join(given)}" if given else "is incomplete"
        raise ValueError(f"this table {found}. Give exactly one of {', '.join(keys)}.")


class SubjectTable(TomlTable):
    call: Entry | None = None
    script: Text | None = None
    module: Module | None = None
    args: list[str] = Field(default_factory=list)
    source: Annotated[Texts, Field(min_length=1)] | None = None
    omit: Texts = Field(default_factory=list)
    path: Texts | None = None
    requires: Texts = Field(default_factory=list)
    rejects: Annotated[list[ExceptionName], BeforeValidator(_listed)] = Field(default_factory=list)
    observe: Reference | None = None
    tolerance: Annotated[float, Field(ge=0, lt=1)] | None = None
    python: Text | None = None
    effects: Annotated[list[Effect], BeforeValidator(_listed)] | None = None
    allow: Texts | None = None
    offline: bool = False
    ignore: Texts = Field(default_factory=list)
    secrets: Texts = Field(default_factory=list)
    clock: Annotated[float, BeforeValidator(_instant)] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.source or self.call or self.script or self.module:
            _one_of(self, "call", "script", "module")
        if self.call and self.args:
            raise ValueError("args is for a script or module; a call gets the input alone. Remove args.")
        return self


class GeneratorTable(TomlTable):
    grammar: Text | None = None
    function: Reference | None = None
    corpus: Text | None = None
    strategy: Reference | None = None
    calls: Text | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        _one_of(self, *type(self).model_fields)
        return self


class FaultsTable(TomlTable):
    catalogue: Text | None = None
    mutate: Annotated[int | Literal["all"], BeforeValidator(_mutate)] = 0
    releases: Texts = Field(default_factory=list)
    skip: Annotated[list[Literal["logging", "messages", "stubs", "generated"]], BeforeValidator(_listed)] = (
        Field(default_factory=list)
    )


class TestsTable(TomlTable):
    pytest: Annotated[list[Annotated[str, Field(pattern=r"^[^\x00]*$")]], BeforeValidator(_words)] = Field(
        default_factory=list
    )


class LimitsTable(TomlTable):
    seconds: float = Field(Limits.seconds, gt=0, le=86_400)
    memory_mb: int = Field(Limits.memory_mb, ge=16, le=2**24)
    step_factor: int = Field(Limits.step_factor, ge=1, le=10**9)
    min_steps: int = Field(Limits.min_steps, ge=1, le=10**15)


class StudyFile(TomlTable):
    subject: SubjectTable
    generator: GeneratorTable | None = None
    profiles: dict[str, dict[str, Any]] = Field(default_factory=dict)
    tests: TestsTable | None = None
    faults: FaultsTable = FaultsTable()
    limits: LimitsTable = LimitsTable.model_validate({})


class _ProfileGenerator(TomlTable):
    generator: GeneratorTable


class ProfileGenerators(TomlTable):
    """The generators that profiles bring, checked apart from the settings, whose keys are free."""

    profiles: dict[str, _ProfileGenerator]
