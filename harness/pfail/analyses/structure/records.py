"""What `pfail sigma` finds, as records."""

from dataclasses import dataclass

from pfail.analyses.structure.branching_tree import Level

ASSUMPTIONS = (
    "σ is the standard deviation of the natural logarithm of the blocks' execution rates, and has no unit.",
    "The program is taken as beads in series, each a balanced binary tree of depth B = log2(branch points "
    "/ beads), with branch probabilities uniform on (0, 1). Loops and shared subroutines are not in the "
    "model.",
    "Exact is √B. Published is 0.8414·√B, the constant of Bishop and Bloomfield (2003), which is a slip.",
)


@dataclass(frozen=True)
class SigmaRange:
    """σ from ten beads, or one for each branch point if that is fewer, up to σ from one."""

    low: float
    high: float

    def __contains__(self, sigma: float) -> bool:
        return self.low <= sigma <= self.high


@dataclass(frozen=True)
class MeasuredSigma:
    """One profile's σ with its 95% interval; None if too few blocks ran. `branches_reached` lie in executed
    blocks.
    """

    profile: str
    branches_reached: int
    sigma: float | None
    sigma_low: float | None
    sigma_high: float | None


@dataclass(frozen=True)
class Sigma:
    """`published` and `exact` are for the given `beads`. `simulated` is empty unless it was asked for."""

    published: float
    exact: float
    branches: int
    beads: int
    depth: float
    published_range: SigmaRange
    exact_range: SigmaRange
    measured: tuple[MeasuredSigma, ...]
    simulated: tuple[Level, ...]
    assumptions: tuple[str, ...] = ASSUMPTIONS
