import json

import pytest
from click.testing import CliRunner

from pfail.cli import main
from pfail.errors import InputError
from pfail.study.loading import load_study
from pfail.study.starter.api import init_study
from pfail.study.starter.entry_points import entry_points


@pytest.fixture(autouse=True)
def project(write, environment, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    environment(rare="", pytest="")
    write("src/shop/__init__.py", "from shop.prices import quote")
    write(
        "src/shop/prices.py",
        """
        import rare
        class BadOrder(Exception): pass
        def rounded(price): return round(price, 2)
        def quote(count: int): return rounded(count * 1.1)
        """,
    )
    write("tests/test_shop.py", "def test_quote(): quote(1)")


def test_with_no_argument_it_finds_everything_and_says_what_to_record(tmp_path):
    output = CliRunner().invoke(main, ["init"]).output
    study = load_study("study.toml")
    assert (study.subject.python, study.subject.source, study.tests.pytest) == (".venv", ("shop",), ())
    assert "pfail record shop.prices:quote --out calls.jsonl -- .venv/bin/python " in output


def test_paths_lead_from_a_study_in_another_folder(tmp_path):
    study = load_study(init_study(out="studies/shop.toml").study)
    assert (study.subject.python, study.tests.pytest) == ("../.venv", ("..",))
    assert study.subject.path == (tmp_path / "src", tmp_path)


def test_what_the_environment_lacks_is_named(environment):
    environment("bare")
    assert "lacks pytest, rare" in init_study(python="bare").to_check[0]


def test_a_function_is_read_in_the_projects_environment():
    subject = load_study(init_study("shop:quote").study).subject
    assert (subject.python, subject.rejects) == (".venv", ("shop.prices.BadOrder",))


@pytest.mark.parametrize(
    ("text", "best"),
    [
        ("app = flask.Flask(__name__)\ndef f(a): ...", "m:app"),
        ("def create_app(config=None):\n    return FastAPI()", "m:create_app()"),
        ("application = get_wsgi_application()", "m:application"),
        ("def main(argv): f(1); g(1)\ndef g(a): ...\ndef f(a): g(a); g(a)\ndef h(): f(1)", "m:f"),
        ("class V:\n    def text(self): ...\n    @classmethod\n    def parse(cls, a): ...", "m:V.parse"),
    ],
)
def test_the_suggested_entry_point(text, best):
    assert entry_points({"m.py": text}, "", "")[0].name == best


def record(write, name, function="shop:quote", **more):
    return write(name, json.dumps({"function": function, **(more or {"args": [1]})}))


def test_a_recording_joins_an_unedited_study(write):
    init_study()
    lines = [{"raised": name, "args": [0]} for name in ("shop.prices.BadOrder", "KeyError")]
    write("calls.jsonl", "\n".join(json.dumps({"function": "shop:quote", **line}) for line in lines))
    study = load_study(init_study("calls.jsonl").study)
    assert (study.subject.call, study.subject.rejects) == ("shop:quote", ("shop.prices.BadOrder",))
    assert study.profiles["default"].generator.kind == "calls" and study.tests


def test_an_edited_study_is_left_as_it_is(write):
    study = init_study().study
    study.write_text(edited := study.read_text().replace('mutate = "all"', "mutate = 5"))
    with pytest.raises(InputError, match="already exists"):
        init_study(record(write, "calls.jsonl"))
    assert study.read_text() == edited


def test_each_recording_in_the_root_becomes_a_profile(write):
    record(write, "by day.jsonl"), record(write, "night.jsonl")
    write("data.jsonl", "[1]")
    assert list(load_study(init_study().study).profiles) == ["by_day", "night"]
    with pytest.raises(InputError, match="not a recording"):
        init_study("data.jsonl", out="other.toml")
