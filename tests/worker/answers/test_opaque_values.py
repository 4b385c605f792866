import asyncio
import csv
import io
import json
import logging
import os
import queue
import shelve
import threading
import weakref
import zlib
from concurrent.futures import ThreadPoolExecutor

import pytest

from pfail.errors import InputError
from pfail.worker.answers.parts import Opaque, SubjectRaised
from pfail.worker.answers.tokens import tokenise


def tokens(value):
    return tokenise(value, lambda module: module == __name__)


class Holder:
    def __init__(self, handle):
        self.handle = handle


@pytest.mark.parametrize(
    ("wrap", "place"),
    [
        (lambda value: value, "answer"),
        (lambda value: {"rows": [Holder(value)]}, 'answer["rows"][0].handle'),
        (lambda value: (1, {2: value, "b": 0}), "answer[1][2]"),
        (lambda value: iter([0, value]), "list(answer)[1]"),
        (lambda value: [{value, 1}], "list(answer[0])[...]"),
    ],
)
def test_the_error_names_type_and_place_and_shows_an_observe(wrap, place):
    with pytest.raises(Opaque) as raised:
        tokens(wrap(zlib.compressobj()))
    assert f"of type zlib.Compress at {place}," in str(raised.value)
    assert f"def observe(answer):\n        return [content_of({place}), ...]" in str(raised.value)


def test_a_closure_that_is_the_answer_must_be_called():
    with pytest.raises(Opaque, match=r'return \[answer\["rule"\]\(\.\.\.\)'):
        tokens({"rule": lambda price: price})


def test_functions_that_an_object_holds_differ_by_name_or_line():
    one = Holder(lambda price: price)
    other = Holder(lambda price: -price)
    values = [one, other, Holder(tokens), Holder(json.dumps), Holder("a".upper), Holder("b".upper)]
    assert len({repr(tokens(value)) for value in values}) == len(values)


def test_content_that_is_out_of_reach_is_opaque_and_no_crash():
    shelf = shelve.Shelf({})
    shelf.close()
    reading, writing = os.pipe()
    with open(reading) as pipe, open(writing, "w"):
        for value in (pipe, shelf):
            with pytest.raises(Opaque):
                tokens(value)


def test_a_proxy_is_not_taken_for_an_iterator_that_crashes():
    with pytest.raises(Opaque, match="LocalProxy"):
        tokens(pytest.importorskip("flask").request)


def test_values_without_content_do_not_stop_a_study(tmp_path):
    def workings(number):
        target, loop = Holder(1), asyncio.new_event_loop()
        loop.close()
        with open(tmp_path / f"{number}.log", "w") as log, ThreadPoolExecutor() as pool:
            return tokens(
                [
                    *(threading.Lock(), threading.RLock(), threading.Event(), threading.Thread(), pool, loop),
                    *(queue.Queue(), log, logging.getLogger("shop"), logging.StreamHandler(log), object()),
                    *(json.JSONDecoder(), csv.writer(io.StringIO()), weakref.proxy(target), int | None),
                ]
            )

    assert workings(1) == workings(2)


def test_a_defect_of_the_walk_is_not_the_subjects(monkeypatch):
    monkeypatch.setattr("pfail.worker.answers.values.fields_of", lambda value: 1 / 0)
    with pytest.raises(InputError, match=r"Holder at answer\[1\]: ZeroDivisionError.*no verdict"):
        tokens([0, Holder(1)])


def test_what_a_generator_raises_is_the_subjects():
    with pytest.raises(SubjectRaised) as raised:
        tokens([(1 / number for number in (1, 0))])
    assert type(raised.value.args[0]) is ZeroDivisionError


def test_work_that_an_object_holds_is_no_crash_but_its_error_counts():
    failing = tokens(Holder(1 / number for number in [0]))
    assert failing != tokens(Holder(1 / number for number in [1]))
    assert failing != tokens(Holder(1 / number for number in [None]))
