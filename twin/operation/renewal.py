"""A stage against its data sheet and warranty, and what new elements would pay back."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from twin.operation.asked import Asked
from twin.operation.figures import BAND, RunningPrices
from twin.operation.model import TrainModel
from twin.physics import sheets
from twin.stats.arrays import Array

HOURS_A_YEAR = 24 * 365.25


class AgainstSheet(NamedTuple):
    """A stage's A over its data sheet's, and B likewise; each with its 90 % interval."""

    flow_share: Array
    salt_passage_ratio: Array


class Payback(NamedTuple):
    """Each with its 90 % interval. The years are infinite where nothing is saved."""

    saving_per_year: Array
    years: Array


def against_sheet(
    model: TrainModel, stage: int, sheet: sheets.DataSheet, cleaned: bool
) -> AgainstSheet:
    """Makers warrant cleaned elements, so `cleaned` leaves out what a cleaning would remove."""
    asked = Asked(after="cleaning" if cleaned else None)
    run = model.run(asked)
    own, drawn = run.membranes, model.members(asked, run).membranes
    a, b = sheets.permeabilities(sheet)
    b = b if model.record.has_salt[stage - 1] else np.nan
    s = stage - 1
    return AgainstSheet(
        _with_band(own.permeability_lmh_bar[s], drawn.permeability_lmh_bar[s]) / a,
        _with_band(own.salt_permeability_lmh[s], drawn.salt_permeability_lmh[s]) / b,
    )


def payback(
    model: TrainModel, asked: Asked, price: float, prices: RunningPrices, running_share: float
) -> Payback:
    """Of the new elements that `asked` names, at today's duty, by the energy that they save.

    They are held against the old ones cleaned, since a cleaning would get that much back anyway.
    Both are taken to foul alike from there on, so that the gap between them lasts.
    """
    costs = []
    for each in (Asked(after="cleaning", stage=asked.stage), asked):
        run = model.run(each)
        costs.append((prices.per_hour(run), prices.per_hour(model.members(each, run))))
    (old, old_drawn), (new, new_drawn) = costs
    saving = _with_band(old - new, old_drawn - new_drawn) * HOURS_A_YEAR * running_share
    with np.errstate(divide="ignore", invalid="ignore"):
        return Payback(saving, (price / np.maximum(saving, 0))[[0, 2, 1]])


def _with_band(value: ArrayLike, members: ArrayLike) -> Array:
    return np.array([value, *np.percentile(np.asarray(members), BAND)])
