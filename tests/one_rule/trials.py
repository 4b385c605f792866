"""Put a marked project before pfail and before the reference, and compare them cell by cell."""

import json
import re
import tomllib
from collections import Counter
from pathlib import Path

import pfail
from pfail.store.reading import open_run

from . import reference

GENERATOR = "def draw(rng, profile):\n    return rng.randrange(4)\n"


def read_project(path):
    """Each of its files follows a line of `--- name`. What comes before the first says what it is about."""
    _, *parts = re.split(r"^--- (.+)\n", Path(path).read_text(encoding="utf-8"), flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


class Trial:
    def __init__(self, project, folder, inputs=56):
        """A project need not spell out a study of `shop:f` on the numbers from 0 to 3."""
        study = project.get("study.toml", '[subject]\ncall = "shop:f"\n')
        study += '[generator]\nfunction = "gen:draw"\n[faults]\ncatalogue = "faults.toml"\n'
        self.project = {"gen.py": GENERATOR, **project, "study.toml": study}
        self.folder = folder
        self.study = folder / "project" / "study.toml"
        reference.write_build(self.project, self.study.parent)
        self.study.with_name("faults.toml").write_text(self._catalogue(), encoding="utf-8")
        self.untouched = reference.contents(self.study.parent)
        self.inputs = [json.loads(line) for line in pfail.generate(self.study, inputs=inputs)]
        self.excluded, self.failures = reference.table(self.project, self.inputs, folder / "reference")
        assert any(self.failures.values()), "no fault fails, so zeros would pass"
        self._runs = 0

    def check(self, **options):
        self._runs += 1
        options = {"jobs": 1, "report": False, "out": self.folder / f"run-{self._runs}", **options}
        run = open_run(pfail.run(self.study, inputs=len(self.inputs), **options))
        assert reference.contents(self.study.parent) == self.untouched
        assert run.excluded_inputs("default").tolist() == self.excluded, run.profiles["default"].exclusions[
            :1
        ]
        assert [fault.id for fault in run.faults] == list(self.failures)
        for at, (fault, cells) in enumerate(self.failures.items()):
            result = run.profiles["default"].faults[at]
            kinds = Counter(wrong=result.wrong, crashed=result.crashed, hung=result.hung)
            assert run.failing_inputs("default", at).tolist() == list(cells), (fault, result.shortest)
            assert kinds == Counter(cells.values()), (fault, result.shortest)
        return run

    def _catalogue(self):
        names, entries = iter(reference.fault_names(self.project)), []
        roots = [f"{root}/" for root in tomllib.loads(self.project["study.toml"])["subject"].get("path", [])]
        for file, text in self.project.items():
            for mark in reference.MARK.finditer(text):
                before = reference.MARK.sub(r"\1", text[: mark.start()])
                after = reference.MARK.sub(r"\1", text[mark.end() :])
                entry = {
                    "id": next(names),
                    "file": next((file.removeprefix(root) for root in roots if file.startswith(root)), file),
                    "find": before + mark[1] + after,
                    "replace": before + mark[2] + after,
                }
                lines = (f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in entry.items())
                entries.append("[[fault]]\n" + "".join(lines))
        return "".join(entries)
