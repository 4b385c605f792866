"""The models of pydantic, Django and peewee, by their fields and not by the records kept of those."""

from typing import Any

from pfail.worker.answers.parts import (
    Parts,
    Shape,
    fields_of,
    label_of,
    public_fields_of,
    readable_fields,
    record,
)


def _model(model: Any, fields: dict[str, Any]) -> Parts:
    return Parts(Shape.FIELDS, label_of(type(model)), fields)


def _pydantic(model: Any) -> Parts:
    fields = fields_of(model)
    for name in ("__pydantic_extra__", "__pydantic_private__"):
        fields.update(fields.pop(name, None) or {})
    for name in ("__pydantic_fields_set__", "__fields_set__"):
        fields.pop(name, None)
    return _model(model, fields)


def _django(model: Any) -> Parts:
    columns = readable_fields(model, [field.attname for field in model._meta.concrete_fields])
    return _model(model, {**public_fields_of(model), **columns})


def _peewee(model: Any) -> Parts:
    columns = {name: model.__data__.get(name) for name in model._meta.fields}
    return _model(model, {**public_fields_of(model), **columns})


READERS = {
    "pydantic.BaseModel": _pydantic,
    "pydantic_core.ValidationError": lambda error: record(error, errors=error.errors(include_url=False)),
    "django.Model": _django,
    "django.FieldFile": lambda file: record(file, name=file.name),
    "peewee.Model": _peewee,
}
