"""The report on campaigns: one HTML file."""

import shlex
from collections.abc import Sequence

from pfail.analyses.campaign import figures as draw
from pfail.analyses.campaign import text
from pfail.analyses.campaign.history import History
from pfail.analyses.campaign.records import Campaign
from pfail.analyses.campaign.scores import period_of
from pfail.render.figures import inline_svg
from pfail.render.page import render_page


def campaign_page(campaign: Campaign, histories: Sequence[History]) -> str:
    figures = {
        "logs": (draw.draw_logs(campaign, histories), "Failures against tests in each campaign"),
        "truth": (draw.draw_truth(campaign), "The true failure rate, the bounds and K against tests"),
    }
    if campaign.scores:
        figures["coverage"] = draw.draw_coverage(campaign.scores), "How often each model's intervals held"
    return render_page(
        "campaign/templates/campaign.html",
        campaign=campaign,
        text=text,
        period=period_of(campaign.tests),
        command=shlex.join(campaign.command),
        figures={
            name: inline_svg(figure, f"figure-{name}", about) for name, (figure, about) in figures.items()
        },
    )
