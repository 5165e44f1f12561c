"""The compiled loops of `blend.py`, which tries each simple forecast from every past reading.

They check no bounds, and import no constant, as numba's cache would miss a change made elsewhere.
"""

import numpy as np
from numpy.typing import NDArray

from twin.stats.arrays import Array
from twin.stats.compiled import compiled


@compiled
def ways_on(
    days: NDArray[np.intp],
    leads: NDArray[np.intp],
    recent: Array,
    long_run: Array,
    wave: Array,
    faded: Array,
    season: Array,
    seasoned: NDArray[np.intp],
    yearly: Array,
) -> Array:
    """The first five are by origin. `faded` is, by lead, the days' worth of each of the three
    recent rates; `yearly` the wave's two terms by day of the year."""
    ways = np.zeros((len(days), leads.shape[1], 9))
    for row in range(len(days)):
        day = days[row]
        for column in range(leads.shape[1]):
            lead, way = leads[row, column], ways[row, column]
            for rate in range(3):
                way[1 + rate] = recent[row, rate] * faded[lead, rate]
            unseasoned = lead - (seasoned[day + lead] - seasoned[day])
            seasonal = season[day + lead] - season[day] + long_run[row] * unseasoned
            now, then, waved = day % len(yearly), (day + lead) % len(yearly), wave[row, 0] * lead
            for term in range(2):
                waved += wave[row, 1 + term] * (yearly[then, term] - yearly[now, term])
            settling = way[2] + long_run[row] * (lead - faded[lead, 1])
            way[4], way[5], way[6] = seasonal, waved, waved / 2
            way[7], way[8] = settling, (way[2] + waved) / 2
    return ways


@compiled
def errors_as_known(
    starts: Array, short: Array, known: NDArray[np.intp], least: float
) -> tuple[Array, Array]:
    """By the reading at which they become known: the errors of each pair of a level and a way on,
    and how many there were. Each is a share of its forecasts' mean error plus `least`, so that no
    one wild day decides. `short` is each way's change less the value that came."""
    count, levels, ways = starts.shape
    errors, counts = np.zeros((count, levels * ways)), np.zeros((count, 1))
    own = np.empty(levels * ways)
    for row in range(count):
        for column in range(known.shape[1]):
            at = known[row, column]
            if at < count:
                total = 0.0
                for level in range(levels):
                    for way in range(ways):
                        error = abs(starts[row, level, way] + short[row, column, way])
                        own[level * ways + way] = error
                        total += error
                scale = 1 / (total / len(own) + least)
                for pair in range(len(own)):
                    errors[at, pair] += own[pair] * scale
                counts[at, 0] += 1
    return errors, counts
