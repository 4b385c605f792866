import logging

import pytest

from pfail.engine import revisions
from pfail.engine.flows import TimeUp


@pytest.mark.slow
def test_a_diff_whose_time_is_up_goes_on_while_nothing_has_changed(commit, write, diff, monkeypatch, caplog):
    def cut_off():
        with monkeypatch.context() as patch, pytest.warns(UserWarning, match="Time is up"):
            patch.setattr(revisions._Lane, "chunks", first_chunk)
            return diff("study.toml", inputs=100, time="1h").profiles["default"]

    def first_chunk(lane, chunks=revisions._Lane.chunks):
        yield next(chunks(lane))
        raise TimeUp

    caplog.set_level(logging.INFO, "pfail")
    study = '[subject]\ncall = "shop:f"\n[generator]\nfunction = "gen:draw"\n'
    commit(
        {
            "study.toml": study,
            "gen.py": "def draw(rng, _): return rng.randrange(50)",
            "shop.py": "def f(n): return n",
        }
    )
    write("shop.py", "def f(n): return min(n, int(open('most').read()))")
    write("most", "10")
    assert cut_off().inputs == 48
    write("most", "30")
    assert cut_off().inputs == 48
    assert "Kept" not in caplog.text
    resumed = diff("study.toml", inputs=100, time="1h")
    assert "Kept the results of 48 inputs" in caplog.text
    whole = diff("study.toml", inputs=100)
    assert (resumed.profiles, resumed.groups, resumed.parts) == (whole.profiles, whole.groups, whole.parts)
