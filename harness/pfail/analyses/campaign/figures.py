"""Figures of campaigns: the truth over time, and the models against it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pfail.analyses.campaign.history import History
from pfail.analyses.campaign.records import Campaign
from pfail.analyses.campaign.scores import Accuracy, Score
from pfail.render.figures import COLOURS, GREY, INK, new_figure, styled

_LOGS_SHOWN = 30


@styled
def draw_logs(campaign: Campaign, histories: Sequence[History]) -> Figure:
    figure, (axes,) = new_figure()
    end = 2 * campaign.tests
    for position, history in enumerate(histories[:_LOGS_SHOWN]):
        times = [0, *(fix.test for fix in history.fixes), end]
        found = [*range(len(history.fixes) + 1), len(history.fixes)]
        label = None if position else "one campaign"
        axes.step(times, found, where="post", color=COLOURS[0], linewidth=0.8, alpha=0.5, label=label)
    axes.axvspan(campaign.tests, end, color=GREY, alpha=0.12, linewidth=0, label="hidden from the models")
    axes.axhline(
        campaign.truth[0].live_left, color=INK, linestyle="--", linewidth=1, label="live faults at first"
    )
    axes.set(title="Failures", xlabel="tests", xlim=(0, end), ylim=(0, None))
    axes.legend(loc="lower right")
    return figure


@styled
def draw_truth(campaign: Campaign) -> Figure:
    figure, (rate_axes, k_axes) = new_figure(columns=2, height=3.6)
    moments = campaign.truth[1:]
    times = [at.tests for at in moments]

    def line(axes: Any, values: Sequence[float | None], label: str, **style: Any) -> None:
        if any(values):
            axes.plot(times, [value or np.nan for value in values], label=label, **style)

    own = "replayed" if campaign.quick else "real builds"
    worst = [at.worst_case.bound if at.worst_case else None for at in moments]
    holder = [at.holder.bound if at.holder else None for at in moments]
    line(rate_axes, worst, "worst case", color=GREY, linestyle="--")
    line(rate_axes, holder, "Hölder bound", color=COLOURS[1], linewidth=1.2)
    line(rate_axes, [at.independent_rate for at in moments], "if independent", color=COLOURS[0])
    line(
        rate_axes, [gap.rate for gap in campaign.replay[1:]], "quick mode", color=COLOURS[2], marker="s", lw=1
    )
    line(rate_axes, [at.rate.value for at in moments], own, color=INK, marker="o")
    band = np.array([(at.rate.low, at.rate.high) for at in moments], dtype=float).T
    rate_axes.fill_between(times, *band, color=INK, alpha=0.1, linewidth=0)
    line(k_axes, [at.independent_k for at in moments], "if independent", color=COLOURS[0])
    line(k_axes, [at.k for at in moments], own, color=INK, marker="o")
    for axes, title in ((rate_axes, "Failure rate, per test"), (k_axes, "Exposure ratio K")):
        axes.set(title=title, xlabel="tests")
        if axes.lines:
            axes.set(xscale="log", yscale="log")
            axes.legend(loc="lower left")
    return figure


@styled
def draw_coverage(scores: Sequence[Score]) -> Figure:
    figure, panels = new_figure(columns=3, height=1.0 + 0.22 * len(scores), sharey=True)
    questions: dict[str, Sequence[Accuracy | None]] = {
        "Failures to come": [each.to_come for each in scores],
        "Faults remaining": [each.remaining for each in scores],
        "Failure rate": [each.rate for each in scores],
    }
    for axes, (title, answers) in zip(panels, questions.items(), strict=True):
        held = [100 * answer.held if answer and answer.held is not None else None for answer in answers]
        bars = axes.barh(range(len(scores)), [share or 0 for share in held], color=COLOURS[0], height=0.6)
        axes.bar_label(
            bars, ["no interval" if share is None else "" for share in held], color=GREY, padding=3
        )
        axes.axvline(90, color=INK, linestyle="--", linewidth=1)
        axes.set(title=title, xlabel="90% intervals that held, %", xlim=(0, 100))
        axes.grid(axis="y", visible=False)
    panels[0].set_yticks(range(len(scores)), [each.model for each in scores])
    panels[0].invert_yaxis()
    return figure
