"""How much a cleaning of each kind removes, for each train."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from twin.membranes.actions import CLEANINGS
from twin.membranes.fouling.history import History
from twin.stats.arrays import Array
from twin.stats.estimate import Estimate
from twin.stats.pooling import combine, counted, pooled_sd, shrink
from twin.stats.weibull import Weibull

BETWEEN_PLANTS_SD, BETWEEN_TRAINS_SD = 0.1, 0.03
MOST_SD = 0.25  # a delta less certain than this would only widen the distribution


@dataclass(frozen=True, eq=False)
class CleaningFit:
    mean: Estimate
    spread: Weibull
    samples: Array


def fit_cleanings(histories: Sequence[History], kind: str) -> list[CleaningFit]:
    """Fitted by moments, as a cleaning that did nothing has no Weibull likelihood."""
    default = CLEANINGS[kind]
    samples = [
        np.array([e.delta for e in h.effects if e.event.action == kind and e.delta_sd < MOST_SD])
        for h in histories
    ]
    every = np.concatenate(samples)
    sd = pooled_sd(every, default.sd)
    plant, plant_sd = combine(*_mean(every, sd), default.mean, BETWEEN_PLANTS_SD)
    means, sds = np.array([_mean(own, sd) for own in samples]).T
    departures, errors = shrink(means - plant, sds, BETWEEN_TRAINS_SD)

    fits = []
    for own, departure, error in zip(samples, departures, errors, strict=True):
        basis = f"{counted(len(own), f'{kind} cleaning')} of this train"
        if not len(every):
            basis = f"default (Carlsbad): no {kind} with a measurable effect on record"
        elif not len(own):
            basis = f"{counted(len(every), f'{kind} cleaning')} of other trains; none of this one"
        elif len(every) > len(own):
            basis += f", pooled with {len(every) - len(own)} of other trains"
        mean = Estimate.normal(
            plant + departure,
            np.hypot(plant_sd, error),
            basis,
            least=0.01,
            rests_on="data" if len(every) else "default",
        )
        fits.append(CleaningFit(mean, Weibull.from_moments(mean.value, sd), own))
    return fits


def _mean(values: Array, sd: float) -> tuple[float, float]:
    return (float(values.mean()), sd / np.sqrt(len(values))) if len(values) else (0.0, np.inf)
