"""How a test, which has no pfail, gets at the parts of a value that a run compares.

A *view* is an expression in which `{}` stands for the value. `answers` says which parts there are. Most are
attributes or plain content. The others are of libraries, and have their views here.
"""

from collections.abc import Collection, Iterator, Mapping, Set
from typing import Any

from pfail.worker.answers.libraries import entry_for
from pfail.worker.answers.parts import Incomparable, Owns, Shape, SubjectRaised, fields_of
from pfail.worker.answers.values import parts_of
from pfail.worker.drafting.cases import imported, is_name

BRITTLE = 80
"""The added cost of a fact that says little to a reader, or that harmless changes would break."""

_HEADERS = "dict({}.headers)"
_ARRAY = ("{}.tolist()", "{}.shape", "str({}.dtype)")
_ARROW = ("{}.to_pylist()", "str({}.type)")
_ROWS = ("[tuple(row) for row in {}]",)
_ELEMENT = ("{}.tag", "dict({}.attrib)", "{}.text", "{}.tail", "list({})")
_NODE = ("{}.nodeName", "dict({}.attributes.items())", "{}.nodeValue", "list({}.childNodes)")
_LIBRARIES: dict[str, tuple[str, ...]] = {
    "numpy.ndarray": _ARRAY,
    "numpy.generic": _ARRAY,
    **dict.fromkeys(["scipy._spbase", "scipy.spmatrix"], ("dict({}.todok().items())", "{}.toarray()")),
    "PIL.Image": ("{}.mode", "{}.size", "{}.tobytes()", "{}.getpalette()"),
    "matplotlib.Figure": (
        imported("matplotlib.backends.backend_agg", "FigureCanvasAgg") + "({}).print_to_buffer()",
    ),
    "pandas.DataFrame": ("{}.to_dict('list')", "{}.index", "{}.columns", "{}.dtypes", "{}.attrs"),
    "pandas.Series": (*_ARRAY, "{}.name", "{}.index", "{}.attrs", "{}.cat.categories"),
    "pandas.Index": (*_ARRAY, "list({}.names)"),
    "pandas.ExtensionArray": _ARRAY,
    "pandas.BaseGroupBy": ("list({})",),
    "polars.DataFrame": ("{}.to_dict(as_series=False)", "{}.get_columns()"),
    "polars.Series": ("{}.to_list()", "{}.name", "str({}.dtype)", "{}.to_physical().to_list()"),
    "polars.LazyFrame": ("{}.collect()",),
    **dict.fromkeys(["pyarrow.Table", "pyarrow.RecordBatch"], ("{}.to_pydict()", "{}.columns")),
    **dict.fromkeys(["pyarrow.Array", "pyarrow.ChunkedArray"], _ARROW),
    "pyarrow.Scalar": ("{}.as_py()", "str({}.type)"),
    **dict.fromkeys(["xarray.DataArray", "xarray.Dataset"], ("{}.to_dict()",)),
    "sqlite3.Row": ("dict({})",),
    "sqlite3.Cursor": (*_ROWS, "{}.rowcount", "{}.lastrowid"),
    "sqlite3.Connection": ("list({}.iterdump())",),
    "sqlalchemy.Row": ("{}._asdict()",),
    "sqlalchemy.CursorResult": (*_ROWS, "{}.rowcount"),
    "sqlalchemy.ClauseElement": ("str({})", "{}.compile().params"),
    "xml.Element": (*_ELEMENT, *_NODE),
    "xml.Node": _NODE,
    "xml.ElementTree": ("{}.getroot()",),
    "lxml._Element": (*_ELEMENT[:-1], "list({}.iterchildren())"),
    "lxml._ElementTree": ("{}.getroot()", "{}.docinfo.doctype", "str({})"),
    "bs4.Tag": ("{}.name", "dict({}.attrs)", "list({}.contents)"),
    "email.Message": ("{}.items()", "{}.get_payload(decode=not {}.is_multipart())"),
    "werkzeug.Response": ("{}.status_code", "{}.json", "{}.get_data()", _HEADERS),
    "django.HttpResponseBase": ("{}.status_code", "{}.data", "{}.getvalue()", _HEADERS, "str({}.cookies)"),
    "starlette.Response": ("{}.status_code", "{}.body", _HEADERS),
    **dict.fromkeys(
        ["requests.Response", "httpx.Response", "httpx2.Response"],
        ("{}.status_code", "{}.json()", "{}.content", _HEADERS),
    ),
    **dict.fromkeys(["http.HTTPResponse", "urllib.addinfourl"], ("{}.status", "{}.read()", _HEADERS)),
    "urllib3.HTTPResponse": ("{}.status", "{}.data", _HEADERS),
    **dict.fromkeys(["_io.StringIO", "_io.BytesIO"], ("{}.getvalue()",)),
    **dict.fromkeys(
        ["_io._IOBase", "tempfile._TemporaryFileWrapper", "tempfile.SpooledTemporaryFile"],
        ("({}.seek(0), {}.read())[1]",),
    ),
    **dict.fromkeys(["_asyncio.Future", "concurrent.Future"], ("{}.done() and {}.result()",)),
    "hmac.HMAC": ("{}.hexdigest()",),
    "pydantic_core.ValidationError": ("{}.errors(include_url=False)",),
    "weakref.ReferenceType": ("{}()",),
    "re.Match": ("{}.span()", "{}.group()", "{}.groups()"),
}
_OF_CONTENT: dict[Any, str] = {
    Mapping: "dict({})",
    Set: "set({})",
    str: "str({})",
    bytes: "bytes({})",
    int: "int({})",
    float: "float({})",
    BaseException: "{}.args",
    Collection: "list({})",
}


def views_of(value: Any, owns: Owns) -> Iterator[tuple[str, int]]:
    """Each with its added cost. One that does not suit this very value raises when it is tried."""
    kind: Any = type(value)
    if kind in (set, frozenset):  # Its items need an order that is the same in every process.
        yield "sorted({}, key=lambda item: repr(getattr(item, '__dict__', item)))", BRITTLE
        return
    views = entry_for(kind, _LIBRARIES, owns)
    if views is None and isinstance(value, Iterator):  # It can be read only once, so it gets a single fact.
        yield "repr([getattr(item, '__dict__', item) for item in {}])", BRITTLE
        return
    yield from ((view, 0) for view in views or ())
    try:
        shape, _, items = parts_of(value, owns)
    except (Incomparable, SubjectRaised):
        return
    fields = dict(items) if shape == Shape.FIELDS or (shape == Shape.RECORD and not views) else {}
    for name in filter(None, fields):
        yield from _of_field(kind, name)
    if views:
        return
    content = next((view for base, view in _OF_CONTENT.items() if isinstance(value, base)), None)
    if content and not hasattr(kind, "_fields"):
        yield content, 0
    elif "" in fields or shape not in (Shape.FIELDS, Shape.RECORD, Shape.WORD):
        yield from _of_hidden_content(value, shape)
    if kind.__str__ is not object.__str__ or kind.__repr__ is not object.__repr__:
        yield "repr({})" if kind.__str__ is object.__str__ else "str({})", BRITTLE


def _of_field(kind: type, name: Any) -> Iterator[tuple[str, int]]:
    """A private field is better read through its property."""
    if not is_name(name):
        yield f"getattr({{}}, {name!r})", BRITTLE
    elif not name.startswith("_"):
        yield f"{{}}.{name}", 0
    else:
        if isinstance(getattr(kind, name.lstrip("_"), None), property):
            yield f"{{}}.{name.lstrip('_')}", 0
        yield f"{{}}.{name}", BRITTLE


def _of_hidden_content(value: Any, shape: str) -> Iterator[tuple[str, int]]:
    """A run compares what it yields, its digest, or what it pickles as. Attributes may be plainer."""
    if shape == Shape.LIST:
        yield "list({})", 0
    elif hasattr(type(value), "hexdigest"):
        yield from (("{}.hexdigest()", 0), ("{}.hexdigest(32)", 0))
    else:
        public = (name for name in fields_of(value) or dir(value) if is_name(name) and name[0] != "_")
        yield from ((f"{{}}.{name}", 0) for name in public)
        yield "{}.__reduce_ex__(4)[1:3]", 2 * BRITTLE
