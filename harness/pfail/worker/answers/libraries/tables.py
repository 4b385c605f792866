"""The tables and columns of pandas, polars and Arrow: names, types and values in order, however chunked."""

import sys
from typing import Any

from pfail.worker.answers.parts import Parts, Shape, drain, record, subjects_work, word


def _columns(pairs: Any) -> Parts:
    return Parts(Shape.PAIRS, "", list(pairs))


def _pandas_values(column: Any) -> Parts:
    """Of a series, an index or an array."""
    dtype = column.dtype
    values = Parts(Shape.LIST, str(dtype), column.tolist())
    if dtype.name != "category":
        return values
    return Parts(Shape.RECORD, "", [("", values), ("categories", dtype)])


def _categories(dtype: Any) -> Parts:
    """pandas takes unordered categories for a set."""
    names = [] if dtype.categories is None else dtype.categories.tolist()
    return Parts(Shape.LIST, "ordered", names) if dtype.ordered else Parts(Shape.SET, "unordered", names)


def _labels(index: Any) -> Parts:
    values = _pandas_values(index)
    named = any(name is not None for name in index.names)
    return Parts(Shape.RECORD, "", [("", values), ("names", list(index.names))]) if named else values


def _frame(frame: Any) -> Parts:
    extras = {"attrs": frame.attrs} if frame.attrs else {}
    if any(name is not None for name in frame.columns.names):
        extras["column_names"] = list(frame.columns.names)
    columns = _columns((name, _pandas_values(column)) for name, column in frame.items())
    return record(frame, columns=columns, index=_labels(frame.index), **extras)


def _series(series: Any) -> Parts:
    extras = {"attrs": series.attrs} if series.attrs else {}
    return record(
        series, name=series.name, values=_pandas_values(series), index=_labels(series.index), **extras
    )


def _printed(value: Any) -> Parts:
    return word(repr(value))


def _polars_values(series: Any) -> Parts:
    return Parts(Shape.LIST, str(series.dtype), series.cast(_whole_nanoseconds(series.dtype)).to_list())


def _whole_nanoseconds(dtype: Any) -> Any:
    """Python's times stop at microseconds. So finer ones become numbers, at any depth; all else stays."""
    polars = sys.modules["polars"]
    if dtype == polars.Struct:
        return polars.Struct({field.name: _whole_nanoseconds(field.dtype) for field in dtype.fields})
    if dtype == polars.List:
        return polars.List(_whole_nanoseconds(dtype.inner))
    if dtype == polars.Array:
        return polars.Array(_whole_nanoseconds(dtype.inner), dtype.size)
    return polars.Int64 if dtype == polars.Time or getattr(dtype, "time_unit", None) == "ns" else dtype


def _polars_frame(frame: Any) -> Parts:
    return record(frame, columns=_columns((name, _polars_values(frame[name])) for name in frame.columns))


def _lazy_frame(plan: Any) -> Parts:
    with subjects_work():
        return record(plan, collected=plan.collect())


def _arrow_values(array: Any) -> Parts:
    dtype = str(array.type)
    return Parts(Shape.LIST, dtype, list(map(_arrow_value, array)) if "[ns" in dtype else array.to_pylist())


def _arrow_value(scalar: Any) -> Any:
    """Nanoseconds become numbers, at any depth. Arrow would import pandas to give them as times."""
    if not scalar.is_valid or "[ns" not in str(scalar.type):
        return scalar.as_py()
    if hasattr(scalar, "items") and not hasattr(scalar.type, "key_type"):
        return {name: _arrow_value(field) for name, field in scalar.items()}
    if hasattr(scalar, "values"):
        return list(map(_arrow_value, scalar.values))
    return scalar.value if type(scalar.value) is int else _arrow_value(scalar.value)


def _arrow_table(table: Any) -> Parts:
    return record(
        table, columns=_columns(zip(table.schema.names, map(_arrow_values, table.columns), strict=True))
    )


READERS = {
    "pandas.DataFrame": _frame,
    "pandas.Series": _series,
    "pandas.Index": lambda index: Parts(Shape.TUPLE, "pandas.Index", [_labels(index)]),
    "pandas.ExtensionArray": lambda array: record(array, values=_pandas_values(array)),
    "pandas.CategoricalDtype": _categories,
    "pandas.BaseGroupBy": lambda groups: record(groups, groups=_columns(drain(groups))),
    **dict.fromkeys(
        [f"pandas.{name}" for name in ("Timestamp", "Timedelta", "Period", "NaTType", "NAType")], _printed
    ),
    "polars.DataFrame": _polars_frame,
    "polars.Series": lambda series: record(series, name=series.name, values=_polars_values(series)),
    "polars.LazyFrame": _lazy_frame,
    "pyarrow.Table": _arrow_table,
    "pyarrow.RecordBatch": _arrow_table,
    "pyarrow.Array": lambda array: record(array, values=_arrow_values(array)),
    "pyarrow.ChunkedArray": lambda array: record(array, values=_arrow_values(array)),
    "pyarrow.Scalar": lambda one: record(one, value=_arrow_values(sys.modules["pyarrow"].repeat(one, 1))),
    "xarray.DataArray": lambda array: record(array, content=array.to_dict()),
    "xarray.Dataset": lambda arrays: record(arrays, content=arrays.to_dict()),
}
