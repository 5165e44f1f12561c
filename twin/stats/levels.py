"""Reading a noisy daily measure: its noise, its spikes, and its level beside a given day."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray
from scipy.ndimage import median_filter
from scipy.special import chdtri

from twin.stats.arrays import Array

DEFAULT_NOISE_SHARE, LEAST_NOISE_SHARE = 0.005, 0.0005
DEFAULT_SLOPE_SHARE = 0.005
SPIKE_READINGS, LEAST_REPEATS = 7, 4
LEAST_SPIKE_SHARE = 0.03
LINE_READINGS, LEAST_LINE_READINGS, LINE_DAYS = 12, 4, 30
FURTHEST_READING_DAYS = 60
SUSTAINED_READINGS = 7


class Level(NamedTuple):
    value: float
    sd: float


UNKNOWN = Level(np.nan, np.nan)


@dataclass(frozen=True)
class Noise:
    """As shares of the level: a reading's error, and the usual size of a day's true change.

    `memory` is the error's correlation from one day to the next.
    """

    share: float
    memory: float
    slope_share: float


def robust_sd(values: Array) -> float:
    """The standard deviation about zero, by the median size, so that outliers do not count."""
    return float(1.4826 * np.median(np.abs(values)))


def measure_noise(series: Array) -> Noise:
    """From second differences over one day and five, which a steady rise does not disturb."""
    logs = np.log(series)
    short, long = (_recent(logs[2 * n :] - 2 * logs[n:-n] + logs[: -2 * n]) for n in (1, 5))
    slopes = _recent(logs[14:] - logs[:-14]) / 14
    slope = DEFAULT_SLOPE_SHARE
    if len(slopes) >= 15:
        slope = max(float(np.quantile(np.abs(slopes), 0.9)), 0.0005)
    if len(short) < 15:
        steps = _recent(np.diff(logs[np.isfinite(logs)]))
        sparse = robust_sd(steps - np.median(steps)) / np.sqrt(2) if len(steps) >= 15 else 0
        return Noise(max(sparse, DEFAULT_NOISE_SHARE), 0.0, slope)
    memories = np.linspace(0, 0.85, 18)
    one, five = (6 - 8 * memories**n + 2 * memories ** (2 * n) for n in (1, 5))
    ratio = (robust_sd(long) / robust_sd(short)) ** 2 if len(long) >= 15 else 1
    best = int(np.abs(five / one - ratio).argmin())
    share = max(robust_sd(short) / float(np.sqrt(one[best])), LEAST_NOISE_SHARE)
    return Noise(share, float(memories[best]), slope)


def find_spikes(series: Array, noise: Noise, breaks: Sequence[int] = ()) -> NDArray[np.bool_]:
    """Runs of up to seven readings that jump away from their neighbours and come back.

    `breaks` are the days on which the level may rightly jump.
    """
    spikes = np.zeros(len(series), bool)
    limit = max(6 * noise.share, LEAST_SPIKE_SHARE)
    read = np.flatnonzero(np.isfinite(series))
    for days in np.split(read, np.searchsorted(read, sorted(breaks))):
        if len(days) >= 5:
            spikes[days] = _spikes(np.log(series[days]), limit)
    return spikes


def find_held(series: Array, noise: Noise) -> NDArray[np.bool_]:
    """The repeats of a value that stood still and then jumped: a stuck sensor, not a steady train.

    An NPD that is rounded, or clipped at the clean level, also repeats, but leaves by small steps.
    """
    held = np.zeros(len(series), bool)
    days = np.flatnonzero(np.isfinite(series))
    values = series[days]
    steps = np.abs(np.diff(values))
    for first, end in runs(steps == 0):
        if end - first >= LEAST_REPEATS and end < len(steps) and values[end] > values.min():
            jump = max(3 * steps[steps > 0].min(), 4 * noise.share * values[end])
            held[days[first + 1 : end + 1]] = steps[end] > jump
    return held


def _spikes(logs: Array, limit: float) -> NDArray[np.bool_]:
    spikes = np.zeros(len(logs), bool)
    # A steep rise also leaves the median behind, but it gets there without a jump.
    steps = np.abs(np.diff(logs, prepend=np.inf, append=np.inf))
    for _ in range(3):  # a large spike pulls the median, and so hides its own tail
        kept = np.flatnonzero(~spikes)
        reach = min(SPIKE_READINGS, len(kept) - 1)
        medians = median_filter(np.pad(logs[kept], reach, "reflect"), 2 * reach + 1)
        usual = np.interp(np.arange(len(logs)), kept, medians[reach : reach + len(kept)])
        off, found = np.abs(logs - usual), spikes.copy()
        for first, end in runs(off > limit):
            unfinished = first == 0 or end == len(logs)  # not seen to come back: ask for more
            jump = 0.7 * off[first:end].max() if unfinished else limit / 2
            if min(steps[first], steps[end]) > jump and end - first <= SPIKE_READINGS:
                found[first:end] = True
        for first, end in runs(off > limit / 3):  # its flanks go with it
            if found[first:end].any() and end - first <= SPIKE_READINGS:
                found[first:end] = True
        if found.all() or (found == spikes).all():
            break
        spikes = found
    return spikes


def lowest_sustained(series: Array) -> float:
    read = series[np.isfinite(series)]
    spells = sliding_window_view(read, min(SUSTAINED_READINGS, len(read)))
    return float(np.median(spells, axis=1).min())


def runs(flags: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """Each run of true flags, as its first index and the index after its last."""
    edges = np.flatnonzero(np.diff(flags.astype(np.int8), prepend=0, append=0)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def fit_lines(offsets: Array, values: Array, used: ArrayLike, noise: Noise) -> tuple[Array, Array]:
    """Many quick lines through the `used` readings on the last axis: level at offset 0, and slope.

    The slope is shrunk to zero as far as the readings are too few or too noisy to show it.
    """
    weights = np.broadcast_to(np.asarray(used, dtype=float), values.shape)
    count = np.maximum(weights.sum(axis=-1), 1e-9)
    overlap = np.minimum((1 + noise.memory) / (1 - noise.memory), np.maximum(count, 1))
    centre, mean = ((weights * x).sum(axis=-1) / count for x in (offsets, values))
    apart = weights * (offsets - centre[..., None])
    spread = (apart**2).sum(axis=-1) + overlap * (noise.share / noise.slope_share / 2) ** 2
    slope = (apart * values).sum(axis=-1) / spread
    return mean - slope * centre, slope


def edge_levels(
    series: Array, firsts: Sequence[int], noise: Noise
) -> tuple[list[Level], list[Level]]:
    """The levels at the first and at the last reading of each stretch; `firsts` begin those.

    Quick lines through a week's readings, kept within the nearest three where the series bends.
    """
    days = np.flatnonzero(np.isfinite(series))
    if not len(days):
        return [UNKNOWN] * len(firsts), [UNKNOWN] * len(firsts)
    low = np.searchsorted(days, firsts)[:, None]
    high = np.append(low[1:], len(days))[:, None]
    wanted = np.stack(
        [low + np.arange(SUSTAINED_READINGS), high - 1 - np.arange(SUSTAINED_READINGS)]
    )
    nearest = days[np.clip(wanted, 0, len(days) - 1)]
    offsets = nearest - nearest[..., :1]
    used = (wanted >= low) & (wanted < high) & (np.abs(offsets) <= LINE_DAYS)
    values = np.where(used, series[nearest], series[nearest[..., :1]])
    levels, _ = fit_lines(offsets.astype(float), values, used, noise)
    levels = np.clip(levels, values[..., :3].min(axis=-1), values[..., :3].max(axis=-1))
    levels[~used[..., 0]] = np.nan
    sds = levels * noise.share * np.sqrt(3 / np.maximum(used.sum(axis=-1), 3))
    starts, finishes = (
        list(map(Level, a.tolist(), b.tolist())) for a, b in zip(levels, sds, strict=True)
    )
    return starts, finishes


def level_at(series: Array, day: int, first: int, end: int, noise: Noise) -> Level:
    """The true level on `day`, from the nearest readings among the days `first` to before `end`."""
    days = _nearest(series, day, first, end, noise)
    if not len(days):
        return UNKNOWN
    (level,), covariance = _lines(series, [(day, days)], noise)
    return Level(float(level), float(np.sqrt(covariance[0, 0])))


def levels_across(
    series: Array, before: tuple[int, int, int], after: tuple[int, int, int], noise: Noise
) -> tuple[Level, Level, float]:
    """The levels either side of a step, each given as for `level_at`, and the step's sd.

    An error that lasts for days is on both sides, so the step is surer than either level.
    """
    sides = [(side[0], _nearest(series, *side, noise)) for side in (before, after)]
    if not all(len(days) for _, days in sides):
        return level_at(series, *before, noise), level_at(series, *after, noise), np.nan
    levels, covariance = _lines(series, sides, noise)
    first, second = map(Level, levels.tolist(), np.sqrt(np.diag(covariance)).tolist())
    return first, second, float(np.sqrt(np.trace(covariance) - 2 * covariance[0, 1]))


def _nearest(series: Array, day: int, first: int, end: int, noise: Noise) -> np.ndarray:
    """The days of the nearest readings, and fewer of them where the series bends, as in a bloom."""
    first = max(first, 0)
    days = first + np.flatnonzero(np.isfinite(series[first : max(end, 0)]))
    days = days[np.argsort(np.abs(days - day), kind="stable")[:LINE_READINGS]]
    if not len(days) or abs(days[0] - day) > FURTHEST_READING_DAYS:
        return days[:0]
    days = days[np.abs(days - days[0]) <= LINE_DAYS]
    while len(days) > LEAST_LINE_READINGS:
        x, y = (each - each.mean() for each in (days, np.log(series[days])))
        if y @ y - (x @ y) ** 2 / (x @ x) < chdtri(len(days) - 2, 0.005) * noise.share**2:
            break
        days = days[:-1]
    return days


def _lines(
    series: Array, sides: Sequence[tuple[int, np.ndarray]], noise: Noise
) -> tuple[Array, Array]:
    """A line through each side's readings, nearest first: its level on its day, and the covariance.

    Generalised least squares on the logarithm, with errors that remember the days before.
    """
    every = np.concatenate([days for _, days in sides])
    design, unseen = [], []
    for day, days in sides:
        toward = days[0] + np.clip(day - days[0], -7, 7)  # a slope is not trusted for longer
        design.append(np.column_stack([np.ones(len(days)), days - toward]))
        unseen.append(0.3 * noise.slope_share * abs(day - days[0]))
    x = np.zeros((len(every), 2 * len(sides)))
    x[: len(design[0]), :2], x[-len(design[-1]) :, -2:] = design[0], design[-1]
    errors = noise.share**2 * noise.memory ** np.abs(every - every[:, None])
    weighted = np.linalg.solve(errors, x).T
    prior = np.diag([0, (2 * noise.slope_share) ** -2] * len(sides))
    covariance = np.linalg.inv(weighted @ x + prior)
    levels = np.exp(covariance @ weighted @ np.log(series[every]))[::2]
    return levels, (covariance[::2, ::2] + np.diag(unseen) ** 2) * np.outer(levels, levels)


def _recent(values: Array) -> Array:
    """The last two years' worth. An exact zero is a clipped or held value, and shows no noise."""
    return values[np.isfinite(values) & (np.abs(values) > 1e-12)][-730:]
