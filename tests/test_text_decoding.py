import codecs

import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

from pfail.cli import main
from pfail.errors import InputError, InputWarning
from pfail.inputs.samples import read_samples
from pfail.text import nearest, read_text

SAMPLE = 'name = "café – 5 €"\nsize = 3\n'
UNICODE_FORMS = [
    (b"", "utf-8"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
]


def read(folder, content, **options):
    path = folder / "sample.txt"
    path.write_bytes(content)
    return read_text(path, what="sample", **options)


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(("mark", "encoding"), [*UNICODE_FORMS, (b"", "utf-16-le"), (b"", "utf-16-be")])
@pytest.mark.filterwarnings("error")
def test_every_usual_way_of_saving_gives_the_same_text(tmp_path, mark, encoding, newline):
    assert read(tmp_path, mark + SAMPLE.replace("\n", newline).encode(encoding)) == SAMPLE


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_guess_names_the_file_the_line_and_what_it_made_of_it(tmp_path, newline):
    with pytest.warns(InputWarning, match=r'sample.txt, line 2: .* Windows-1252, which gives "café" here'):
        text = read(tmp_path, f"# Title\n{SAMPLE}".replace("\n", newline).encode("cp1252"))
    assert text == f"# Title\n{SAMPLE}"


def test_a_folder_of_samples_warns_once(tmp_path):
    for name in "abc":
        (tmp_path / name).write_bytes(b"plain" if name == "a" else b"caf\xe9")
    with pytest.warns(InputWarning, match="b, line 1: .* 2 of the 3 samples") as seen:
        assert [sample.value for sample in read_samples(tmp_path)] == ["plain", "café", "café"]
    assert len(seen) == 1


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("guessed", ["study.toml", "faults.toml", "words.lark"])
def test_a_command_prints_the_guess_once_on_stderr(tmp_path, guessed):
    files = {
        "study.toml": '[subject]\ncall = "shout:shout"\n[generator]\ngrammar = "words.lark"\n'
        '[faults]\ncatalogue = "faults.toml"\n# café\n',
        "faults.toml": '[[fault]]\nid = "é"\nfile = "shout.py"\nfind = "upper"\nreplace = "lower"\n',
        "words.lark": 'start: "café"\n',
        "shout.py": "def shout(text):\n    return text.upper()\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_bytes(text.encode("cp1252" if name == guessed else "utf-8"))
    command = ["generate"] if guessed == "words.lark" else ["faults", "check"]
    result = CliRunner().invoke(main, [*command, str(tmp_path / "study.toml")])
    assert result.exit_code == 0
    assert result.stderr.count(f"Warning: {tmp_path / guessed}, line ") == 1
    assert "Windows-1252" not in result.stdout


@given(st.text(st.characters(codec="utf-8", exclude_characters="\0")), st.sampled_from(UNICODE_FORMS))
def test_any_unicode_text_comes_back_as_it_was(tmp_path_factory, text, form):
    content = form[0] + f"x{text}".encode(form[1])
    assert read(tmp_path_factory.getbasetemp(), content, keep_newlines=True) == f"x{text}"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"PK\x03\x04abc", "not plain text"),
        (b"abc\0defghijklmnopqrstuvwxyz", "not plain text"),
        (bytes(64), "not plain text"),
        ("é\n".encode() + "é\n".encode("cp1252"), "line 2: the sample mixes UTF-8"),
        (b"a\nb\n\x81", "line 3: the sample is not UTF-8, UTF-16 or Windows-1252"),
        (codecs.BOM_UTF8 + b"caf\xe9", "begins as UTF-8"),
        ("abc".encode("utf-16")[:-1], "begins as UTF-16"),
    ],
)
def test_what_cannot_be_decoded_for_sure_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def test_the_limit_is_inclusive(tmp_path):
    assert read(tmp_path, b"12345", limit=5) == "12345"
    with pytest.raises(InputError, match="limit of 5 bytes"):
        read(tmp_path, b"123456", limit=5)


def test_a_missing_file_suggests_its_neighbour_and_a_folder_is_named(write, tmp_path):
    write("orders.lark", "")
    with pytest.raises(InputError, match=r"no such grammar\. Did you mean orders\.lark"):
        read_text(tmp_path / "order.lark", what="grammar")
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path, what="grammar")


def test_nearest_ignores_case_and_offers_nothing_far_off():
    assert nearest("GRAMAR", ["grammar", "corpus"]) == "grammar"
    assert nearest("zebra", ["grammar", "corpus"]) is None
