"""The step `set_points`: each train's cost against recovery, and what to run at."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from twin.chemistry.drivers.effects import FEWEST_STRETCHES
from twin.chemistry.minerals import REMEDIES
from twin.chemistry.set_points.choice import (
    NO_ROOM,
    PH_RANGE,
    PH_STEPS,
    STEP,
    Room,
    SetPointOptions,
    recoveries_about,
    recoveries_on_record,
)
from twin.chemistry.set_points.costs import (
    MOST_WATER_KWH_M3,
    DailyCosts,
    WaterPrices,
    daily_costs,
    stresses,
)
from twin.chemistry.set_points.reasons import Reasons
from twin.operation.limits import past_guides
from twin.operation.record import OperatingRecord
from twin.physics.chemistry import MINERALS
from twin.physics.train import Operation, Stop, operate
from twin.pipeline.chemistry.asked import Read, Scaling, published_feed, scaling_of
from twin.pipeline.chemistry.growth import Growth
from twin.pipeline.chemistry.points import dosed_acid
from twin.pipeline.job import Job, Result
from twin.pipeline.operation.models import guides_of
from twin.pipeline.operation.running import record_of
from twin.plant import Plant, Train
from twin.quality.limits import CONDUCTIVITY
from twin.stats.arrays import Array

RECENT_DAYS, SEASON_DAYS = 5, 90
SCALED_WITHIN = pd.Timedelta(days=365)
COMMON_SCALES = ("calcite", "gypsum", "silica")  # a trial higher needs these judged
MOST_ELEMENT_RECOVERY = 0.18  # many trains run past the 15 % that what-ifs warn from
Rows = list[dict[str, Any]]


def advise_set_points(job: Job, subject: str) -> Result:
    stretches = job.table("growth_stretches", columns=["pool", "days", "recovery"])
    tables = cache(job.table)

    @cache
    def read(name: str, train: str) -> pd.DataFrame:
        return tables(name)[tables(name)["train"] == train]

    advice, curves = [], []
    for train in job.plant.trains if len(stretches) else ():
        points, references = (read(t, train.name) for t in ("operating_points", "train_references"))
        if record := record_of(job.plant, train, points, references):
            pools = stretches.loc[stretches["train"] == train.name, "pool"]
            last = stretches["pool"].isin(pools) & (stretches["stage"] == len(train.stages))
            rows, curve = _advise(job.plant, train, record, stretches[last], read)
            advice += [row | {"train": train.name} for row in rows]
            curves += [] if curve is None else [curve.assign(train=train.name)]
    costs = pd.concat(curves) if curves else pd.DataFrame()
    return Result({"set_points": pd.DataFrame(advice), "set_point_costs": costs})


def _advise(
    plant: Plant, train: Train, record: OperatingRecord, stretches: pd.DataFrame, read: Read
) -> tuple[Rows, pd.DataFrame | None]:
    loses_recovery = read("growth_laws", train.name)["loses_recovery"].any()
    membranes, duty = record.running(_set_point_day(record, loses_recovery))
    current, rng = float(duty.recovery), np.random.default_rng(plant.seed)

    def withheld(limited_by: str, reason: str) -> tuple[Rows, None]:
        row = {"setting": "recovery", "current": current, "is_trial": False}
        return [
            row | {"limited_by": limited_by, "reason": f"No advice on recovery: {reason}"}
        ], None

    if train.fed_by or any(train in plant.upstream_of(other) for other in plant.trains):
        return withheld("other trains", "it is in series with another train. Try a what-if.")
    if not (prices := _prices(plant)):
        fix = "Give energy_per_kwh, feed_per_m3 and concentrate_per_m3 under [costs]."
        return withheld("prices", f"water and energy have no price. {fix}")
    if train.costs_are_per_vessel:
        return withheld("prices", "the train's `vessels` are not given, so its costs are unknown.")
    now = operate(membranes, duty)
    growth = Growth.of(train.name, now, read, rng) if np.isfinite(now.feed_bar) else None
    if not growth or len(stretches) < FEWEST_STRETCHES:
        return withheld("the record", "too little of its fouling is on record yet.")

    on_record = recoveries_on_record(stretches["recovery"].to_numpy(), stretches["days"].to_numpy())
    if loses_recovery:  # a higher one on record may only be of cleaner membranes
        on_record = min(on_record[0], current), current
    recoveries = recoveries_about(current, on_record)
    run = operate(membranes, duty._replace(recovery=recoveries))
    recoveries = recoveries[np.isfinite(run.feed_bar)]
    run = operate(membranes, duty._replace(recovery=recoveries))
    hours = read("train_daily", train.name)["hours_running"].dropna().tail(SEASON_DAYS)
    costs = daily_costs(now, run, growth.laws, growth.cycles, prices, hours[hours > 0].mean(), rng)
    feed = published_feed(plant, train, read)
    scaling = scaling_of(feed) if feed else None
    neighbours = _on_same_feed(plant, train)
    scales = {t.name: _scales(read("diagnoses", t.name), record.days[-1]) for t in neighbours}
    is_scaling = bool(scales[train.name])
    # Less acid is not tried on a feed where a scale that acid holds off has formed as it is.
    needs_acid = any(REMEDIES[m].chemistry == "acid" for own in scales.values() for m in own)
    room, doses = _room(plant, scaling, needs_acid) if scaling else (NO_ROOM, None)
    is_higher = recoveries > max(on_record[1], current) + STEP / 2
    beyond = _beyond(plant, train, now, run, is_higher | (recoveries < on_record[0] - STEP / 2))
    for other, onset in _onsets(plant, train, read):
        beyond[f"the onset of scale on {other}"] = is_higher & np.greater(
            stresses(run)[-1].log_wall, onset
        )
    options = SetPointOptions(
        recoveries, current, costs.total, costs.feed_m3, on_record, beyond, room, is_scaling
    )
    limits = {name: scaling.limit(name) for name in MINERALS} if scaling else {}
    reasons = Reasons(options, costs, plant.costs.currency, limits, _notes(prices, growth))
    pick, (acid, priced) = options.best(), dosed_acid(plant)
    rows = [reasons.recovery_row(pick)]
    if doses is not None:
        rows.append(reasons.ph_row(pick, acid.words, doses, len(plant.trains) > 1))
    elif priced:
        reason = "No advice on pH: that needs an analysis of the feed, with its pH and alkalinity."
        rows.append({"setting": "feed_ph", "is_trial": False, "reason": reason})
    return rows, _curve(options, costs)


def _set_point_day(record: OperatingRecord, loses_recovery: bool) -> int:
    """A recent day at the usual duty. A train that loses recovery as it fouls is set to more than
    it gets, so there it is a day at about the best recovery of the season."""
    days, quantile = (SEASON_DAYS, 0.95) if loses_recovery else (RECENT_DAYS, 0.5)
    recent = np.nan_to_num(record.recovery[-days:])
    typical = np.quantile(recent, quantile, method="nearest")
    return len(record.days) - len(recent) + int(np.flatnonzero(recent == typical)[-1])


def _prices(plant: Plant) -> WaterPrices | None:
    costs = plant.costs
    has_water = {"feed_per_m3", "concentrate_per_m3"} & costs.model_fields_set
    if not (costs.energy_per_kwh or costs.feed_per_m3 or costs.concentrate_per_m3):
        return None
    feed = costs.feed_per_m3 if has_water else None
    return WaterPrices(
        costs.energy_per_kwh or 0, feed, costs.concentrate_per_m3, costs.chemicals_per_m3
    )


def _notes(prices: WaterPrices, growth: Growth) -> tuple[str, ...]:
    most = MOST_WATER_KWH_M3 * prices.energy_per_kwh
    notes = {
        f"Water has no price, so its feed is taken to cost 0 to {most:.2g} a cubic metre: set "
        "feed_per_m3 and concentrate_per_m3.": prices.feed_per_m3 is None,
        "Energy has no price, and is left out.": not prices.energy_per_kwh,
        "The train loses recovery as it fouls, so these are of a clean one.": growth.loses_recovery,
    }
    return tuple(note for note, holds in notes.items() if holds)


def _scales(diagnoses: pd.DataFrame, day: pd.Timestamp) -> set[str]:
    """The minerals that have been named of late."""
    recent = diagnoses[diagnoses["ended"].fillna(day) > day - SCALED_WITHIN]
    return set(recent["mineral"].dropna())


def _on_same_feed(plant: Plant, train: Train) -> list[Train]:
    return [t for t in plant.trains if (t.feed_water, t.fed_by) == (train.feed_water, train.fed_by)]


def _room(plant: Plant, scaling: Scaling, needs_acid: bool) -> tuple[Room, Array | None]:
    """With the acid's doses in mg/L, by pH, if that can be chosen too."""
    acid, priced = dosed_acid(plant)
    judged = dict(zip(MINERALS, np.isfinite(scaling.found.wall_index[0]), strict=True))
    allows_trial = all(judged[name] for name in COMMON_SCALES)
    mineral, highest = scaling.highest()
    if not (priced and judged["calcite"]):
        today = np.array([scaling.feed_ph]), 0, np.array([mineral]), np.array([highest])
        return Room(*today, np.zeros(1), allows_trial), None
    phs = scaling.feed_ph + PH_STEPS
    minerals, highests, doses_meq_l = scaling.by_ph(phs)
    now = PH_STEPS == 0
    minerals[now], highests[now] = mineral, highest
    doses = priced.dose_mg_l + (doses_meq_l - doses_meq_l[now]) * acid.mg_per_meq
    can = (phs >= PH_RANGE[0]) & (phs <= PH_RANGE[1]) & (doses >= 0)
    can = now | (can & ((PH_STEPS < 0) | (not needs_acid)))
    cost = (doses - priced.dose_mg_l) / 1000 * priced.price_per_kg
    room = Room(
        phs[can], int(now[can].argmax()), minerals[can], highests[can], cost[can], allows_trial
    )
    return room, doses[can]


def _beyond(
    plant: Plant, train: Train, now: Operation, run: Operation, is_new: np.ndarray
) -> dict[str, np.ndarray]:
    """The duties past each design limit. A guide gives way to the recoveries on record."""
    guides = guides_of(plant)
    if "max_element_recovery" not in plant.guides.model_fields_set:
        guides = guides._replace(max_element_recovery=MOST_ELEMENT_RECOVERY)
    found = {name: marks & is_new for name, marks in past_guides(now, run, guides).items()}
    found["the feed pressure"] = (run.stop != Stop.NONE) & (run.duty.recovery > now.duty.recovery)
    if bound := plant.permeate_bounds(train.name).get(CONDUCTIVITY):
        most = max(bound.value, float(now.permeate_us_cm) * (1 + 1e-6))
        found["the permeate's conductivity"] = run.permeate_us_cm > most
    return found


def _onsets(plant: Plant, train: Train, read: Read) -> Iterator[tuple[str, float]]:
    """The other trains on this feed whose last stage shows one, with the log concentration at
    which it has doubled their fouling."""
    for other in _on_same_feed(plant, train):
        if other != train:
            for law in read("growth_laws", other.name).itertuples():
                if law.stage == len(other.stages) and np.isfinite(law.width[0]):
                    yield other.name, law.centre[0] + np.median(law.onset + law.width)


def _curve(options: SetPointOptions, costs: DailyCosts) -> pd.DataFrame:
    low, high = np.quantile(options.saving[options.room.now], [0.05, 0.95], axis=-1)
    ruled_out = options.limit[options.room.now]
    return pd.DataFrame(
        {name: part.mean(axis=1) for name, part in costs.parts.items()}
        | {
            "recovery": options.recovery,
            "total": costs.total.mean(axis=1),
            "saving_low": low,
            "saving_high": high,
            "days_between_cleanings": np.median(costs.days_between_cleanings, axis=-1).min(axis=0),
            "on_record": options.is_on_record,
            "ruled_out_by": [str(name) or None for name in ruled_out],
        }
    )
