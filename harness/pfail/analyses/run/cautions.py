"""What a reader must know before quoting a run's figures."""

from collections import Counter
from collections.abc import Iterator, Mapping

from pfail.analyses.measures.ordered import on_dependence
from pfail.analyses.measures.rates import measure
from pfail.analyses.measures.statistics import ProfileSummary
from pfail.render.numbers import percent, plural
from pfail.store.records import Audits, Run

# PREPRO's study excluded about 1% of its inputs. Far more suggests a mistake in the study.
_MANY_EXCLUDED = 0.05
_MANY_BENT = 0.01
_UNSETTLED = 0.01
_DOUBT = 0.05

_ORIGINS = {
    "catalogue": "from a catalogue",
    "mutation": "seeded automatically",
    "git": "made by undoing fix commits",
    "release": "taken from differences between releases",
}


def warnings_for(run: Run, profiles: Mapping[str, ProfileSummary]) -> tuple[str, ...]:
    warnings = [
        f"Profile {name}: {sentence}"
        for name, each in profiles.items()
        for sentence in _doubts(run, name, each)
    ]
    if apart := sum(fault.set_apart is not None for fault in run.faults):
        warnings.append(
            f"Set apart, and in no statistic: {plural(apart, 'difference')} between releases. "
            "faults.csv and the report give the reason for each."
        )
    return tuple(warnings)


def origin_sentences(run: Run) -> list[str]:
    """Where the faults came from, and what that lets typicality say."""
    origins = Counter[str](fault.origin for fault in run.faults if fault.set_apart is None)
    if not origins:
        return []
    listed = ", ".join(
        f"{origins[origin]:,} {words}" for origin, words in _ORIGINS.items() if origins[origin]
    )
    sentences = [f"Faults: {listed}."]
    if origins["mutation"] or origins["catalogue"]:
        sentences.append(
            "Typicality speaks of the program only for its historical faults; for seeded ones it tests the "
            "seeding."
        )
    if origins["release"]:
        sentences.append("A release's changes include features as well as fixes, so not each one is a fault.")
    return sentences


def audit_sentences(audits: Audits) -> list[str]:
    sentences = []
    if audits.counter_note:
        sentences.append(audits.counter_note)
    elif audits.counted_inputs:
        inputs = plural(audits.counted_inputs, "input")
        sentences.append(f"coverage.py and the probes gave the same count for every block on {inputs}.")
    if audits.fresh_cells:
        cells = plural(audits.fresh_cells, "sampled pair")
        sentence = f"{cells} of build and input gave the same outcome again in a fresh process."
        if audits.at_random:
            share = percent(1 - _DOUBT ** (1 / audits.fresh_cells))
            sentence += (
                f" At 95% confidence that rules out a shortcut which spoils over {share} of such pairs, and "
                "not one that is rarer."
            )
        sentences.append(sentence)
    return [*sentences, *audits.protection, *audits.notes]


def _doubts(run: Run, name: str, profile: ProfileSummary) -> Iterator[str]:
    if not (profile.independent_inputs or run.profiles[name].ordered):
        yield on_dependence(None)
    if profile.excluded > _MANY_EXCLUDED * profile.inputs:
        examples = run.profiles[name].exclusions
        first = f" The first: {examples[0].outcome.strip()[:200]}" if examples else ""
        yield (
            f"The oracle crashed or hung on {profile.excluded:,} of {plural(profile.inputs, 'input')}, which "
            f"no rate includes. If an exception is a proper answer, name it in the study's rejects.{first}"
        )
    if profile.depth_limited > _MANY_BENT * profile.inputs:
        yield (
            f"The grammar's depth limit bent the weights for {profile.depth_limited:,} of "
            f"{plural(profile.inputs, 'input')}. Give recursive alternatives less weight."
        )
    if profile.weighted:
        found = measure(run, name)
        blocks = int((found.fitted & ~found.modelled).sum())
        faults = int(found.too_rare.sum())
        if blocks or faults:
            yield (
                f"σ and the tests of the model leave out {plural(blocks, 'block')} and "
                f"{plural(faults, 'fault')} with rates below one in a billion. The tables have those rates."
            )
    if profile.lognormal and (profile.new_block_chance or 0) > _UNSETTLED:
        yield (
            f"The next input has a {percent(profile.new_block_chance)} chance of reaching a new block, so "
            "the plain σ is likely too low. Run or record more inputs, or quote the corrected σ."
        )
