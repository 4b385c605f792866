import re
from xml.etree import ElementTree

import matplotlib
import pytest

from pfail.errors import InputError
from pfail.render.figures import inline_svg, new_figure, save_figure, styled

LABEL = '$\\nope{$ <b id="x"> url(#y) \x00 表'


@styled
def draw():
    figure, (axes,) = new_figure()
    axes.loglog([1e-6, 1], [1, 2], "o-")
    axes.set_title(LABEL)
    return figure


def test_inline_figures_repeat_exactly_and_share_no_id():
    before = dict(matplotlib.rcParams.copy().find_all("^(?!backend)"))
    first, again, other = (inline_svg(draw(), name, '"A" <plot>') for name in ("a", "a", "b"))
    assert first == again
    assert dict(matplotlib.rcParams.copy().find_all("^(?!backend)")) == before
    ids = [
        [each.get("id") for each in ElementTree.fromstring(svg).iterfind(".//*[@id]")]
        for svg in (first, other)
    ]
    assert len({*ids[0], *ids[1]}) == 2 * len(ids[0])
    assert set(re.findall(r'(?:href="#|"url\(#)([^")]+)', first)) == set(ids[0])
    texts = list(ElementTree.fromstring(first).itertext())
    assert LABEL.replace("\0", "\\x00") in texts
    assert "10⁻⁵" in texts


def test_a_figure_is_saved_in_the_format_of_its_name(tmp_path):
    save_figure(draw(), tmp_path / "a.PNG")
    assert (tmp_path / "a.PNG").read_bytes().startswith(b"\x89PNG")
    for name, cause in ("a.gif", "SVG or PNG"), ("none/a.svg", "does not exist"):
        with pytest.raises(InputError, match=cause):
            save_figure(draw(), tmp_path / name)
