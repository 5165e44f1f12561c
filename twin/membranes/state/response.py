"""A stage's own response to temperature and season, which is no fouling.

Real membranes depart from the makers' correction for temperature (docs/normalising.md), and without
a thermometer there is no correction at all. So the logarithm of a measure moves by

    per_degc * warming + a * sin(date) + b * cos(date)

The three are fitted to its changes between cleanings, ten days at a time, by least squares with
normal priors. Each day has the fit to the days before it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from twin.membranes.events.record import TrainRecord
from twin.membranes.measures import Measure
from twin.membranes.state.trace import YEAR_DAYS, Indices, steady_growth
from twin.stats.arrays import Array
from twin.stats.rolling import recent_median

BLOCK_DAYS = 10  # long enough to average a day's noise, and short against a season
LEAST_BLOCKS = 6
CLEAR_SDS = 2.0  # the usual test of significance; without it, real plants' forecasts are worse
MOST_UNCORRECTED = 0.4  # of the makers' 3 % a degree; membranes depart by up to about 1 %
WAVE_DEGC = 5.0  # a usual yearly swing of feed water, either way
OUTLIER_MADS = 4  # a block this far from the usual change has half the weight: a bloom, an upset
# Fouling that comes in one short season has a yearly wave of twice its mean rate, and none has
# more. With a thermometer, only what exceeds that is put down to the water.
MOST_SEASONAL_FOULING = 2.0
RADIANS_A_DAY = 2 * np.pi / 365.25
_FOUR_YEARS = np.column_stack([part(RADIANS_A_DAY * np.arange(1461)) for part in (np.sin, np.cos)])


@dataclass(frozen=True, eq=False)
class Response:
    """By day of the record. `weather` has the temperature and the date's sine and cosine, and
    `effects` what each adds to log(1 + burden). Forecasts count only on the `sure` part of
    those. `wave` is its sum in a usual year, as the multiples of that sine and cosine."""

    first_ordinal: int
    weather: Array
    effects: Array
    sure: Array
    wave: Array

    @classmethod
    def nil(cls, days: int) -> "Response":
        return cls(
            0, np.zeros((days, 3)), np.zeros((days, 3)), np.zeros((days, 3)), np.zeros((days, 2))
        )

    def since(self, firsts: Indices, known_on: int = 0) -> Array:
        """By day, the response since that day's entry in `firsts`. Days before `known_on` get the
        fit of that day."""
        effects = self.effects[np.maximum(np.arange(len(firsts)), known_on)]
        return np.einsum("dk,dk->d", effects, self.weather - self.weather[firsts])

    @cached_property
    def summed(self) -> Array:
        """The sum of each day's change. It never jumps as the fit does, so rates can be taken."""
        changes = np.diff(self.weather, axis=0, prepend=self.weather[:1])
        return np.cumsum(np.einsum("dk,dk->d", self.sure, changes))

    def ahead(self, origins: Indices, days: Indices) -> Array:
        """The change to expect from each origin to so many days later: (origins, days)."""
        dates = self.first_ordinal + origins[:, None]
        return np.einsum("odk,ok->od", yearly(dates + days) - yearly(dates), self.wave[origins])


def yearly(ordinals: Indices) -> Array:
    """The sine and cosine of these dates, on a last axis."""
    return _FOUR_YEARS[ordinals % len(_FOUR_YEARS)]


def learn_response(
    values: Array, measure: Measure, record: TrainRecord, worked: Indices
) -> Response:
    """`values` are by day, with at least one reading; `worked` the days on which work began."""
    first_ordinal, index = record.first_day.toordinal(), np.arange(record.days)
    weather = np.column_stack([_temperature_c(record), yearly(first_ordinal + index)])
    days = np.flatnonzero(values > 0)
    growth, elapsed = steady_growth(days, measure.worse * np.log(values[days]), worked)
    moved = np.diff(weather[days], axis=0, prepend=weather[days[:1]]) * (elapsed > 0)[:, None]
    block, changes = _by_block(days, np.column_stack([elapsed, moved, growth]).cumsum(axis=0))
    effects, sure, wave = (np.zeros((len(block) + 1, terms)) for terms in (3, 3, 2))
    if len(block):
        has_year = (block - block[0] + 2) * BLOCK_DAYS >= YEAR_DAYS
        effects[1:], sure[1:], wave[1:] = _fits(changes, has_year, measure, record.has_temperature)
    # A block's last reading is freed of spikes only once the next is read.
    closed = np.append(days, record.days)[np.searchsorted(days, (block + 1) * BLOCK_DAYS)]
    known = np.searchsorted(closed, index, "right")
    return Response(first_ordinal, weather, effects[known], sure[known], wave[known])


def _by_block(days: Indices, totals: Array) -> tuple[Indices, Array]:
    """The blocks that follow another, and how each column's mean differs from that one's."""
    block, firsts, counts = np.unique(days // BLOCK_DAYS, return_index=True, return_counts=True)
    changes = np.diff(np.add.reduceat(totals, firsts) / counts[:, None], axis=0)
    told = changes[:, 0] >= BLOCK_DAYS / 3
    return block[1:][told], changes[told]


def _fits(
    changes: Array, has_year: Array, measure: Measure, has_temperature: bool
) -> tuple[Array, Array, Array]:
    """By block, the fields of `Response`. `changes` has days, temperature, sine, cosine and the
    measure. A wave cannot be told from a trend before a year has passed."""
    rate = changes[:, -1] / changes[:, 0]
    off = np.abs(rate - recent_median(rate, len(rate), 1))
    weight = 1 / (1 + (off / (OUTLIER_MADS * recent_median(off, len(off), 1) + 1e-9)) ** 2)
    sums = np.cumsum(weight[:, None, None] * changes[:, :, None] * changes[:, None], axis=0)
    count, per_degc = np.cumsum(weight), abs(measure.change_per_degc) + 1e-9

    most = MOST_UNCORRECTED * per_degc
    _, warmth, clear = _ridge(sums, count, [1], -1, most / 2)
    warmth = (clear * warmth).clip(-most, most) * (count >= LEAST_BLOCKS)[:, None]
    rest = sums.copy()  # the measure, less what temperature explains
    rest[:, -1] -= warmth * rest[:, 1]
    rest[:, :, -1] -= warmth * rest[:, :, 1]
    fouling, wave, clear = _ridge(rest, count, [2, 3], -1, WAVE_DEGC * per_degc)
    wave *= has_year[:, None]
    if has_temperature:
        steepest = RADIANS_A_DAY * np.linalg.norm(wave, axis=1, keepdims=True) + 1e-12
        clear *= np.maximum(1 - MOST_SEASONAL_FOULING * np.maximum(fouling, 0) / steepest, 0)
    climate = _ridge(sums, count, [2, 3], 1, 2 * WAVE_DEGC)[1] * has_year[:, None]
    sure = np.hstack([warmth, clear * wave])
    # With no thermometer there is surely a season, however poorly the record shows it.
    likeliest = sure if has_temperature else np.hstack([warmth, wave])
    return likeliest, sure, clear * wave + warmth * climate


def _ridge(
    sums: Array, count: Array, terms: list[int], target: int, prior_sd: float
) -> tuple[Array, Array, Array]:
    """From running sums of products: a steady rate, the posterior means of the terms, and the share
    of those that stands clear of their error (the positive-part James-Stein factor)."""
    terms = [0, *terms]
    normal, moment = sums[:, terms][:, :, terms], sums[:, terms, target]
    fitted, precision = 0 * moment, np.diag([1e-6, *[prior_sd**-2] * len(terms[1:])])
    for _ in range(3):  # the scatter and the fit each need the other
        explained = np.einsum("bk,bk->b", fitted, 2 * moment - np.matvec(normal, fitted))
        scatter = (np.maximum(sums[:, target, target] - explained, 1e-12) / count)[:, None, None]
        inverse = np.linalg.inv(normal + scatter * precision)
        fitted = np.matvec(inverse, moment)
    variance = np.trace((scatter * inverse)[:, 1:, 1:], axis1=1, axis2=2)
    clear = 1 - CLEAR_SDS**2 * variance / ((fitted[:, 1:] ** 2).sum(axis=1) + 1e-30)
    return fitted[:, :1], fitted[:, 1:], np.maximum(clear, 0)[:, None]


def _temperature_c(record: TrainRecord) -> Array:
    """Since it was first read. A running median, as a thermometer's own error is in the measure
    too. Gaps are held."""
    given = record.temperature_c
    if given is None or not len(read := np.flatnonzero(np.isfinite(given))):
        return np.zeros(record.days)
    last_read = np.maximum(np.searchsorted(read, np.arange(record.days), "right") - 1, 0)
    return recent_median(given[read], 5, 1)[last_read] - given[read[0]]
