"""Simulated membranes, day by day, with the truth kept.

The wear equations are stated here afresh, sharing no code with `twin.membranes`, so that a
mistake in the twin cannot hide behind the same mistake in the plants it is tested on.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from twin.demo.faults import Fault, fault_sizes
from twin.demo.feed_water import CARLSBAD, Climate, draw_feed_water

ELEMENTS = 8
RECOVERY = 0.49
DAYS_OUT = {"C1": 1, "C2": 2, "permutation": 7}
DELTA_WEIBULL = {"C1": (0.2625, 1.7476), "C2": (0.4211, 3.9152)}  # scale, shape
LAYOUTS = {"234N5678": 0.55, "356784NN": 0.25, "2356784N": 0.2}  # with their chances
TRAINS_PER_CREW = 14  # so many share one CIP system and one replacement crew
EVENT_COLUMNS = ["train", "day", "ended", "action", "layout", "delta", "logged"]


@dataclass(frozen=True)
class PlantedMembranes:
    """What truly happened. Arrays are shaped (days, trains) and hold each day's closing state."""

    days: pd.DatetimeIndex
    trains: list[str]
    npd_bar: np.ndarray  # also on the days when a train is off
    observed_npd_bar: np.ndarray  # with a day's measurement noise; NaN when off
    wear: np.ndarray  # (days, trains, sockets)
    kappa: np.ndarray
    state: np.ndarray  # "running", "standby", or the action under way
    parameters: pd.DataFrame  # by train: alpha, gamma, clean_npd_bar, exposure
    blooms: pd.DataFrame  # started, ended, kappa
    events: pd.DataFrame  # EVENT_COLUMNS, npd_before_bar, npd_after_bar
    weighings: pd.DataFrame  # train, date, socket, weight_kg
    climate: Climate


def train_names(count: int) -> list[str]:
    return [f"RO-{number:02d}" for number in range(1, count + 1)]


def days_ending(end: date, years: float) -> pd.DatetimeIndex:
    return pd.date_range(end=end, periods=max(1, round(years * 365.25)), freq="D")


def simulate_membranes(
    seed: int = 0,
    trains: int = 6,
    years: float = 5,
    end: date = date(2025, 12, 31),
    climate: Climate = CARLSBAD,
    faults: Sequence[Fault] = (),
    unlogged_share: float = 0.08,
    noise: float = 0.004,
    train_spread: float = 1.0,
    residue_share: float = 0.0,
) -> PlantedMembranes:
    """Run new trains for `years`, up to and including `end`.

    Maintenance follows the calendar and never the NPD, so knowing next year's work tells a
    forecaster nothing about next year's water. With a `train_spread` of 1, alpha and gamma differ
    between trains as much as at Carlsbad. No cleaning removes `residue_share` of the growth.
    """
    days, names = days_ending(end, years), train_names(trains)
    water_rng, train_rng, work_rng, noise_rng = np.random.default_rng([seed, 2]).spawn(4)
    water, blooms = draw_feed_water(days, climate, water_rng)
    parameters = pd.DataFrame(
        {
            "alpha": train_rng.normal(0.60, 0.078 * train_spread, trains).clip(0.45, 0.74),
            "gamma": train_rng.normal(0.75, 0.126 * train_spread, trains).clip(0.45, 1.05),
            "clean_npd_bar": train_rng.uniform(0.62, 0.68, trains),
            "exposure": train_rng.lognormal(0, 0.06 * train_spread, trains),
        },
        index=pd.Index(names, name="train"),
    )
    kappa = np.outer(water, parameters["exposure"])
    kappa += np.column_stack([fault_sizes(faults, "fouling_rate", name, days) for name in names])

    events, state = _schedule(days, names, climate, unlogged_share, work_rng)
    _weaken_cleanings(events, faults)
    wear = _wear(days, kappa, state, parameters, events, residue_share)
    npd_bar = wear @ _socket_shares() * parameters["clean_npd_bar"].to_numpy()

    at, train = days.get_indexer(events["day"]), parameters.index.get_indexer(events["train"])
    events["npd_before_bar"], events["npd_after_bar"] = npd_bar[at - 1, train], npd_bar[at, train]
    observed = npd_bar * noise_rng.normal(1, noise, npd_bar.shape)
    return PlantedMembranes(
        days=days,
        trains=names,
        npd_bar=npd_bar,
        observed_npd_bar=np.where(state == "running", observed, np.nan),
        wear=wear,
        kappa=kappa,
        state=state,
        parameters=parameters,
        blooms=blooms,
        events=events,
        weighings=_weigh(events, wear[at - 1, train], names[::2], noise_rng),
        climate=climate,
    )


def _socket_shares() -> np.ndarray:
    """Each socket's share of the vessel's NPD, by bisection on the lead element's recovery."""
    low, high = 0.0, RECOVERY
    for _ in range(50):
        lead = (low + high) / 2
        recoveries = lead / (1 + np.arange(ELEMENTS) * 0.998 * lead)
        low, high = (lead, high) if 1 - np.prod(1 - recoveries) < RECOVERY else (low, lead)
    return recoveries / recoveries.sum()


def _schedule(
    days: pd.DatetimeIndex,
    names: list[str],
    climate: Climate,
    unlogged_share: float,
    rng: np.random.Generator,
) -> tuple[pd.DataFrame, np.ndarray]:
    """Each year: a permutation in winter, two or three cleanings after the bloom season."""
    state = np.full((len(days), len(names)), "running", dtype="U11")
    season_end = climate.bloom_day_of_year + climate.bloom_days
    busy: set[tuple[int, bool, int]] = set()
    rows = []

    def book(train: int, wanted: float, action: str) -> None:
        cleaning, length, first = action in DELTA_WEIBULL, DAYS_OUT[action], round(wanted)
        crew = (train // TRAINS_PER_CREW, cleaning)
        if first < 60:  # nothing is due on new elements
            return
        # Two quiet weeks on either side keep the effects of two jobs apart.
        while (state[max(first - 14, 0) : first + length + 14, train] != "running").any() or any(
            (*crew, day) in busy for day in range(first, first + length)
        ):
            first += 1
        if first + length >= len(days):
            return
        busy.update((*crew, day) for day in range(first, first + length))
        state[first : first + length, train] = action
        layout, delta = None, np.nan
        if cleaning:
            scale, shape = DELTA_WEIBULL[action]
            delta = min(scale * rng.weibull(shape), 0.8)
        else:
            layout = str(rng.choice(list(LAYOUTS), p=list(LAYOUTS.values())))
        logged = action != "C1" or rng.random() >= 2 * unlogged_share
        span = days[first], days[first + length - 1]
        rows.append((names[train], *span, action, layout, delta, logged))

    for year in range(days[0].year - 1, days[-1].year + 1):
        new_year = (pd.Timestamp(year, 1, 1) - days[0]).days
        for train in range(len(names)):
            turn = train % TRAINS_PER_CREW
            winter = new_year + 330 + 8 * turn
            if winter > 270:
                book(train, winter, "permutation")
            for after_season, c2_share, chance in ((20, 0.75, 1), (115, 0.4, 1), (250, 0, 0.3)):
                if rng.random() < chance:
                    day = new_year + season_end + after_season + 3 * turn + rng.normal(0, 12)
                    book(train, day, "C2" if rng.random() < c2_share else "C1")

    for train in range(len(names)):
        for first in rng.integers(len(days), size=rng.poisson(2 * len(days) / 365)):
            length = rng.integers(2, 6)
            if first > 14 and (state[first - 7 : first + length + 7, train] == "running").all():
                state[first : min(first + length, len(days) - 1), train] = "standby"

    events = pd.DataFrame(rows, columns=EVENT_COLUMNS)
    events = events.astype({"day": days.dtype, "ended": days.dtype, "logged": bool})
    return events.sort_values(["train", "day"], ignore_index=True), state


def _weaken_cleanings(events: pd.DataFrame, faults: Sequence[Fault]) -> None:
    for fault in faults:
        if fault.kind == "weak_cleaning":
            cleanings = (events["train"] == fault.asset) & events["logged"]
            cleanings &= events["delta"].notna() & fault.covers(pd.DatetimeIndex(events["day"]))
            events.loc[events.index[cleanings][:1], "delta"] = fault.size


def _wear(
    days: pd.DatetimeIndex,
    kappa: np.ndarray,
    state: np.ndarray,
    parameters: pd.DataFrame,
    events: pd.DataFrame,
    residue_share: float,
) -> np.ndarray:
    """Work takes effect on its first day, and a train under maintenance does not wear."""
    exposure = parameters["alpha"].to_numpy()[:, None] ** np.arange(ELEMENTS)
    pull = (state == "running") * RECOVERY * parameters["gamma"].to_numpy()
    fouling = kappa * np.isin(state, ["running", "standby"])
    trailing = np.tril(np.ones((ELEMENTS, ELEMENTS - 1)), -1)
    trailing /= trailing.sum(axis=0)
    work: dict[int, list[tuple[int, str, float]]] = {}
    for day, train, layout, delta in zip(
        days.get_indexer(events["day"]),
        parameters.index.get_indexer(events["train"]),
        events["layout"],
        events["delta"],
        strict=True,
    ):
        work.setdefault(day, []).append((train, layout, delta))

    wear = np.ones((*kappa.shape, ELEMENTS))
    cleanest = np.ones_like(wear[0])  # what a perfect cleaning would leave
    for day in range(1, len(days)):
        growth = fouling[day, :, None] * exposure
        growth[:, :-1] *= (wear[day - 1] @ trailing) ** pull[day, :, None]
        wear[day] = wear[day - 1] + growth
        cleanest += residue_share * growth
        for train, layout, delta in work.get(day, ()):
            before, floor = wear[day - 1, train], cleanest[train]
            if np.isnan(delta):
                wear[day, train], cleanest[train] = _moved(before, layout), _moved(floor, layout)
            else:
                wear[day, train] = floor + (before - floor) * (1 - delta)
    return wear


def _moved(wear: np.ndarray, layout: str) -> list[float]:
    return [1 if old == "N" else wear[int(old) - 1] for old in layout]


def _weigh(
    events: pd.DataFrame, wear_before: np.ndarray, weighed: list[str], rng: np.random.Generator
) -> pd.DataFrame:
    """The elements of one vessel, weighed as it is opened for a permutation."""
    opened = ((events["action"] == "permutation") & events["train"].isin(weighed)).to_numpy()
    weight_kg = 14.5 + 0.5 * (wear_before[opened].ravel() - 1)
    return pd.DataFrame(
        {
            "train": events["train"][opened].repeat(ELEMENTS).to_numpy(),
            "date": events["day"][opened].repeat(ELEMENTS).to_numpy(),
            "socket": np.tile(np.arange(1, ELEMENTS + 1), opened.sum()),
            "weight_kg": rng.normal(weight_kg, 0.04).round(2),
        }
    )
