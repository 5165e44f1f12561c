"""A train's stored operating points, as the forward model takes them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from twin.membranes.normalise.power import pumping_of
from twin.physics.points import Points, Running, as_run
from twin.physics.water import SEAWATER_FROM_US_CM, water_of
from twin.pipeline.job import Job
from twin.pipeline.normalise.design import design_of
from twin.plant import Plant, Train

USUAL_DAYS = 30
MAX_FEED_BAR = {False: 41.0, True: 83.0}  # what makers allow brackish and seawater elements


@dataclass(frozen=True)
class TrainRecord:
    """A train's operating points, shaped (stages, days), on the days when it could be solved."""

    plant: Plant
    train: Train
    days: pd.DatetimeIndex
    points: Points
    reference: pd.Series  # its row of train_references

    @classmethod
    def of(
        cls, plant: Plant, train: Train, points: pd.DataFrame, references: pd.DataFrame
    ) -> "TrainRecord | None":
        """From the train's rows of operating_points and train_references; None with no rows."""
        count = len(train.stages)
        if points.empty or references.empty or points["stage"].max() != count:
            return None
        rows = points.sort_values(["stage", "day"])
        values = (
            rows[list(Points._fields)].to_numpy(float).T.reshape(len(Points._fields), count, -1)
        )
        days = pd.DatetimeIndex(rows["day"].iloc[: values.shape[-1]])
        return cls(plant, train, days, Points(*values), references.iloc[0])

    @property
    def is_seawater(self) -> bool:
        return bool(self.reference["feed_us_cm"] >= SEAWATER_FROM_US_CM)

    def running(self, days: int | slice | np.ndarray) -> Running:
        """The membranes and the duty on a day, or on several, by position in `days`."""
        design, known = design_of(self.plant, self.train), self.reference.dropna()
        water = water_of(
            known.get("feed_us_cm", np.nan),
            known.get("tds_per_conductivity"),
            known.get("osmotic_bar_per_g_l", design.osmotic_bar_per_g_l),
        )
        pumping = pumping_of(design, self.is_seawater)
        points = Points(*(each[:, days] for each in self.points))
        membranes, duty = as_run(design.banks, water, pumping, design.flow_exponent, points)
        return Running(membranes, duty._replace(max_feed_bar=MAX_FEED_BAR[self.is_seawater]))

    def usual_day(self) -> int:
        """Of the last 30 days, the one nearest to their median flows. A real day, since medians of
        a train that switches between two duties need not balance."""
        flows = np.array([self.points.feed_m3h[0], self.points.permeate_m3h.sum(axis=0)])
        recent = flows[:, -USUAL_DAYS:]
        off = abs(recent / np.median(recent, axis=1, keepdims=True) - 1).sum(axis=0)
        return len(self.days) - len(off) + int(off.argmin())


def train_record(job: Job, train: Train) -> TrainRecord | None:
    """For a step that reads operating_points and train_references."""
    tables = (job.table(name, train.name) for name in ("operating_points", "train_references"))
    return TrainRecord.of(job.plant, train, *tables)


def usual_running(job: Job, train: Train) -> Running | None:
    """The train at its usual duty of late. None if its meters give no permeability."""
    record = train_record(job, train)
    return record.running(record.usual_day()) if record else None
