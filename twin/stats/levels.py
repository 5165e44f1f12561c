"""Reading a noisy daily measure: its noise, its spikes, and its level beside a given day."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass
from functools import partial
from itertools import pairwise
from math import ceil, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.ndimage import median_filter
from scipy.special import chdtri

from twin.stats.arrays import Array, runs
from twin.stats.checkpoints import Checkpoints
from twin.stats.compiled import compiled
from twin.stats.rolling import recent_median

SD_PER_MAD = 1.4826  # of a normal distribution
NOISE_PERIOD_DAYS = 28  # the noise is measured anew this often, from the days before
# The rest are set by judgement. Shares are of the level, and a slope is a share a day.
DEFAULT_NOISE_SHARE, LEAST_NOISE_SHARE = 0.005, 0.0005  # until 15 days tell; of rounding alone
DEFAULT_SLOPE_SHARE = 0.005  # a makers' trigger in a month
SPIKE_READINGS, LEAST_SPIKE_SHARE = 7, 0.03  # the longest spike, and the smallest
LEAST_REPEATS = 4  # of a held value
LINE_READINGS, LEAST_LINE_READINGS, LINE_DAYS = 12, 4, 30  # in a local line
FURTHEST_READING_DAYS = 60  # from a day whose level is asked for
SUSTAINED_READINGS = 7
_STRAIGHT = chdtri(np.arange(LINE_READINGS + 1) - 2, 0.005)  # in variances, by number of readings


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


@dataclass(frozen=True, eq=False)
class NoiseByDay:
    """The fields of `Noise`, each as it was known on every day of a series."""

    share: Array
    memory: Array
    slope_share: Array

    @classmethod
    def steady(cls, noise: Noise, days: int) -> "NoiseByDay":
        return cls(*(np.full(days, each) for each in vars(noise).values()))

    def on(self, day: int) -> Noise:
        return Noise(*(float(each[day]) for each in vars(self).values()))

    def at(self, days: NDArray[np.intp]) -> "NoiseByDay":
        return NoiseByDay(*(each[days] for each in vars(self).values()))


def robust_sd(values: Array) -> float:
    """The standard deviation about zero, by the median size, so that outliers do not count."""
    return SD_PER_MAD * quantile(np.abs(values), 0.5)


def quantile(values: Array, share: float) -> float:
    """NumPy's own, in a tenth of its time on a short array. There must be a value, and no NaN."""
    ordered, place = np.sort(values), share * (len(values) - 1)
    low, high = ordered[int(place)], ordered[ceil(place)]
    return float(low + (high - low) * (place % 1))


def measure_noise(series: Array) -> Noise:
    """The error of the log is taken as first-order autoregressive. Its second differences over n
    days, which a steady rise does not disturb, then have the variance (6 - 8 m^n + 2 m^2n) share^2
    for a memory m. Those over one day and five give both."""
    logs = np.log(series)
    short, long = (_recent(logs[2 * n :] - 2 * logs[n:-n] + logs[: -2 * n]) for n in (1, 5))
    slopes = _recent(logs[14:] - logs[:-14]) / 14
    slope = DEFAULT_SLOPE_SHARE
    if len(slopes) >= 15:
        slope = max(quantile(np.abs(slopes), 0.9), 0.0005)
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


def noise_by_day(series: Array, checkpoints: Checkpoints) -> NoiseByDay:
    """`measure_noise` of the periods before each day's own, so that a new reading moves no earlier
    threshold. The first two periods have none before them, and share their own."""
    first = int(np.isfinite(series).argmax())
    period = np.maximum((np.arange(len(series)) - first) // NOISE_PERIOD_DAYS, 2)
    rows = []
    for number in range(2, period[-1] + 1):
        known = series[first : first + number * NOISE_PERIOD_DAYS]
        rows.append(checkpoints.of(lambda each: astuple(measure_noise(each)), known))
    return NoiseByDay(*np.array(rows)[period - 2].T)


def find_spikes(
    series: Array, noise: Noise | NoiseByDay, breaks: Sequence[int] = ()
) -> NDArray[np.bool_]:
    """Runs of up to seven readings that jump away from their neighbours and come back.

    `breaks` are the days on which the level may rightly jump.
    """
    spikes = np.zeros(len(series), bool)
    read = np.flatnonzero(np.isfinite(series))
    limit = np.maximum(6 * noise.share, np.full(len(series), LEAST_SPIKE_SHARE))[read]
    logs = np.log(series[read])
    jumps = np.abs(np.diff(logs)) > limit[1:] / 2  # every spike has one
    for first, end in pairwise([0, *np.searchsorted(read, sorted(breaks)).tolist(), len(read)]):
        if end - first >= 5 and jumps[first : end - 1].any():
            spikes[read[first:end]] = _spikes(logs[first:end], limit[first:end])
    return spikes


def find_held(series: Array, noise: Noise | NoiseByDay) -> NDArray[np.bool_]:
    """The repeats of a value that stood still and then jumped: a stuck sensor, not a steady train.

    An NPD that is rounded, or clipped at the clean level, also repeats, but leaves by small steps.
    """
    held = np.zeros(len(series), bool)
    days = np.flatnonzero(np.isfinite(series))
    values = series[days]
    steps, share = np.abs(np.diff(values)), np.broadcast_to(noise.share, len(series))
    for first, end in runs(steps == 0):
        if end - first >= LEAST_REPEATS and end < len(steps):
            known = steps[: end + SPIKE_READINGS]
            if values[end] == values[: end + SPIKE_READINGS].min():
                continue
            jump = max(3 * known[known > 0].min(), 4 * share[days[end]] * values[end])
            held[days[first + 1 : end + 1]] = steps[end] > jump
    return held


def _spikes(logs: Array, limit: Array) -> NDArray[np.bool_]:
    spikes = np.zeros(len(logs), bool)
    for _ in range(3):  # a large spike pulls the median, and so hides its own tail
        kept = np.flatnonzero(~spikes)
        reach = min(SPIKE_READINGS, len(kept) - 1)
        medians = median_filter(logs[kept], 2 * reach + 1, mode="mirror")
        off = np.abs(logs - np.interp(np.arange(len(logs)), kept, medians))
        # A steep rise also leaves the median behind, but it gets there without a jump.
        steps, found = np.abs(np.r_[np.inf, logs[1:] - logs[:-1], np.inf]), spikes.copy()
        for first, end in runs(off > limit):
            unfinished = first == 0 or end == len(logs)  # not seen to come back: ask for more
            jump = 0.7 * off[first:end].max() if unfinished else limit[first] / 2
            if min(steps[first], steps[end]) > jump and end - first <= SPIKE_READINGS:
                found[first:end] = True
        for first, end in runs(off > limit / 3):  # its flanks go with it
            if end - first <= SPIKE_READINGS and found[first:end].any():
                found[first:end] = True
        if found.all() or (found == spikes).all():
            break
        spikes = found
    return spikes


def lowest_sustained(series: Array) -> float:
    read = series[np.isfinite(series)]
    readings = min(SUSTAINED_READINGS, len(read))
    return float(recent_median(read, readings, readings)[readings - 1 :].min())


def fit_lines(
    offsets: Array, values: Array, used: ArrayLike, noise: Noise | NoiseByDay
) -> tuple[Array, Array]:
    """Many quick lines through the `used` readings on the last axis: level at offset 0, and slope.

    The slope is shrunk to zero as far as the readings are too few or too noisy to show it.
    """
    weights = np.broadcast_to(np.asarray(used, dtype=float), values.shape)
    dot = partial(np.einsum, "...i,...i->...")  # far quicker than a sum along a short axis
    count = np.maximum(weights @ np.ones(values.shape[-1]), 1e-9)
    overlap = np.minimum((1 + noise.memory) / (1 - noise.memory), np.maximum(count, 1))
    centre, mean = (dot(weights, x) / count for x in (offsets, values))
    apart = weights * (offsets - centre[..., None])
    spread = dot(apart, apart) + overlap * (noise.share / noise.slope_share / 2) ** 2
    slope = dot(apart, values) / spread
    return mean - slope * centre, slope


def edge_levels(
    series: Array, firsts: Sequence[int], noise: Noise | NoiseByDay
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
    noise = noise.at(nearest[..., 0]) if isinstance(noise, NoiseByDay) else noise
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
    return _levels(series, [(day, first, end)], noise)[0][0]


def levels_across(
    series: Array, before: tuple[int, int, int], after: tuple[int, int, int], noise: Noise
) -> tuple[Level, Level, float]:
    """The levels either side of a step, each given as for `level_at`, and the step's sd.

    An error that lasts for days is on both sides, so the step is surer than either level.
    """
    (first, second), covariance = _levels(series, [before, after], noise)
    if first is UNKNOWN:
        return level_at(series, *before, noise), level_at(series, *after, noise), np.nan
    return first, second, float(np.sqrt(first.sd**2 + second.sd**2 - 2 * covariance))


def _levels(
    series: Array, sides: Sequence[tuple[int, int, int]], noise: Noise
) -> tuple[list[Level], float]:
    """A line through each side's nearest readings: its level on its day, and the covariance of the
    first and last level. All are unknown if any side has no reading."""
    series, readings, unseen = np.require(series, float, ["C", "W"]), [], []
    for side, (day, first, end) in enumerate(sides):
        days = _nearest(series, day, max(first, 0), end, _STRAIGHT * noise.share**2).tolist()
        if not days:
            return [UNKNOWN] * len(sides), np.nan
        toward = days[0] + min(max(day - days[0], -7), 7)  # a slope is not trusted for longer
        readings += [(each, side, each - toward) for each in days]
        unseen.append(0.3 * noise.slope_share * abs(day - days[0]))
    sums = _weighted_sums(series, np.array(sorted(readings)), len(sides), noise.memory)
    sums /= noise.share**2
    prior = np.diag([0, (2 * noise.slope_share) ** -2] * len(sides))
    covariance = np.linalg.inv(sums[:-1, :-1] + prior)[::2]
    values = np.exp(covariance @ sums[:-1, -1]).tolist()
    levels = [
        Level(value, value * sqrt(covariance[side, 2 * side] + unseen[side] ** 2))
        for side, value in enumerate(values)
    ]
    return levels, float(covariance[0, -2]) * values[0] * values[-1]


@compiled
def _nearest(series: Array, day: int, first: int, end: int, straight: Array) -> np.ndarray:
    """The days of the nearest readings, and fewer of them where the series bends, as in a bloom:
    `straight` is, by their number, the most that the squares of a line's misses may sum to."""
    days, count, kept = np.empty(LINE_READINGS, np.int64), 0, 0
    x = y = xx = xy = yy = 0.0
    for turn in range(2 * (FURTHEST_READING_DAYS + LINE_DAYS) + 1):
        at = day - (turn + 1) // 2 if turn % 2 else day + turn // 2
        if not (first <= at < end and at < len(series) and np.isfinite(series[at])):
            continue
        if count == LINE_READINGS or (not count and abs(at - day) > FURTHEST_READING_DAYS):
            break
        if count and abs(at - days[0]) > LINE_DAYS:
            continue
        days[count] = at
        count += 1
        offset, log = at - days[0], np.log(series[at] / series[days[0]])
        x, y, xx, xy, yy = x + offset, y + log, xx + offset**2, xy + offset * log, yy + log**2
        misses = yy - y * y / count - (xy - x * y / count) ** 2 / (xx - x * x / count)
        if count <= LEAST_LINE_READINGS or misses < straight[count]:
            kept = count
    return days[:kept]


@compiled
def _weighted_sums(series: Array, readings: np.ndarray, sides: int, memory: float) -> Array:
    """The products of generalised least squares, for each side's level and slope and then for the
    logarithm. `readings` are rows of a day, its side and its offset, in order of time.

    An error remembers the one before, so each row counts for what that one does not foretell.
    """
    size = 2 * sides + 1
    sums, rows = np.zeros((size, size)), np.zeros((len(readings) + 1, size))
    for n in range(len(readings)):
        day, side = readings[n, 0], readings[n, 1]
        row, last = rows[n + 1], rows[n]
        row[2 * side], row[2 * side + 1], row[-1] = 1, readings[n, 2], np.log(series[day])
        kept = memory ** float(day - readings[n - 1, 0]) if n else 0.0
        for i in range(size):
            for j in range(size):
                sums[i, j] += (row[i] - kept * last[i]) * (row[j] - kept * last[j]) / (1 - kept**2)
    return sums


def _recent(values: Array) -> Array:
    """The last two years' worth. An exact zero is a clipped or held value, and shows no noise."""
    return values[np.isfinite(values) & (np.abs(values) > 1e-12)][-730:]
