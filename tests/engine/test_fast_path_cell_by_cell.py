"""The default engine against brute force, on random programs with automatic faults."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pfail
from pfail.engine import units
from pfail.faults.collecting import collect_faults
from pfail.faults.editing import apply_edits
from pfail.study.sources import locate_sources

NAMES = ("a", "b", "c")


def value(rng, depth=2):
    if not depth or rng.random() < 0.3:
        return rng.choice([*NAMES, *NAMES, "1", "2", "LIMIT", "TABLE[1]", "len(SEEN)", "BOX.size"])
    left, right = value(rng, depth - 1), value(rng, depth - 1)
    return rng.choice(
        [
            f"({left} + {right})",
            f"({left} - {right})",
            f"({left} * {right} % 7)",
            f"min({left}, {right})",
            f"({left} // {right})",
            f"({left} if a < {right} else {right})",
            f"note({left})",
        ]
    )


def condition(rng, depth=1):
    if depth and rng.random() < 0.4:
        return f"({condition(rng, 0)} {rng.choice(['and', 'or'])} {condition(rng, 0)})"
    return rng.choice(
        [f"{value(rng, 1)} {sign} {value(rng, 0)}" for sign in ("<", ">=", "==")] + ["a in TABLE"]
    )


def statements(rng, indent, depth, callees):
    lines = []
    for _ in range(rng.randint(1, 3)):
        kind = rng.choice(["set", "set", "add", "call", *["if", "if", "for", "try", "return"] * bool(depth)])
        name = rng.choice(NAMES)

        def body():
            return statements(rng, indent + "    ", depth - 1, callees)

        if kind == "if":
            lines += [
                f"{indent}if {condition(rng)}:",
                *body(),
                *rng.choice([[], [f"{indent}else:", *body()]]),
            ]
        elif kind == "for":
            lines += [f"{indent}for c in range({name} % 3):", *body()]
        elif kind == "try":
            lines += [f"{indent}try:", *body(), f"{indent}except ZeroDivisionError:", *body()]
        elif kind == "return":
            lines += [f"{indent}if {condition(rng)}:", f"{indent}    return {value(rng)}"]
        elif kind == "call" and callees:
            lines.append(f"{indent}{name} = {rng.choice(callees)}({value(rng, 1)}, {value(rng, 0)})")
        else:
            lines.append(f"{indent}{name} {'+=' if kind == 'add' else '='} {value(rng)}")
    return lines


def program(rng):
    """Functions with state, a cache, a default and a call during import.

    No fault can make them loop for ever.
    """
    lines = ["import functools", "LIMIT = 3", "TABLE = (0, 2, 5)", "SEEN = []", "class Box:", "    size = 1"]
    lines += ["BOX = Box()", "def note(x):", "    SEEN.append(x)", "    BOX.size = x % 4", "    return x"]
    for name, decorators, callees in (("g", [], []), ("h", ["@functools.cache"], ["g"])):
        lines += [
            *decorators,
            f"def {name}(a, b, c=2):",
            *statements(rng, "    ", 2, callees),
            "    return a + c",
        ]
    lines += rng.choice([[], ["try:", "    LIMIT = g(1, 2)", "except ZeroDivisionError:", "    pass"]])
    lines += ["def f(pair):", "    a, b = pair", "    c = h(a, b)", *statements(rng, "    ", 2, ["g", "h"])]
    return "\n".join([*lines, "    return a % 2, c, g(b, a) > 2", ""])


def outcome(code, pair):
    """Executing the module anew is a fresh start: these programs keep nothing outside it."""
    try:
        exec(code, namespace := {})
        return repr(namespace["f"](pair))
    except Exception:
        return None


@pytest.mark.slow
@settings(max_examples=3)
@given(st.integers(0, 2**32))
def test_random_programs_with_random_faults(make_lab, seed):
    generator = "def draw(rng, profile):\n    return [rng.randrange(-1, 6), rng.randrange(4)]\n"
    source = program(random.Random(seed))
    lab = make_lab().make(source, generator=generator, more="[faults]\nmutate = 70\n")
    run = lab.run(inputs=250, seed=seed)
    inputs = [tuple(pair) for pair in lab.inputs(250, seed=seed)]
    study = pfail.load_study(lab.study)

    def outcomes(text):
        code = compile(text, "subject.py", "exec")
        return {pair: outcome(code, pair) for pair in set(inputs)}

    oracle, truth = outcomes(source), {}
    for fault in collect_faults(study, locate_sources(study), seed=seed).faults:
        faulty = outcomes(apply_edits(source, fault.edits))
        truth[fault.id] = [at for at, pair in enumerate(inputs) if oracle[pair] not in (None, faulty[pair])]
    assert lab.failing() == truth
    assert run.excluded_inputs("default").tolist() == [
        at for at, pair in enumerate(inputs) if not oracle[pair]
    ]
    assert run.audits.notes == ()


def test_inputs_that_cannot_fail_are_not_tried(lab, monkeypatch):
    source = "def f(value):\n    if value > 7:\n        return value * 2\n    return value < 3, value == 99\n"
    faults = {"reached": ("* 2", "* 3"), "edge": ("< 3", "<= 3"), "never": ("== 99", "== 98")}
    tried = {}
    attempt = units.attempt

    def counting(slot, shared, trials):
        for build, positions, _ in trials:
            if build.changes and shared.name[1]:
                tried.setdefault(build.changes[0].edits[0][2], []).extend(shared.name[1] + positions)
        return attempt(slot, shared, trials)

    monkeypatch.setattr(units, "attempt", counting)
    lab.make(source, faults).run(inputs=400)
    late = {name: [at for at in indexes if at >= 48] for name, indexes in lab.failing().items()}
    assert tried == {"3": late["reached"], "=": late["edge"]}
    assert lab.failing() == lab.truth(lab.inputs(400))


def test_a_fault_outside_functions_is_tried_only_where_its_file_runs(lab, monkeypatch):
    source = "def f(value):\n    if value > 7:\n        from shop import late\n        return late.LIMIT\n"
    files = {"shop/__init__.py": "", "shop/late.py": "LIMIT = 5\n", "shop/unused.py": "LIMIT = 7\n"}
    subject = 'call = "subject:f"\nsource = ["shop"]'
    tried = {}
    attempt = units.attempt

    def counting(slot, shared, trials):
        tried.update((build.changes[0].file, at.tolist()) for build, at, _ in trials if build.changes)
        return attempt(slot, shared, trials)

    monkeypatch.setattr(units, "attempt", counting)
    run = lab.make(source, subject=subject, files=files, more='[faults]\nmutate = "all"\n').run(inputs=40)
    late = [at for at, value in enumerate(lab.inputs(40)) if value > 7]
    assert tried == {"shop/late.py": late}
    assert {fault.file: lab.failing()[fault.id] for fault in run.faults} == {
        "shop/late.py": late,
        "shop/unused.py": [],
    }
