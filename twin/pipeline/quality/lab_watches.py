"""A watch on a laboratory's results."""

import pandas as pd

from connectors.lab.analytes import analyte_named
from twin.findings.finding import listed
from twin.physics.ions import in_standard_unit
from twin.pipeline.chemistry.points import feed_point
from twin.plant import Plant
from twin.plant.base import name_key, suggestion
from twin.plant.quality import WatchSettings


class UnreadWatchError(Exception):
    """Says why a watch has no readings."""


def from_the_lab(plant: Plant, watch: WatchSettings, analyses: pd.DataFrame) -> pd.DataFrame | None:
    """Its days, in its own unit. None if the lab has no such analyte."""
    analyte = analyte_named(watch.tag, watch.unit)
    names = {name_key(each) for each in (watch.tag, analyte.name, analyte.symbol) if each}
    rows = analyses[analyses["analyte"].map(name_key).isin(names)]
    if rows.empty:
        return None
    rows = _at_its_point(plant, watch, rows)
    if analyte.symbol and watch.unit:
        try:
            zero, one = (
                in_standard_unit(analyte.symbol, each, analyte.unit, analyte.basis)[0]
                for each in (0, 1)
            )
        except ValueError as error:
            raise UnreadWatchError(f"Of {watch.tag}: {error}.") from None
        values = (rows["value"] - zero) / (one - zero)
    else:
        values = rows["value"] * (rows["unit"].map(_mg_l) / _mg_l(watch.unit)).fillna(1)
    # Below detection, the figure is only the most that it can have been.
    samples = pd.DataFrame(
        {"value": values.fillna(0), "high": values.mask(rows["below_detection"].eq(True))}
    )
    return samples.groupby(rows["day"]).agg(
        value=("value", "mean"), low=("value", "min"), high=("high", "max")
    )


def _at_its_point(plant: Plant, watch: WatchSettings, rows: pd.DataFrame) -> pd.DataFrame:
    points = list(rows["point"].unique())
    wanted = watch.point or (points[0] if len(points) == 1 else None)
    for train in [plant.train(watch.train)] if watch.train else plant.trains[:1]:
        wanted = wanted or feed_point(plant, train, points)
    own = rows[rows["point"].map(name_key) == name_key(wanted or "")]
    if len(own):
        return own
    if watch.point:
        raise UnreadWatchError(f'It has none at "{watch.point}". {suggestion(watch.point, points)}')
    raise UnreadWatchError(f"It is sampled at {listed(points)}. Set point to one of them.")


def _mg_l(unit: str | None) -> float:
    """The mg/L in one of a unit; NaN if it is no concentration."""
    try:
        written = analyte_named("TDS", unit if isinstance(unit, str) else "").unit
        return in_standard_unit("TDS", 1, written, None)[0]
    except ValueError:
        return float("nan")
