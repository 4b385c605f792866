import pytest

from pfail.errors import InputError
from pfail.study.projects.project import find_project

TEST = "def test_it(): pass"


@pytest.mark.parametrize(
    ("files", "path", "source", "omit", "arguments"),
    [
        ({"src/shop/__init__.py": "", "tests/test_a.py": TEST, "noxfile.py": ""}, "src .", "shop", "", ()),
        ({"app.py": "", "db.py": "", "test_app.py": TEST, "docs/conf.py": ""}, ".", "app db", "", ()),
        ({"shop/__init__.py": "", "shop/tests/test_a.py": TEST}, ".", "shop", "shop/tests", ()),
        (
            {"shop/__init__.py": "", "shop/testing.py": "", "shop/tests.py": TEST},
            ".",
            "shop",
            "shop/tests.py",
            ("shop/tests.py",),
        ),
        ({"shop.py": "", "tests/test_a.py": TEST, "examples/test_b.py": TEST}, ".", "shop", "", ("tests",)),
        ({"shop.py": "", "big/pyvenv.cfg": "", "big/lib/test_a.py": TEST}, ".", "shop", "", None),
        ({"setup.py": "setup(py_modules=['shop'])", "shop.py": "", "release.py": ""}, ".", "shop", "", None),
        (
            {
                "pyproject.toml": "[tool.poetry]\npackages = [{include = 'a', from = 'py'}]",
                "py/a/x.py": "",
                "b.py": "",
            },
            "py .",
            "a",
            "",
            None,
        ),
        ({"pyproject.toml": "not toml", "src/__init__.py": "", "src/a.py": ""}, ".", "src", "", None),
    ],
)
def test_layouts(write, tmp_path, files, path, source, omit, arguments):
    for name, text in files.items():
        write(name, text)
    project = find_project(tmp_path)
    assert [" ".join(each) for each in (project.path, project.source, project.omit)] == [path, source, omit]
    assert project.pytest == arguments


def test_a_folder_without_python_is_no_project(tmp_path):
    with pytest.raises(InputError, match="found no Python package"):
        find_project(tmp_path)
