"""A train's permeate by day, with its worst hour."""

import numpy as np

from twin.membranes.normalise import recycle, salinity
from twin.membranes.normalise.days import DayGroups
from twin.membranes.normalise.design import TrainDesign
from twin.membranes.normalise.hydraulics import hydraulics
from twin.membranes.normalise.tds import as_conductivities
from twin.membranes.normalise.train import Normalised
from twin.pipeline.normalise.hours import TrainHours
from twin.quality.limits import CONDUCTIVITY, LOG_REMOVAL, TOC_LOG_REMOVAL
from twin.quality.permeate import log_removal
from twin.stats.arrays import Array

_PERMEATE_METERS = ("permeate_conductivity", "permeate_tds", "permeate_toc")


def quality_by_day(design: TrainDesign, hours: TrainHours, found: Normalised) -> dict[str, Array]:
    """Columns of `train_daily`. Normalising leaves a spike in a permeate meter out; here it
    counts, because a breach looks just like one."""
    meters = dict(hours.sound)
    for name, check in hours.checks.items():
        if name.endswith(_PERMEATE_METERS):
            meters[name] = np.where(check.faults["spiking"], check.values, meters[name])
    for name, marks in found.impossible.items():
        if name in meters:
            meters[name] = np.where(marks, np.nan, meters[name])
    with np.errstate(all="ignore"):
        factor = found.baseline.levels.get("tds_per_conductivity")
        design, meters = as_conductivities(design, meters, factor)
        meters = recycle.at_the_membranes(design, meters)
        flows = meters | hydraulics(design, meters).values
        salt = salinity.conductivities(design, meters, flows)
        if {recycle.RECYCLE, "feed_flow", salinity.FEED, salinity.CONCENTRATE} <= {*flows, *salt}:
            salt[salinity.FEED] = recycle.fresh_feed_us_cm(flows | salt)

    unknown = np.full(len(hours.ran), np.nan)
    feed, permeate = (salt.get(name, unknown) for name in (salinity.FEED, salinity.PERMEATE))
    permeate = np.where(permeate >= feed, np.nan, permeate)
    toc = (meters.get(name, unknown) for name in ("feed_toc", "permeate_toc"))
    days = hours.days
    columns = {CONDUCTIVITY.column: days.mean(permeate), CONDUCTIVITY.worst: _most(days, permeate)}
    removals = {LOG_REMOVAL: log_removal(feed, permeate), TOC_LOG_REMOVAL: log_removal(*toc)}
    for each, values in removals.items():
        columns |= {each.column: days.mean(values), each.worst: -_most(days, -values)}
    return columns | {"hours_known": days.count(np.isfinite(hours.totals["hours_running"]))}


def _most(days: DayGroups, values: Array) -> Array:
    most = np.full(len(days.days), np.nan)
    np.fmax.at(most, days.of_row, values)
    return most
