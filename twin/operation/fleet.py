"""Several trains: some take up another's flow, and one pass feeds the next."""

from collections.abc import Sequence

import numpy as np

from twin.operation.asked import Asked
from twin.operation.model import TrainModel
from twin.physics.train import Operation
from twin.stats.arrays import Array


def shared_out(total_m3h: float, now_m3h: Array, most_m3h: Array) -> Array:
    """Flows in proportion to today's that make up the total, each up to its most."""
    most_m3h, is_full = np.maximum(most_m3h, now_m3h), np.zeros(len(now_m3h), dtype=bool)
    while not is_full.all():
        flows = now_m3h * (total_m3h - most_m3h[is_full].sum()) / now_m3h[~is_full].sum()
        if not (over := ~is_full & (flows > most_m3h)).any():
            return np.where(is_full, most_m3h, flows)
        is_full |= over
    return most_m3h


def passed_on(
    model: TrainModel, stream: str, now: Sequence[Operation], then: Sequence[Operation]
) -> Asked:
    """What a train is asked when its feeders go from `now` to `then`. It keeps its recovery, and
    the share of their water that it takes."""

    def mixed(runs: Sequence[Operation]) -> tuple[float, float, float]:
        flows, tds = np.transpose(
            [
                (run.permeate_m3h, run.permeate_tds_mg_l)
                if stream == "permeate"
                else (run.feed_m3h - run.permeate_m3h, run.concentrate_tds_mg_l)
                for run in runs
            ]
        )
        degrees = np.array([run.duty.temperature_c for run in runs])
        return flows.sum(), flows @ tds / flows.sum(), flows @ degrees / flows.sum()

    (flow, tds, degrees), (new_flow, new_tds, new_degrees) = mixed(now), mixed(then)
    duty = model.running.duty
    warming = new_degrees - degrees
    return Asked(
        permeate_m3h=float(model.now.permeate_m3h * new_flow / flow),
        feed_conductivity_us_cm=float(duty.feed_us_cm * new_tds / tds),
        temperature_c=float(duty.temperature_c + warming) if abs(warming) > 1e-6 else None,
    )
