"""The cheapest-day rule, by trying triggers on the simulator."""

import numpy as np

from twin.planning.futures.stage import Futures
from twin.planning.schedule import Trigger
from twin.stats.arrays import Array


def cheapest_day_rule(
    futures: Futures, action: str, price: float, energy_per_kwh: float | None
) -> Trigger:
    stage, most = futures.stage, {}
    for measure in futures.measures:
        limit = stage.limits[measure.name][0]
        if measure.relative:
            most[measure.name] = 0.9 * limit
        elif measure.name in stage.cleaned:
            most[measure.name] = max(0.95 * limit / stage.cleaned[measure.name] - 1, 0.05)
    if not energy_per_kwh:
        return Trigger(action, most)

    def cost(trigger: Trigger) -> float:
        outcome = futures.run([], trigger)
        energy = energy_per_kwh * futures.kwh(outcome).sum(axis=0).mean()
        return float(price * outcome.tallies.counts.mean() + energy)

    ladder = np.geomspace(0.1, 1, 12)
    return min((Trigger(action, {k: v * x for k, v in most.items()}) for x in ladder), key=cost)


def next_due(futures: Futures, trigger: Trigger) -> tuple[float, bool]:
    so_far = np.cumsum(futures.run([], trigger).tallies.triggered) / futures.members
    most = cheapest_day_rule(futures, trigger.action, 0, None).shares
    days = float(np.searchsorted(so_far, 0.5)) if so_far[-1] >= 0.5 else np.inf
    return days, any(share < 0.999 * most.get(name, 0) for name, share in trigger.shares.items())


def removable_kwh(futures: Futures, action: str) -> Array:
    levels = futures.run([], level_rows=futures.horizon.days).tallies.levels
    clean = np.array(
        [futures.draw.clean_npd_bar if futures.draw else 0, *[1] * len(futures.lumped)]
    )
    removed = futures._deltas[futures._first_rows[action]] * (levels - clean[:, None])
    return futures._energy[0] @ removed
