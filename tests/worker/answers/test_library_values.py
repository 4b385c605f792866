"""Each maker builds a value from a number `x`, in one of two ways that its users would not tell apart.

Those of libraries that are not installed are skipped.
"""

import array
import dataclasses
import email.message
import functools
import gzip
import hashlib
import hmac
import http.client
import io
import re
import sqlite3
import tempfile
import textwrap
import urllib.error
from collections import ChainMap, UserString, deque
from collections.abc import Sequence
from concurrent.futures import Future
from types import SimpleNamespace
from xml.dom import minidom
from xml.etree import ElementTree

import numpy as np
import pydantic
import pytest
from matplotlib.figure import Figure
from pytest import importorskip as library
from scipy import sparse

from pfail.worker.answers.descriptions import describe
from pfail.worker.answers.parts import Opaque
from pfail.worker.answers.tokens import agree, summarise, tokenise
from pfail.worker.drafting.cases import new_namespace
from pfail.worker.drafting.facts import facts_of
from pfail.worker.messages import Kind

NUMERIC, TEXTUAL = {}, {}


def owns(module):
    return module == __name__


def answer(value):
    return summarise(tokenise(value, owns), b"", keep_all=True)


def numeric(maker):
    NUMERIC[maker.__name__] = maker
    return maker


def textual(maker):
    TEXTUAL[maker.__name__] = maker
    return maker


@numeric
def pandas_frame(x, other):
    pd = library("pandas")
    if not other:
        return pd.DataFrame({"a": [1.0, x], "b": [2.0, None], "c": ["p", None]})
    frame = pd.DataFrame({"a": [1.0, x]}, index=[0, 1])
    frame["b"], frame["c"] = [2.0, None], ["p", None]
    return frame[frame["a"] > 0]


@numeric
def pandas_extension_types(x, other):
    pd = library("pandas")
    when = pd.to_datetime(["2020-01-01", None]).tz_localize("UTC")
    columns = {
        "masked": pd.array([x, None], dtype="Float64"),
        "kind": pd.Categorical(["a", "b"], categories=["b", "a"] if other else ["a", "b"]),
        "when": when,
        "span": when - when,
        "month": pd.period_range("2020-01", periods=2, freq="M"),
        "bin": pd.cut([1, 2], [0, 1, 2]),
        "sparse": pd.arrays.SparseArray([0, 1], kind="block" if other else "integer"),
    }
    frame = pd.DataFrame(columns, index=pd.MultiIndex.from_product([["k"], [1, 2]], names=["p", "q"]))
    if other:
        frame.loc["k"], frame.index.is_unique
    return frame, frame["masked"], frame.index, frame.dtypes, frame.groupby("p"), pd.NA, pd.offsets.Day(2)


@numeric
def pandas_index(x, other):
    pd = library("pandas")
    return pd.Series([1], index=pd.Index([0.0, x])[1:] if other else [x])


@numeric
def polars_frame(x, other):
    pl = library("polars")
    frame = pl.DataFrame({"a": [1.0, x], "b": [[1], None], "c": [{"d": "e"}] * 2})
    frame = pl.concat([frame[:1], frame[1:]], rechunk=False) if other else frame
    return frame, frame["a"], frame.lazy(), frame.schema


@numeric
def arrow_table(x, other):
    pa = library("pyarrow")
    column = pa.chunked_array([pa.array([9.0, 1.0])[1:], [x]] if other else [[1.0, x]])
    table = pa.table({"a": column, "t": pa.array([1, 2], pa.timestamp("ns"))})
    return table, column, column[1], table["t"][0], table.schema


@numeric
def masked_array(x, other):
    return np.ma.array([x, 5.0 + other], mask=[0, 1]), np.ma.masked, np.ma.array([(1, 2.0)], dtype="i4,f8")


@numeric
def structured_array(x, other):
    fields = [("n", "U9" if other else "U1"), ("v", ">f8" if other else "<f8", 2)]
    rows = np.array([("a", [x, 0])], np.dtype(fields, align=other))
    return rows, rows[0], rows.view(np.recarray)


@numeric
def object_array(x, other):
    return np.array([{"a": x}, None], dtype=object, order="F" if other else "C")


@numeric
def sparse_matrix(x, other):
    if other:
        return sparse.csr_array(([1.0, 0.0, x], [2, 1, 0], [0, 3]), shape=(1, 3))
    return sparse.csr_array([[x, 0, 1.0]])


@numeric
def typed_array(x, other):
    return array.array("d", [x]), array.array("i", [1])


def library_class(name, base, source):
    """A class of a library that pfail has never heard of."""
    names = {"__name__": "unheard_of", "Base": base}
    exec(f"class {name}(Base):\n{textwrap.indent(textwrap.dedent(source), '    ')}", names)
    return names[name]


PAGE = """
    def fill(self, total, query):
        self.total, self.query = total, query
        return self
"""


@numeric
def items_of_a_librarys_list(x, other):
    return library_class("Page", list, PAGE)([x]).fill(1, SimpleNamespace(note=other))


@numeric
def data_of_a_librarys_dict(x, other):
    return library_class("Page", dict, PAGE)().fill({"sum": x}, SimpleNamespace(note=other))


@numeric
def what_the_subject_adds_to_a_librarys_list(x, other):
    class Basket(library_class("Page", list, PAGE)):
        pass

    basket = Basket().fill(1, SimpleNamespace(note=other))
    basket.owner = SimpleNamespace(credit=x)
    return basket


@numeric
def fields_of_a_container_with_its_own_equality(x, other):
    equality = "\n    def __eq__(self, other): return self.query == other.query"
    return library_class("Page", str, PAGE + equality)().fill(1, SimpleNamespace(unit=x))


@numeric
def sequence_with_a_parent(x, other):
    reading = "\n    def __len__(self): return 1\n    def __getitem__(self, at): return [self.total][at]"
    return library_class("Page", Sequence, PAGE + reading)().fill(x, SimpleNamespace(note=other))


@numeric
def mapped_array(x, other):
    with tempfile.NamedTemporaryFile() as file:
        table = np.memmap(file.name, float, "w+", shape=2)
    table[:] = x, other
    return table[:1]


@textual
def polars_nested_nanoseconds(x, other):
    pl = library("polars")
    times = pl.DataFrame({"at": pl.Series([int(x)]).cast(pl.Time)})
    return times.select(pl.struct("at").implode())


@textual
def polars_category_beside_nanoseconds(x, other):
    pl = library("polars")
    frame = pl.DataFrame({"at": [1], "tier": [str(x)]}, {"at": pl.Datetime("ns"), "tier": pl.Categorical})
    return frame.select(pl.struct("at", "tier")), frame.select(pl.struct("at", "tier").implode())


@textual
def arrow_nested_nanoseconds(x, other):
    pa = library("pyarrow")
    times = pa.map_(pa.string(), pa.list_(pa.struct({"at": pa.timestamp("ns")})))
    return pa.array([[("a", [{"at": int(x)}, None])], None], times), pa.array(
        [1], "time64[ns]"
    ).dictionary_encode()


@numeric
def set_of_objects(x, other):
    return {library_class("Line", object, PAGE)().fill(price, None) for price in (1.0, x)}


@numeric
def exception(x, other):
    return ValueError(x)


TEXTUAL.update(
    deque=lambda x, _: deque([x]),
    match=lambda x, _: re.search(r"(\d)", str(x)),
    partial=lambda x, _: functools.partial(max, x),
    generator=lambda x, _: (SimpleNamespace(price=each) for each in [x]),
)


def database(x, other):
    connection = sqlite3.connect(":memory:", cached_statements=5 + other)
    connection.row_factory = sqlite3.Row
    connection.execute("create table sale (price)").execute("insert into sale values (?)", [x])
    return connection


@numeric
def sqlite_rows(x, other):
    return database(x, other).execute("select price from sale").fetchall()


@numeric
def sqlite_cursor(x, other):
    return database(x, other).execute("select price from sale")


TEXTUAL["sqlite_connection"] = database


@numeric
def dataclass(x, other):
    @dataclasses.dataclass
    class Order:
        price: float
        note: bool = dataclasses.field(compare=False)
        total = functools.cached_property(lambda self: self.price)

    order = Order(x, other)
    if other:
        order._seen = order.total
    return order


@numeric
def attrs_class(x, other):
    attrs = library("attrs")

    @attrs.frozen(cache_hash=True)
    class Order:
        price: float
        note: bool = attrs.field(eq=False)
        total = functools.cached_property(lambda self: self.price)

    order = Order(x, other)
    if other:
        hash(order), order.total
    return order


@numeric
def pydantic_model(x, other):
    class Order(pydantic.BaseModel, extra="allow"):
        count: int = 1
        link: pydantic.AnyUrl = pydantic.AnyUrl("https://shop.example")

        @functools.cached_property
        def total(self):
            return self.count

    order = Order(price=x, **({"count": 1} if other else {}))
    if other:
        assert order.total
    return order


@numeric
def pydantic_error(x, other):
    with pytest.raises(pydantic.ValidationError) as raised:
        pydantic.TypeAdapter(str).validate_python(x)
    return raised.value


def shop(x):
    """A session, and the class of the one order that it has stored."""
    sa, orm = library("sqlalchemy"), library("sqlalchemy.orm")

    class Base(orm.DeclarativeBase):
        pass

    class Line(Base):
        __tablename__ = "line"
        id = sa.Column(sa.Integer, primary_key=True)
        sale = sa.Column(sa.ForeignKey("sale.id"))
        price = sa.Column(sa.Float)

    class Order(Base):
        __tablename__ = "sale"
        id = sa.Column(sa.Integer, primary_key=True)
        lines = orm.relationship(Line, backref="order")

    session = orm.Session(sa.create_engine("sqlite://"))
    Base.metadata.create_all(session.bind)
    session.add(order := Order(lines=[Line(price=x)]))
    session.commit()
    return session, order


SESSIONS = []


@numeric
def sqlalchemy_instance(x, other):
    session, order = shop(x)
    SESSIONS.append(session)
    if other:
        assert order.lines[0].order
    return order


@numeric
def sqlalchemy_instance_that_refuses_to_load(x, other):
    session, order = shop(x)
    SESSIONS.append(session)
    line, orm = type(order.lines[0]), library("sqlalchemy.orm")
    session.expunge_all()
    return session.query(line).options(orm.raiseload("*"), orm.defer(line.sale, raiseload=True)).one()


def test_looking_at_an_instance_flushes_nothing():
    session, order = shop(1.0)
    session.add(pending := type(order)())
    answer(order)
    assert list(session.new) == [pending]


@numeric
def sqlalchemy_rows(x, other):
    run = functools.partial(shop(x)[0].execute, library("sqlalchemy").text("select price from line"))
    return run().all(), run().mappings().all(), run(), run().scalars()


@numeric
def peewee_model(x, other):
    peewee = library("peewee")

    class Sale(peewee.Model):
        price = peewee.FloatField()

    Sale.bind(peewee.SqliteDatabase(":memory:"))
    Sale.create_table()
    sale = Sale.create(price=x)
    return Sale.get() if other else sale, Sale.select()


@functools.cache
def django_sale():
    django = library("django")
    library("django.conf").settings.configure(
        DATABASES={"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": ":memory:"}}
    )
    django.setup()
    from django.db import connection, models

    class Sale(models.Model):
        price = models.FloatField()

        class Meta:
            app_label = "shop"

    with connection.schema_editor() as editor:
        editor.create_model(Sale)
    return Sale


@numeric
def django_model(x, other):
    sales = django_sale().objects
    sale = sales.update_or_create(id=1, defaults={"price": x})[0]
    return sales.defer("price").get() if other else sale, sales.all(), sales.values("price")


@numeric
def django_page(x, other):
    django_sale()
    return library("django.core.paginator").Paginator([x, other], 1).page(1)


@numeric
def rest_framework_data(x, other):
    django_sale()
    serializers = library("rest_framework.serializers")

    class Sale(serializers.Serializer):
        price = serializers.FloatField()

    data = Sale([SimpleNamespace(price=x, note=other)], many=True).data
    link = library("rest_framework.relations").Hyperlink("/", SimpleNamespace(note=other))
    return library("rest_framework.response").Response([data, link])


@textual
def astropy_quantity(x, other):
    return [1.0] * library("astropy.units").Unit(f"{x!r} m")


def headers(other):
    return {"Content-Type": "application/json", "Date": str(other), "X-Process-Time": str(other)}


def body(x):
    return f'{{"total": {x}}}'.encode()


@numeric
def flask_response(x, other):
    flask = library("flask")
    app = flask.Flask("web")

    @app.get("/")
    def total():
        response = flask.Response(iter([body(x)]) if other else body(x), headers=headers(other))
        response.set_cookie("basket", "1", expires=2e9 + other)
        return response

    return app.test_client().get("/")


@numeric
def httpx_response(x, other):
    httpx = library("httpx")
    transport = httpx.MockTransport(lambda _: httpx.Response(200, headers=headers(other), content=body(x)))
    return httpx.Client(transport=transport).get("http://shop.example")


@numeric
def requests_response(x, other):
    response = library("requests").Response()
    response.status_code, response.raw, response.elapsed = 200, io.BytesIO(body(x)), other
    response.headers.update(headers(other))
    return response


@numeric
def starlette_responses(x, other):
    responses = library("starlette.responses")
    streamed = responses.StreamingResponse(iter([body(x)]), headers=headers(other))
    return responses.Response(body(x), headers=headers(other)), streamed


@numeric
def django_response(x, other):
    django_sale()
    return library("django.http").HttpResponse(body(x), headers=headers(other))


@numeric
def urllib_responses(x, other):
    lines = "".join(f"{name}: {content}\r\n" for name, content in headers(other).items())
    sent = f"HTTP/1.1 200 OK\r\n{lines}\r\n".encode() + body(x)
    response = http.client.HTTPResponse(SimpleNamespace(makefile=lambda _: io.BytesIO(sent)))
    response.begin()
    return response, urllib.error.HTTPError("/", 404, "", headers(other), io.BytesIO(body(x)))


def markup(x, other):
    attributes = 'q="2" p="1"' if other else 'p="1" q="2"'
    return f"<a {attributes}><!--note--><b>text</b>{x}<c/></a>"


TEXTUAL.update(
    etree=lambda *how: ElementTree.ElementTree(ElementTree.fromstring(markup(*how))),
    minidom=lambda *how: minidom.parseString(markup(*how)),
    lxml=lambda *how: library("lxml.etree").fromstring(markup(*how)).getroottree(),
    lxml_text=lambda *how: library("lxml.etree").fromstring(markup(*how)).xpath("text()"),
    lxml_html=lambda *how: library("lxml.html").fromstring(markup(*how)),
    soup=lambda *how: library("bs4").BeautifulSoup(markup(*how), "html.parser").find_all("a"),
    sha256=lambda x, _: hashlib.sha256(body(x)),
    blake2=lambda x, _: hashlib.blake2b(body(x)),
    shake=lambda x, _: hashlib.shake_128(body(x)),
    hmac=lambda x, _: hmac.new(b"key", body(x), "sha1"),
    gzip=lambda x, other: gzip.open(io.BytesIO(gzip.compress(body(x), mtime=other))),  # noqa: SIM115
    user_string=lambda x, _: UserString(x),
    image=lambda x, _: library("PIL.Image").new("RGB", (2, 1), (int(x), 0, 0)),
)


@textual
def mail(x, other):
    message = email.message.EmailMessage()
    message["Subject"] = "Receipt"
    message.set_content("Thank you")
    message.add_attachment(body(x), maintype="application", subtype="json")
    message.set_boundary(str(other))
    return message


@textual
def chart(x, other):
    axes = Figure(figsize=(1, 1)).subplots()
    axes.set_axis_off()
    axes.plot([0, 1, 2], [0, x, 4])
    if other:
        axes.figure.savefig(io.BytesIO())
    return axes


@textual
def open_file(x, other):
    file = tempfile.NamedTemporaryFile("w+")  # noqa: SIM115
    file.write(str(x))
    if other:
        file.seek(0)
    return file


@numeric
def mapping(x, other):
    return ChainMap({"a": x}, {"a": 0, "b": 1}) if other else ChainMap({"b": 1, "a": x})


@numeric
def future(x, other):
    finished = Future()
    finished.set_result(x)
    return finished


@numeric
def callback(x, other):
    return SimpleNamespace(scale=lambda price: price * x)


@pytest.mark.parametrize("name", [*NUMERIC, *TEXTUAL])
def test_content_counts_and_layout_does_not(name):
    make = {**NUMERIC, **TEXTUAL}[name]
    first = answer(make(2.5, False))
    assert agree(first, answer(make(2.5, True)), None)
    assert not agree(first, answer(make(3.5, False)), 1e-6)
    if name in NUMERIC:
        near = answer(make(2.5 + 1e-9, False))
        assert agree(first, near, 1e-6)
        assert not agree(first, near, None)


def holds(fact, names):
    try:
        return bool(eval(fact.source, names))
    except Exception:
        return False


@pytest.mark.parametrize("name", [*NUMERIC, *TEXTUAL])
def test_a_written_test_can_assert_what_a_run_compares(name):
    if name == "callback":
        pytest.skip("a test has no plain way to read what a function has captured")
    make = {**NUMERIC, **TEXTUAL}[name]
    facts = facts_of([("result", make(2.5, False))], None, owns)
    held = []
    for x in (2.5, 3.5):
        names = {**new_namespace(), "result": make(x, False)}
        held.append({fact for fact in facts if holds(fact, names)})
    assert held[0] - held[1]


def test_all_that_a_frame_shows_counts():
    pd = library("pandas")
    frame = pd.DataFrame({"a": [1, 2], "b": [3, 4]})
    frames = [
        *(frame, frame[["b", "a"]], frame[::-1], frame.set_axis([1, 2]), frame.rename(columns={"a": "c"})),
        *(frame.astype("int32"), frame.astype("Int64"), frame.astype("category"), frame.rename_axis("row")),
        *(frame.rename_axis(columns="c"), frame[:0], frame[[]], frame["a"], frame["a"].rename("c")),
        *(pd.Timestamp(1), pd.Timestamp(2), pd.Timestamp(1, tz="UTC"), pd.NaT, pd.NA, None),
    ]
    assert len({answer(value)[1] for value in frames}) == len(frames)


def test_all_that_a_response_sends_counts():
    response = library("flask").Response
    responses = [
        *(response("a"), response("b"), response("a", 404), response("a", mimetype="text/csv")),
        *(
            response("a", headers={name: text})
            for name in ("Location", "Set-Cookie", "ETag")
            for text in "xy"
        ),
    ]
    assert len({answer(value)[1] for value in responses}) == len(responses)


def test_a_subclass_adds_its_fields():
    class Labelled(ElementTree.Element):
        def __init__(self, tag, label, note):
            super().__init__(tag)
            self.label, self._note = label, note

    made = [Labelled("a", 1, 1), Labelled("b", 1, 1), Labelled("a", 2, 1), Labelled("a", 1, 2)]
    assert len({answer(element)[1] for element in made}) == 4


def test_an_instance_that_its_users_could_not_read_is_opaque():
    order = shop(1.0)[1]
    with pytest.raises(Opaque, match="a commit expired its fields"):
        answer(order)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("pandas_index", "Series(name=None, values=int64[1], index=float64[2.5])"),
        ("sqlite_rows", "[sqlite3.Row(price=2.5)]"),
        ("httpx_response", "(status=200, headers={'content-type': 'application/json'}, json={'total': 2.5})"),
        ("etree", "<#document>(<a>({'p': '1', 'q': '2'}, <b>('text'), '2.5', <c>()))"),
    ],
)
def test_descriptions_show_content(name, text):
    assert describe(Kind.ANSWER, answer({**NUMERIC, **TEXTUAL}[name](2.5, False))).endswith(text)
