"""What cleanings no longer win back. Limits follow the last cleaning, and so never tell of it."""

from twin.findings.finding import Finding, listed
from twin.membranes.events.condition import Condition, Trend
from twin.membranes.events.recoveries import best_sustained
from twin.membranes.events.season import YEAR_DAYS

ADVICE = (
    "Have an element examined, and try another cleaning recipe. If that does not help, weigh new "
    "elements against the extra energy and the permeate's quality."
)


def lasting_losses(condition: Condition) -> list[Finding]:
    """One note, if the last year's best is past a warning limit from the elements' first year's.

    Whole years compare, so the seasons do not count.
    """
    losses = [
        (loss, trend)
        for trend in condition.trends.values()
        if trend.measure.relative and (loss := _loss(trend)) >= trend.limits[0]
    ]
    if not losses:
        return []
    is_staged = len(condition.record.stages) > 1
    words = listed(
        f"stage {trend.stage}'s " * is_staged
        + f"{trend.measure.words} was {100 * loss:.0f} % "
        + ("higher" if trend.measure.worse > 0 else "lower")
        for loss, trend in losses
    )
    message = (
        f"Cleanings no longer restore the train. At its best in the last year, {words} than in "
        "the elements' first year on record."
    )
    loss, trend = max(losses, key=lambda each: each[0] / each[1].limits[0])
    name, limit = condition.record.name, trend.limits[0]
    return [Finding(name, "lasting_loss", "info", None, None, message, ADVICE, loss, limit)]


def _loss(trend: Trend) -> float:
    """0 unless the elements have two years on record, and were cleaned in the last."""
    life = trend.values[trend.renewals[-1] :]
    if len(life) < 2 * YEAR_DAYS or trend.runs[-1].first < len(trend.values) - YEAR_DAYS:
        return 0.0
    first, last = (best_sustained(trend.measure, x) for x in (life[:YEAR_DAYS], life[-YEAR_DAYS:]))
    return float(trend.measure.change(last, first))
