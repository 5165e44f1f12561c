"""The price of each train's stop, from the plant's demand and `lost_water_per_m3`."""

from twin.pipeline.fit.load import Read
from twin.planning.pricing.downtime import WEEKS, Downtime
from twin.plant import Plant

USUAL_DAYS = 365


def load_downtime(plant: Plant, read: Read) -> Downtime:
    """Where demand or capacity is not known, no other train is taken to make up for a stop."""
    weeks, price = read("demand_weeks").set_index("week"), plant.costs.lost_water_per_m3
    tight = frozenset(weeks.index[weeks["trains_out"].fillna(1) == 0])
    if not price:
        return Downtime({}, tight)
    if len(short_m3 := weeks["short_one_out_m3"].dropna()):
        by_week = short_m3.reindex(range(1, WEEKS + 1), fill_value=short_m3.mean()) * price
        return Downtime({train.name: by_week.tolist() for train in plant.trains}, tight)
    rows = read("stage_measures").groupby(["train", "stage"]).tail(USUAL_DAYS)
    usual = rows.groupby(["train", "stage"])
    made_m3 = usual["permeate_m3h"].median() * usual["hours_running"].mean()
    by_train = made_m3.groupby("train").sum() * price
    return Downtime({str(train): [cost] * WEEKS for train, cost in by_train.items()}, tight)
