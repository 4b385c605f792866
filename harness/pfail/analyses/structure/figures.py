"""The simulated branching tree: how rates spread with depth, and σ against both constants."""

import numpy as np
from matplotlib.figure import Figure

from pfail.analyses.structure.branching_tree import exact_sigma, published_sigma
from pfail.analyses.structure.records import Sigma
from pfail.render.figures import COLOURS, GREY, INK, new_figure, styled


@styled
def draw_tree(result: Sigma) -> Figure:
    figure, (spread, growth) = new_figure(columns=2, height=3.6)
    levels = result.simulated
    for position in sorted({round((len(levels) - 1) * share) for share in (0.1, 0.4, 0.7, 1)}):
        shares = np.trim_zeros(100 * np.round(levels[position].decades, 3), "b")
        spread.semilogx(10 ** -(np.arange(len(shares)) + 0.5), shares, "o-", label=f"depth {position + 1}")
    spread.set(
        title="Simulated blocks in each decade", xlabel="execution rate", ylabel="% of blocks", ylim=(0, None)
    )
    spread.legend()

    depths = np.linspace(0, len(levels), 200)
    growth.plot(depths, [exact_sigma(depth) for depth in depths], color=INK, label="exact, √B")
    growth.plot(
        depths, [published_sigma(depth) for depth in depths], "--", color=GREY, label="published, 0.84·√B"
    )
    growth.plot(
        [each.depth for each in levels],
        [each.sigma for each in levels],
        "o",
        color=COLOURS[0],
        label="simulated",
    )
    for position, each in enumerate(result.measured):
        if each.sigma is not None:
            colour = COLOURS[1 + position % (len(COLOURS) - 1)]
            growth.axhline(each.sigma, color=colour, linewidth=1, label=f"measured, {each.profile}")
    growth.set(title="σ by depth", xlabel="depth B", ylabel="σ", xlim=(0, None), ylim=(0, None))
    growth.legend(loc="lower right")
    return figure
