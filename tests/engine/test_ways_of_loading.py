"""However source is loaded, its faults are on; and its blocks are counted, or marked as not counted."""

import marshal

import pytest

from pfail.errors import InputError

SUBJECT = "def f(value):\n    return value > 4\n"
BY_PATH = """
    spec = importlib.util.spec_from_file_location("plugin", "subject.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module.f
"""
REWRITTEN = """
    class Loader(importlib.machinery.SourceFileLoader):
        def source_to_code(self, data, path):
            tree = ast.parse(data)
            tree.body[0].decorator_list.append(ast.parse("lambda f: lambda value: [f(value)]").body[0].value)
            return compile(tree, path, "exec")
    module = type(sys)("plugin")
    Loader("plugin", "subject.py").exec_module(module)
    assert module.f(0) == [False]
    return module.f
"""
CHILD = "import subject, sys; print(subject.f(int(sys.argv[1])))"
WAYS = {
    "by path": (BY_PATH, True),
    "runpy": ("    return runpy.run_path('subject.py')['f']", True),
    "another hook": (REWRITTEN, True),
    "compile": (
        "    exec(compile(open('subject.py').read(), 'subject.py', 'exec'), n := {})\n    return n['f']",
        True,
    ),
    "exec": ("    exec(open('subject.py').read(), n := {})\n    return n['f']", False),
    "child": (
        f"    return lambda v: subprocess.check_output([sys.executable, '-S', '-c', {CHILD!r}, str(v)])",
        False,
    ),
}


def study(lab, way, call):
    adapter = f"import ast, importlib.util, marshal, runpy, subprocess, sys\ndef load():\n{way}\n{call}\n"
    subject = 'call = "adapter:f"\nsource = ["subject.py"]'
    return lab.make(SUBJECT, {"edge": ("> 4", "> 3")}, subject=subject, files={"adapter.py": adapter})


@pytest.mark.parametrize(
    "call",
    ["f = load()", pytest.param("def f(value): return load()(value)", marks=pytest.mark.slow)],
    ids=["once", "each"],
)
@pytest.mark.parametrize("way", WAYS)
def test_source_is_faulted_and_counted(lab, way, call):
    code, is_counted = WAYS[way]
    study(lab, code, call).run(inputs=12)
    fours = [at for at, value in enumerate(lab.inputs(12)) if value == 4]
    assert fours
    assert lab.failing() == {"edge": fours}
    body = lab.table("blocks.csv")[-1]
    assert body["inputs_reached"] == ("12" if is_counted else "")
    assert is_counted or body["rate"] == lab.table("faults.csv")[0]["block_rate"] == ""


@pytest.mark.slow
def test_a_spawned_python_meets_the_fault(lab):
    way = """
    import multiprocessing, subject
    def call(value):
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            return pool.apply(subject.f, [value])
    return call
    """
    count = 1 + study(lab, way, "f = load()").inputs().index(4)
    lab.run(inputs=count)
    assert lab.failing() == {"edge": [count - 1]}


def test_stored_code_is_refused(lab):

    (lab.folder / "stored").write_bytes(marshal.dumps(compile(SUBJECT, "subject.py", "exec")))
    study(
        lab, "    exec(marshal.loads(open('stored', 'rb').read()), n := {})\n    return n['f']", "f = load()"
    )
    with pytest.raises(InputError, match=r"runs subject\.py from compiled code"):
        lab.run()


def test_a_subject_that_the_probes_break_is_refused(lab):
    source = """
        import json
        def g(value):
            return value
        def f(value):
            if value % 2:
                json.dumps(g.__code__.co_consts)
            return g(value)
    """
    with pytest.raises(InputError, match="in plain Python, but not with pfail's probes"):
        lab.make(source).run()


def test_a_native_thread_of_the_import_is_there_for_every_input(lab):
    source = """
        import ctypes, os
        library = ctypes.CDLL(None)
        library.pthread_create(ctypes.byref(ctypes.c_void_p()), None, library.pause, None)
        def f(value):
            return len(os.listdir("/proc/self/task")), value > 4
    """
    run = lab.make(source, {"edge": ("> 4", "> 3")}).run(inputs=12)
    assert run.profiles["default"].faults[0].shortest.expected == "(2, False)"
    assert "a thread that its import starts" in " ".join(run.audits.notes)
