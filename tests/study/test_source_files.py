import sys
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

import click
import pytest

from pfail.errors import InputError
from pfail.study.loading import load_study
from pfail.study.source_files import read_source
from pfail.study.sources import locate_sources


@pytest.fixture
def locate(write):
    def locate(subject, files=""):
        for name in files.split():
            write(name, "raise SystemExit('imported')\n")
        text = f'[subject]\n{subject}\n[generator]\nfunction = "shop.gen:draw"'
        return locate_sources(load_study(write("study.toml", text))).files

    return locate


@pytest.mark.parametrize(
    ("subject", "files", "names"),
    [
        ('call = "a:f"', "a.py b.py", "a.py"),
        ('call = "a.b:f"', "a/__init__.py a/b.py a/c/d.py", "a/__init__.py a/b.py a/c/d.py"),
        ('call = "a:f"', "a.py a/__init__.py", "a/__init__.py"),
        ('call = "a:f"', "a/__init__.py a/._b.py a/.git/c.py a/__pycache__/d.py", "a/__init__.py"),
        ('call = "a:f"\nsource = "a.c"', "a/__init__.py a/c/d.py", "a/c/d.py"),
        ('call = "a:f"', "src/a/__init__.py a/notes.py", "a/__init__.py"),
        ('call = "src.a:f"', "src/__init__.py src/a.py", "src/__init__.py src/a.py"),
        ('call = "a:f"', "src/__init__.py src/a.py", "a.py"),
        ('call = "a:f"\nsource = ["src"]', "src/a.py src/b/c.py", "a.py b/c.py"),
        ('call = "a:f"\nsource = ["src/a.py", "a"]', "src/a.py", "a.py"),
        ('call = "a:f"\nsource = ["."]', "a.py env/pyvenv.cfg env/b.py", "a.py"),
        ('call = "n.a:f"\npath = ["x", "y"]', "x/n/a.py y/n/b.py", "n/a.py n/b.py"),
        ('script = "tools/go.py"', "tools/go.py tools/b.py", "go.py"),
        ('script = "bin/go"\nsource = ["bin/go", "b"]', "bin/go bin/b.py", "b.py go"),
        ('module = "a"', "a/__init__.py a/__main__.py", "a/__init__.py a/__main__.py"),
        ('call = "a.b:f"\nomit = ["a/tests", "*_pb.py"]', "a/b.py a/c_pb.py a/tests/t.py", "a/b.py"),
        ('call = "shop.a:f"\nobserve = "shop.see:f"', "shop/a.py shop/gen.py shop/see.py", "shop/a.py"),
        ('call = "shop.gen:f"', "shop/a.py shop/gen.py", "shop/a.py shop/gen.py"),
        (
            'call = "shop.a:f"\nsource = ["shop", "shop.gen"]',
            "shop/a.py shop/gen.py",
            "shop/a.py shop/gen.py",
        ),
        ('call = "click:echo"', "click.py", "click.py"),
        ('call = "json:loads"\nsource = ["json.decoder"]', "", "json/decoder.py"),
        ('call = "posixpath:normpath"', "", "posixpath.py"),
    ],
)
def test_layouts(locate, subject, files, names):
    assert list(locate(subject, files)) == names.split()


def test_an_installed_package_is_found_where_python_finds_it(locate):
    assert locate('call = "click:echo"')["click/__init__.py"].path == Path(click.__file__)


def test_nothing_is_imported(locate):
    assert list(locate('call = "this:f"')) == ["this.py"]
    assert "this" not in sys.modules


def test_a_link_back_to_the_package_is_followed_once(locate, write):
    folder = write("a/__init__.py", "").parent
    (folder / "again").symlink_to(folder)
    assert list(locate('call = "a:f"')) == ["a/__init__.py"]


@pytest.mark.parametrize(
    ("subject", "files", "message"),
    [
        ('call = "pricng:f"', "pricing.py", "subject.call: there is no module pricng.*Did you mean pricing"),
        ('call = "a:f"\nsource = ["a.rule"]', "a/rules.py", "Did you mean a.rules"),
        ('call = "a:f"\nsource = ["b.py"]', "a.py", "no file or folder"),
        ('call = "sys:intern"', "", "sys is compiled"),
        ('call = "fast:f"', f"fast{EXTENSION_SUFFIXES[0]}", "fast is compiled"),
        ('call = "a:f"', "a/data.txt", "holds no Python source"),
        ('call = "a:f"\nomit = ["b.py"]', "a.py", "matches no file"),
        ('call = "a:f"\nomit = ["*"]', "a.py", "every file is left out"),
        ('call = "a:f"\nsource = ["a.py", "src/a.py"]', "a.py src/a.py", "are both a.py"),
    ],
)
def test_mistakes(locate, subject, files, message):
    with pytest.raises(InputError, match=message):
        locate(subject, files)


@pytest.mark.parametrize(
    ("content", "text"),
    [
        (b"\xef\xbb\xbfa = '\xc3\xa9'\r\nb = 1\r\n", "a = 'é'\nb = 1\n"),
        (b"# coding: latin-1\na = '\xe9'\n", "# coding: latin-1\na = 'é'\n"),
    ],
)
def test_source_is_decoded_as_python_does(tmp_path, content, text):
    (tmp_path / "a.py").write_bytes(content)
    assert read_source(tmp_path / "a.py") == text


def test_source_that_python_cannot_decode_is_refused(tmp_path):
    (tmp_path / "a.py").write_bytes(b"\n\na = '\xe9'\n")
    with pytest.raises(InputError, match="cannot decode"):
        read_source(tmp_path / "a.py")
