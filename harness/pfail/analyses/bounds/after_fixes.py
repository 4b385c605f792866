"""The failure rate left once the faults that a run saw are fixed (Good, 1953; Böhme, 2018).

If f₁ faults failed on just one of T inputs, the faults that never failed have a summed rate of about f₁/T.
"""

from pfail.analyses.bounds.records import AfterFixes
from pfail.analyses.measures.rates import measure
from pfail.stats.limits import CONFIDENCE, limit_after_fixes
from pfail.store.records import Run


def after_fixes(run: Run, profile: str, confidence: float = CONFIDENCE) -> AfterFixes | None:
    """None unless the run counted failures on independent inputs. Steered inputs are left out.

    A fault that was stopped early counts with its failures until then, which can only raise the limit.
    """
    result, measures = run.profiles[profile], measure(run, profile)
    inputs, failures = measures.inputs, measures.failures
    if result.weights:
        inputs, failures = result.weights.plain_inputs, result.weights.plain_failures
    failures = failures[measures.counted]
    if run.stop_after == 1 or not (result.independent and inputs and failures.size):
        return None
    seen, once = int((failures > 0).sum()), int((failures == 1).sum())
    limit = limit_after_fixes(failures, inputs, confidence)
    return AfterFixes(inputs, seen, once, once / inputs, confidence, limit)
