"""Automatic faults: draw from the operators' proposals, and keep those that compile to new code."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from hashlib import blake2b
from types import CodeType
from typing import Literal

from pfail.faults.editing import apply_edits, trim
from pfail.faults.labels import Labeller
from pfail.faults.model import Edit, Fault, FaultSet, Region
from pfail.faults.sites import Site, Unit, find_sites
from pfail.faults.syntax import NOT_PYTHON, Parsed, compiled, parse
from pfail.study.model import Sources

_EXCERPT = 40


def mutate(
    sources: Sources,
    count: int | Literal["all"],
    *,
    seed: int,
    others: Sequence[Fault] = (),
    within: Region | None = None,
    skip: Collection[str] = (),
) -> FaultSet:
    """`count` automatic faults in source order, none of them like one of `others`, drawn from `within`.

    None is of a kind that `skip` names.
    """
    modules: dict[str, Parsed] = {}
    left_out = []
    for name, file in sources.files.items():
        if within and name not in within.spans:
            continue
        try:
            modules[name] = parse(file.text)
        except NOT_PYTHON as error:
            left_out.append(f"{name} has no automatic faults, because this Python cannot parse it: {error}.")
    taken = {fault.id for fault in others}
    sites = [site for name, module in modules.items() for site in find_sites(name, module, taken)]
    if within:
        sites = [site for site in sites if within.touches(site.unit.file, site.start, site.end)]
    labeller = Labeller(sources)
    if skip:
        sites = [site for site in sites if labeller.kind(site.unit.file, site.start, site.end) not in skip]
    sieve = _Sieve(sources, sites, others)
    if count == "all":
        kept = [site for site in sites if sieve.admits(site)]
    else:
        drawn: set[str] = set()
        for site in _shuffled(sites, seed):
            if len(drawn) == count:
                break
            if sieve.admits(site):
                drawn.add(site.id)
        kept = [site for site in sites if site.id in drawn]
        if len(kept) < count and not within:
            left_out.append(
                f"mutate = {count} asks for more automatic faults than the {len(kept)} that there are."
            )
    left_out += [f"Automatic faults that {reason} were dropped: {n}." for reason, n in sieve.dropped.items()]
    return FaultSet(
        tuple(labeller.label(_fault(site, modules[site.unit.file])) for site in kept), tuple(left_out)
    )


def _shuffled(sites: list[Site], seed: int) -> Iterator[Site]:
    """One proposal from each statement, then a second, and so on: a long table counts as one statement.

    The order comes from hashes of seed and id, so it is the same on every Python and for every count.
    """
    statements: dict[tuple[str, int], list[Site]] = {}
    for site in sites:
        statements.setdefault((site.unit.file, site.statement), []).append(site)
    remaining = list(statements.values())
    turn = 0
    while remaining:
        for own in sorted(remaining, key=lambda own: _rank(f"{seed} {turn}", own[0])):
            if not turn:
                own.sort(key=lambda site: _rank(str(seed), site))
            yield own[turn]
        turn += 1
        remaining = [own for own in remaining if len(own) > turn]


def _rank(salt: str, site: Site) -> bytes:
    return blake2b(f"{salt} {site.id}".encode()).digest()


class _Sieve:
    """Compiles a proposal's unit alone, which takes a small part of the time that its module would."""

    def __init__(self, sources: Sources, sites: list[Site], others: Sequence[Fault]) -> None:
        self.sources = sources
        self.others = [[trim(sources.files[e.file].text, e) for e in fault.edits] for fault in others]
        self.seen: dict[Unit, dict[CodeType | None, str]] = {}
        self.reasons: dict[str, str | None] = {}
        self.dropped: dict[str, int] = {}
        self.kin: dict[object, list[Site]] = {}
        for site in sites:
            self.kin.setdefault(self.family(site), []).append(site)

    def family(self, site: Site) -> object:
        """Proposals that may well give the same code: `61 * 60` and `60 * 61`, or dropping twins."""
        text = self.sources.files[site.unit.file].text
        if site.operator.prefix == "drop":
            return site.unit, text[site.start : site.end]
        if site.operator.prefix == "const" and site.text[-1] not in "'\"":
            return site.unit, text.rfind("\n", 0, site.start)
        return site.id

    def admits(self, site: Site) -> bool:
        # Earlier kin are judged first, so that which of two equal faults is kept does not depend on the seed.
        for relative in self.kin[self.family(site)]:
            if relative.id not in self.reasons:
                self.reasons[relative.id] = self.judge(relative)
            if relative is site:
                break
        reason = self.reasons[site.id]
        if reason:
            self.dropped[reason] = self.dropped.get(reason, 0) + 1
        return reason is None

    def judge(self, site: Site) -> str | None:
        unit = site.unit
        if unit not in self.seen:
            self.seen[unit] = {
                self.compile(unit, edits): "compile to another fault's code"
                for edits in self.others
                if all(e.file == unit.file and unit.start <= e.start <= e.end <= unit.end for e in edits)
            }
            self.seen[unit] |= {
                self.compile(unit, []): "compile to the oracle's code",
                None: "do not compile",
            }
        code = self.compile(unit, [Edit(unit.file, site.start, site.end, site.text)])
        reason = self.seen[unit].get(code)
        self.seen[unit].setdefault(code, "compile to another fault's code")
        return reason

    def compile(self, unit: Unit, edits: Iterable[Edit]) -> CodeType | None:
        text = self.sources.files[unit.file].text
        moved = [Edit(unit.file, edit.start - unit.start, edit.end - unit.start, edit.text) for edit in edits]
        piece = apply_edits(text[unit.start : unit.end], moved)
        indent = text[text.rfind("\n", 0, unit.start) + 1 : unit.start]
        try:
            return compiled(f"class _:\n{indent}{piece}\n" if indent.isspace() else f"{piece}\n")
        except NOT_PYTHON:
            return None


def _fault(site: Site, module: Parsed) -> Fault:
    old, new = _excerpts(module.text[site.start : site.end], site.text)
    change = f"`{old}` is dropped" if site.operator.prefix == "drop" else f"`{old}` becomes `{new}`"
    line, column = module.position(site.start)
    return Fault(
        id=site.id,
        summary=f"{change} in {site.scope}" if site.scope else change,
        origin="mutation",
        provenance=site.operator.name,
        edits=(Edit(site.unit.file, site.start, site.end, site.text),),
        file=site.unit.file,
        line=line,
        column=column,
    )


def _excerpts(*texts: str) -> list[str]:
    flat = [" ".join(text.split()) for text in texts]
    return [text if len(text) <= _EXCERPT else f"{text[: _EXCERPT - 13]}...{text[-10:]}" for text in flat]
