"""From a plant's tables and settings to what `twin.operation` works on."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from twin.errors import UserError
from twin.membranes.measures import NPD, PERMEABILITY, SALT
from twin.membranes.normalise.baseline import NORMAL_DAYS
from twin.operation.asked import NewElement
from twin.operation.figures import RunningPrices
from twin.operation.learning import learn
from twin.operation.limits import DesignGuides
from twin.operation.model import FoulingToday, Relief, TrainModel
from twin.operation.record import OperatingRecord
from twin.physics.sheets import DataSheet
from twin.physics.water import SEAWATER_FROM_US_CM
from twin.pipeline.operation.running import record_of
from twin.plant import Plant, Train
from twin.plant.operation import Element

Read = Callable[[str, str], pd.DataFrame]  # a table's rows of one train
MEASURES = (NPD, PERMEABILITY, SALT)
# Of the log of the osmotic pressure. Brackish water has 0.45 to 0.8 bar per g/L, by its salts.
OSMOTIC_SD, KNOWN_OSMOTIC_SD = 0.25, 0.05
CLEANING_SD = 0.25  # of what one cleaning removes; van Rooij (2022) has 0.29 for the thorough kind
NEW_SD = 0.06  # of one batch of new elements against another; makers allow one element 15 %
STATE_WITHIN = pd.Timedelta(days=7)


class NoModel(UserError):
    """The train's readings do not give its membranes."""


def train_model(plant: Plant, train: Train, read: Read, as_of: pd.Timestamp | None) -> TrainModel:
    """The train on its last running day up to `as_of`. Raises NoModel, with what it lacks."""
    references = read("train_references", train.name)
    record = record_of(plant, train, read("operating_points", train.name), references)
    if record is None:
        raise NoModel(
            f"{train.name} cannot be run forwards: no day has its permeability. That takes two "
            "flows, the feed pressure and a conductivity of the feed or the concentrate. If it has "
            "them, run `rotwin refresh`."
        )
    if as_of is not None and as_of < record.days[0]:
        raise NoModel(
            f"{train.name} has no running day up to {as_of:%Y-%m-%d}. "
            f"Its first is {record.days[0]:%Y-%m-%d}."
        )
    record, reference = record if as_of is None else record.until(as_of), references.iloc[0]
    is_known = (
        train.osmotic_bar_per_g_l
        or reference.get("osmotic_bar_per_g_l", np.nan) > 0
        or reference["feed_us_cm"] >= SEAWATER_FROM_US_CM
    )
    unsettled = _unsettled_days(record, reference, read("maintenance_events", train.name))
    learnt = learn(record, unsettled, KNOWN_OSMOTIC_SD if is_known else OSMOTIC_SD)
    model = TrainModel(
        train.name,
        record,
        learnt,
        _fouling(read("stage_state", train.name), record),
        any(each.signals.temperature for each in (train, *plant.upstream_of(train))),
        not train.costs_are_per_vessel,
    )
    if not np.isfinite(model.now.feed_bar):  # the day's means may not balance, as its hours did
        return train_model(plant, train, read, model.day - pd.Timedelta(days=1))
    return model


def prices_of(plant: Plant, train: Train) -> RunningPrices:
    """Water that passes from one train to another is neither bought nor disposed of."""
    costs = plant.costs
    takers = (each.fed_by for each in plant.trains if each.fed_by)
    passes_on = any(
        fed.stream == "concentrate" and train in map(plant.train, fed.trains) for fed in takers
    )
    return RunningPrices(
        costs.energy_per_kwh,
        0.0 if train.fed_by else costs.feed_per_m3 + costs.chemicals_per_m3,
        0.0 if passes_on else costs.concentrate_per_m3,
    )


def guides_of(plant: Plant) -> DesignGuides:
    return DesignGuides(**plant.guides.model_dump())


def new_element(element: Element) -> NewElement:
    sheet = DataSheet(*(getattr(element, name) for name in DataSheet._fields))
    return NewElement(element.name, sheet, element.max_bar)


def _unsettled_days(
    record: OperatingRecord, reference: pd.Series, events: pd.DataFrame
) -> pd.DatetimeIndex:
    """Days of work on the membranes, and those of commissioning, before the baseline."""
    days, early = record.days.to_numpy()[:, None], record.days[:NORMAL_DAYS]
    first, last = (events[name].to_numpy("datetime64[us]") for name in ("day", "ended"))
    worked = record.days[((days >= first) & (days <= last)).any(axis=1)]
    return worked.union(early[early < pd.Timestamp(reference["baseline_from"])])


def _fouling(state: pd.DataFrame, record: OperatingRecord) -> FoulingToday | None:
    day = record.days[-1]
    recent = state[state["day"].between(day - STATE_WITHIN, day)].dropna(subset=["loose"])
    if recent.empty:
        return None
    stages = range(1, len(record.banks) + 1)
    index = pd.MultiIndex.from_product([[measure.name for measure in MEASURES], stages])
    today = recent.sort_values("day").groupby(["measure", "stage"]).last().reindex(index)

    def column(name: str) -> np.ndarray:
        return np.nan_to_num(today[name].to_numpy(float)).reshape(len(MEASURES), -1)

    loose, lasting, removable = column("loose"), column("lasting"), column("removable")
    whole = 1 + loose + lasting
    cleaning_sd = np.hypot(column("loose_sd"), CLEANING_SD * removable)
    new_sd = np.hypot(column("lasting_sd"), NEW_SD)
    return FoulingToday(
        Relief(removable / whole, cleaning_sd / whole),
        Relief((loose + np.maximum(lasting, 0)) / whole, new_sd / whole),
        column("per_degc"),
    )
