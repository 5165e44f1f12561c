"""What each cleaning recipe did."""

from typing import Any, NamedTuple

from app import words
from app.markup import Listing
from app.view import View
from twin.review.recipes import LEAST_CLEANINGS, TOO_FEW, UNCLEAR

NOTE = (
    "Brackets are 90 % ranges. A mean also reflects which trains had the recipe, so go by the "
    "difference: that is taken on the stages that have had both, and needs "
    f"{LEAST_CLEANINGS} cleanings of each. This is no trial: a recipe that is kept for the worst "
    "fouling regains more for that alone, and a run ends when someone decides to clean."
)


class _Headings(NamedTuple):
    title: str
    heading: str
    difference: str


_HEADINGS = {
    "permeability_regained": _Headings("Permeability regained", "Mean", "Difference (points)"),
    "npd_removed": _Headings("Pressure drop removed", "Mean", "Difference (points)"),
    "run_days": _Headings("Length of the next run", "Typical days", "Difference (%)"),
}


def comparisons(view: View) -> list[Listing]:
    return [each for name in _HEADINGS if len((each := _listing(view, name)).rows)]


def _listing(view: View, quantity: str) -> Listing:
    headings = _HEADINGS[quantity]

    def level(value: float) -> str:
        return words.number(value) if quantity == "run_days" else words.percent(value, 1)

    def difference(row: Any) -> str:
        ends = row.difference, row.difference_low, row.difference_high
        return words.interval(*(words.number(100 * each, 1, "+") for each in ends))

    def verdict(row: Any) -> str:
        if not (rival := words.text(row.compared_with)):
            return words.capital(row.verdict)
        joint = {UNCLEAR: "from", TOO_FEW: "against"}.get(row.verdict, "than")
        return f"{words.capital(row.verdict)} {joint} {rival}"

    says = {
        "Recipe": lambda r: r.recipe,
        "Verdict": verdict,
        "Cleanings": lambda r: words.number(r.cleanings),
        headings.heading: lambda r: words.interval(*map(level, (r.value, r.low, r.high))),
        headings.difference: difference,
    }
    note = "A run that is still going on is left out." * (quantity == "run_days")
    return Listing(headings.title, view.table("recipe_results", quantity=quantity), says, note)
