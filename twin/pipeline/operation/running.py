"""A train's stored operating points, as the forward model takes them."""

import numpy as np
import pandas as pd

from twin.membranes.normalise.power import pumping_of
from twin.operation.record import OperatingRecord
from twin.physics.points import Points
from twin.physics.water import SEAWATER_FROM_US_CM, water_of
from twin.pipeline.job import Job
from twin.pipeline.normalise.design import design_of
from twin.plant import Plant, Train

BRACKISH_MAX_BAR, SEAWATER_MAX_BAR = 41.0, 83.0  # what makers usually allow their elements


def record_of(
    plant: Plant, train: Train, points: pd.DataFrame, references: pd.DataFrame
) -> OperatingRecord | None:
    """From the train's rows of operating_points and train_references; None with no rows."""
    count, fields = len(train.stages), list(Points._fields)
    if points.empty or references.empty or points["stage"].max() != count:
        return None
    rows = points.sort_values(["stage", "day"])
    values = Points(*rows[fields].to_numpy(float).T.reshape(len(fields), count, -1))
    design, known = design_of(plant, train), references.iloc[0].dropna()
    feed_us_cm = known.get("feed_us_cm", np.nan)
    bar_per_g_l = known.get("osmotic_bar_per_g_l", design.osmotic_bar_per_g_l)
    is_seawater = feed_us_cm >= SEAWATER_FROM_US_CM
    highest = float(np.median(values.feed_bar.max(axis=0)))
    usual = SEAWATER_MAX_BAR if is_seawater or highest > BRACKISH_MAX_BAR else BRACKISH_MAX_BAR
    rated = [plant.element(stage.element).max_bar for stage in train.stages if stage.element]
    return OperatingRecord(
        design.banks,
        water_of(feed_us_cm, known.get("tds_per_conductivity"), bar_per_g_l),
        pumping_of(design, is_seawater),
        design.flow_exponent,
        min(filter(None, [train.max_feed_bar, *rated]), default=max(usual, 1.1 * highest)),
        pd.DatetimeIndex(rows["day"].iloc[: len(rows) // count]),
        values,
    )


def train_record(job: Job, train: Train) -> OperatingRecord | None:
    """For a step that reads operating_points and train_references."""
    tables = (job.table(name, train.name) for name in ("operating_points", "train_references"))
    return record_of(job.plant, train, *tables)
