"""From a program's own calls, through a recording, to the failure counts that those calls imply."""

import json
import sys

import pytest

import pfail

SHOP = """
    import dataclasses, functools, json
    @dataclasses.dataclass
    class Cart:
        items: list
        def total(self, rate=1):
            return price(*self.items, rate=rate)
        @property
        def cost(self):
            return self.total()
        @classmethod
        def of(cls, n):
            return cls([price(n)])
        @functools.singledispatchmethod
        def add(self, n):
            raise TypeError
        @add.register
        def _(self, n: int):
            return price(n, *self.items)
        doubled = functools.partialmethod(total, 2)
    class Gift(Cart):
        pass
    def price(*items, rate=1):
        return sum(item for item in items if item >= 3) * rate
    def wsgi(environ, start):
        n = int(environ["wsgi.input"].read(int(environ["CONTENT_LENGTH"])))
        assert (environ["PATH_INFO"], environ["HTTP_COOKIE"]) == ("/a b", "user=7")
        start("200 OK", [("X-Price", str(price(n)))])
        return [environ["QUERY_STRING"].encode()]
    def make():
        async def asgi(scope, receive, send):
            if scope["type"] == "lifespan":
                await receive()
                scope["state"]["open"] = True
                await send({"type": "lifespan.startup.complete"})
                await receive()
                return await send({"type": "lifespan.shutdown.complete"})
            n = int((await receive())["body"])
            await send({"type": "http.response.start", "status": 200 * scope["state"]["open"]})
            await send({"type": "http.response.body", "body": str(price(n)).encode()})
        return asgi
"""
WSGI = "send_wsgi(wsgi, 'POST', '/a%20b?x=1', body=b'%d' % n, headers={'cookie': 'user=7'})"


@pytest.mark.parametrize(
    ("name", "use", "shown"),
    [
        ("price", "price(n, 9, rate=2)", "price(3, 9, rate=2)"),
        ("Cart.total", "Cart([n]).total(2)", "Cart.total(Cart(items=[3]), 2)"),
        ("Cart.cost", "Cart([n]).cost", "Cart.cost(Cart(items=[3]))"),
        ("Cart.of", "Gift.of(n)", "Cart.of(Gift, 3)"),
        ("Cart.add", "Cart([9]).add(n)", "Cart.add(Cart(items=[9]), 3)"),
        ("Cart.doubled", "Cart([n]).doubled()", "Cart.doubled(Cart(items=[3]))"),
        ("wsgi", WSGI, "POST /a%20b?x=1\ncookie: ...\n3"),
        ("make()", "asyncio.run(send_asgi(make(), 'PUT', '/', body=b'%d' % n))", "PUT /\n3"),
    ],
)
def test_each_call_is_made_again_with_its_own_arguments(write, tmp_path, monkeypatch, name, use, shown):
    monkeypatch.chdir(tmp_path)
    write("shop.py", SHOP)
    write("faults.toml", '[[fault]]\nid = "F"\nsummary = "s"\nfile = "shop.py"\nfind = ">="\nreplace = ">"')
    write(
        "study.toml",
        f'subject.call = "shop:{name}"\ngenerator.calls = "calls.jsonl"\nfaults.catalogue = "faults.toml"',
    )
    program = "import asyncio\nfrom shop import *\nfrom pfail.worker.standalone.web import *\n"
    program += f"for n in [1, 3, 3, 4, 3, 5, 1]: {use}"
    assert pfail.record(f"shop:{name}", [sys.executable, "-c", program], out="calls.jsonl").kept == 7
    (result,) = pfail.show_fault(pfail.run(".", inputs=7, jobs=1, report=False), "F").profiles.values()
    assert (result.inputs, result.failures, result.wrong, result.shortest.input) == (7, 3, 3, shown)


@pytest.mark.parametrize(
    ("command", "guard"),
    [(["jobs/nightly.py"], "True"), (["-m", "jobs.nightly"], "__name__ == '__main__'")],
)
def test_an_argument_of_a_class_that_the_script_defines(write, tmp_path, monkeypatch, command, guard):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", ".")
    write("shop.py", "def price(row):\n    return row.n >= row.least")
    write(
        "jobs/nightly.py",
        f"""
        import collections, sys
        from shop import price
        LEAST = 3
        Base = collections.namedtuple("Base", "n")
        class Row(Base):
            least = LEAST
        if {guard}:
            assert sys.argv[1] == "go"
            for n in [1, 3, 3, 4]:
                price(Row(n))
        """,
    )
    write("faults.toml", '[[fault]]\nid = "F"\nsummary = "s"\nfile = "shop.py"\nfind = ">="\nreplace = ">"')
    write(
        "study.toml",
        'subject.call = "shop:price"\ngenerator.calls = "calls.jsonl"\nfaults.catalogue = "faults.toml"',
    )
    pfail.record("shop:price", [sys.executable, *command, "go"], out="calls.jsonl")
    (result,) = pfail.show_fault(pfail.run(".", inputs=4, jobs=1, report=False), "F").profiles.values()
    assert (result.inputs, result.failures, result.wrong) == (4, 2, 2)


def test_an_asgi_server_may_pass_its_arguments_by_name(recorded):
    program = """
        import asyncio
        async def app(scope, receive, send):
            print(await receive(), await receive())
        async def receive():
            return {"type": "http.request", "body": b"\\xc3\\xa9", "more_body": True}
        scope = {"type": "http", "method": "PUT", "path": "/"}
        asyncio.run(app(send=print, receive=receive, scope=scope))
        asyncio.run(app(scope, receive, send=print))
    """
    assert [call["body"] for call in recorded("main:app", program)] == ["éé", "éé"]


def test_a_servers_probe_of_an_application_is_no_call(recorded):
    program = """
        import io
        class Site:
            def __call__(self, environ, start): pass
        app = Site()
        try: app()
        except TypeError: pass
        app({"REQUEST_METHOD": "GET", "wsgi.input": io.BytesIO()}, print)
    """
    assert [call["wsgi"] for call in recorded("main:app", program)] == [{"REQUEST_METHOD": "GET"}]
    assert recorded.result.calls == 1


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ([], "no calls in it"),
        (["text"], "write corpus in place of calls"),
        ([{"args": 1}], '"args" holds the wrong kind'),
        ([{"args": [], "kwarg": {}}], '"kwarg" is unknown'),
        ([{"args": []}, {"args": [{"$date": "soon"}]}], "line 2: this call is damaged: cannot read .date"),
        ([{"pickle": "!"}], "damaged"),
        ([{"wsgi": {}}], "'REQUEST_METHOD' is missing"),
        ([{"function": "a:f", "args": []}, {"function": "a:g", "args": []}], "both a:f and a:g"),
    ],
)
def test_a_bad_recording_is_explained(write, lines, words):
    write("calls.jsonl", "\n".join(map(json.dumps, lines)))
    study = write("study.toml", 'subject.call = "textwrap:dedent"\ngenerator.calls = "calls.jsonl"')
    with pytest.raises(pfail.InputError, match=words):
        pfail.generate(study)
