"""What `pfail exposure` computes or fits, as records."""

from dataclasses import dataclass

from pfail.analyses.exposure.ratio import Turn, Weights


@dataclass(frozen=True)
class ExposureRow:
    """K at one time: of all faults, of each kind alone, and if each masked fault were independent with its
    delay.

    `remaining` is R. A fitted curve has only `k`, and `observed` at the times of the data.
    """

    time: float
    k: float
    k_independent: float | None = None
    k_masked: float | None = None
    k_unmasked: float | None = None
    remaining: float | None = None
    observed: float | None = None


@dataclass(frozen=True)
class ExposureFit:
    """A parameter that the data do not fix to within a factor of two is None, and named in `undetermined`."""

    parameters: dict[str, float | None]
    undetermined: tuple[str, ...]
    sse: float
    points: int
    read_as: str


@dataclass(frozen=True)
class Exposure:
    """`turns` are the dips and peaks of K over all time, or over the data's for a fitted curve."""

    rows: tuple[ExposureRow, ...]
    turns: tuple[Turn, ...]
    weights: Weights
    fit: ExposureFit | None
    assumptions: tuple[str, ...]
