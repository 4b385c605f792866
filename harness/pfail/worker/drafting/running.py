"""Run a case as its test would. Each errand answers in JSON."""

import io
import json
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, redirect_stdout
from types import SimpleNamespace
from typing import Any

from pfail.worker.builds.import_hook import Hook
from pfail.worker.drafting.cases import Case, Setup, new_namespace
from pfail.worker.drafting.facts import facts_of


def take_facts(case: Case, setup: Setup) -> str:
    """The kind of the outcome, which a smaller input must keep, and its facts."""
    with _ran(case, setup) as names:
        result = names.get(case.result)
        kind = type(result).__name__, getattr(result, "status", None) if case.result != "result" else None
        sources = [*case.watched, *(["caught.type.__name__"] if case.raises else []), *setup.watched()]
        watched = [(source, eval(source, names)) for source in sources]
        owns = next(finder for finder in sys.meta_path if type(finder) is Hook).layout.owns
        return json.dumps([kind, facts_of(watched, setup.tolerance, owns)])


def broken_facts(case: Case, setup: Setup, facts: Sequence[str]) -> str:
    """The positions of the facts that do not hold."""
    with _ran(case, setup) as names:
        return json.dumps([at for at, source in enumerate(facts) if not _holds(source, names)])


def _holds(source: str, names: dict[str, Any]) -> bool:
    try:
        return bool(eval(source, names))
    except Exception:
        return False


@contextmanager
def _ran(case: Case, setup: Setup) -> Iterator[dict[str, Any]]:
    names = new_namespace() | {"DATABASES": setup.databases}
    with ExitStack() as stack:
        for context in setup.contexts():
            stack.enter_context(eval(context, names))
        with redirect_stdout(io.StringIO()) as printed:
            exec("\n".join(case.preparation()), names)
            try:
                names[case.result] = eval(case.call(), names)
            except eval(case.raises or "()", names) as error:
                names["caught"] = SimpleNamespace(value=error, type=type(error))
            else:
                assert not case.raises, "The call did not raise."
        names["printed"] = printed.getvalue()
        yield names
