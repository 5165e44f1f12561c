"""The changes of set-point that belong on Today."""

from app import words
from app.markup import Listing
from app.view import View

# A cleaning is worth, each day, what the fouling that it would remove costs.
_WORTH_MORE = """
SELECT train, sum(saving_per_day) AS saving_per_day, sum(s.saving_low) AS saving_low,
    sum(s.saving_high) AS saving_high, string_agg(s.reason, ' ' ORDER BY setting DESC) AS reason
FROM set_points s LEFT JOIN next_work USING (train) WHERE advised IS NOT NULL GROUP BY train
HAVING sum(saving_per_day) > coalesce(max(cost_per_day), 0) AND sum(s.saving_low) > 0
ORDER BY saving_per_day DESC
"""


def worth_more_than_a_cleaning(view: View) -> Listing:
    columns = {
        "Train": lambda r: r.train,
        f"Saves, {view.plant.costs.currency} a day": lambda r: words.number(r.saving_per_day),
        "What to change": lambda r: view.units.text(r.reason),
    }
    note = "Each is worth more than the train's next cleaning. Chemistry has the evidence."
    return Listing("Set-points", view.sql(_WORTH_MORE), columns, note)
