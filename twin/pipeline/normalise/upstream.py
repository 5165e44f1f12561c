"""What a train learns of its feed from the trains that it is `fed_by`."""

from dataclasses import replace

import numpy as np

from twin.membranes.normalise.hydraulics import hydraulics
from twin.membranes.normalise.recycle import RECYCLE, at_the_membranes
from twin.membranes.normalise.salinity import UPSTREAM, conductivities
from twin.membranes.normalise.tds import as_conductivities
from twin.pipeline.job import Job
from twin.pipeline.normalise.design import design_of
from twin.pipeline.normalise.hours import TrainHours, train_hours
from twin.plant import Train
from twin.stats.arrays import Array


def fed_hours(job: Job, train: Train, edges: np.ndarray) -> TrainHours:
    """A train's hours, with its feeders' conductivity, and their temperature if it has none."""
    hours = train_hours(job, train, edges)
    if not train.fed_by:
        return hours
    streams = [
        _stream(job, job.plant.train(name), train.fed_by.stream, edges)
        for name in train.fed_by.trains
    ]
    mixed = {}
    for name in (UPSTREAM, "temperature"):
        if known := [(flow, own[name]) for flow, own in streams if name in own]:
            flows, values = np.array(known).swapaxes(0, 1)
            flows = np.where(np.isfinite(values) & (flows > 0) & hours.ran, flows, np.nan)
            with np.errstate(all="ignore"):
                mixed[name] = np.nansum(flows * values, axis=0) / np.nansum(flows, axis=0)
    return replace(hours, sound=mixed | hours.sound)


def _stream(
    job: Job, feeder: Train, stream: str, edges: np.ndarray
) -> tuple[Array, dict[str, Array]]:
    """By hour: the flow of a train's permeate or concentrate, and what is known of that water."""
    hours = fed_hours(job, feeder, edges)
    design, meters = as_conductivities(design_of(job.plant, feeder), hours.sound)
    with np.errstate(all="ignore"):
        meters = at_the_membranes(design, meters)
        flows = hydraulics(design, meters).values
        salt = conductivities(design, meters, meters | flows)
    flow = flows.get(f"{stream}_flow", hours.ran.astype(float))
    if stream == "concentrate":
        flow = flow - meters.get(RECYCLE, 0.0)
    found = {UPSTREAM: salt.get(f"{stream}_conductivity"), "temperature": meters.get("temperature")}
    return flow, {name: values for name, values in found.items() if values is not None}
