"""Which sample point is each train's feed, and what its analysis says of the train's water."""

import re
from collections.abc import Collection

import pandas as pd

from twin.physics.chemistry import HYDROCHLORIC, SULFURIC, Acid
from twin.pipeline.job import Job
from twin.plant import Plant, Train
from twin.plant.base import name_key
from twin.plant.planning import Chemical

_FEED = re.compile(r"feed|inlet|influent|aliment|zulauf|speise|voeding|entrada|entree|ingresso")
_OUTLET = re.compile(r"permea|produ|con?centra|konzentra|brine|reject|rechazo|salmuera|blend")
_MEMBRANES = re.compile(r"\b(ro|swro|bwro|uo|oi|nf|membranes?)\b")
_ACIDS = {
    HYDROCHLORIC: re.compile(r"hydrochloric|muriatic|\bhcl\b|cl?h?lorh.dri|cloridri|salzs|zoutz"),
    SULFURIC: re.compile(r"sul(f|ph).ri[cq]|h2so4|solforic|schwefels|zwavelz|^acid$"),
}


def feed_point(plant: Plant, train: Train, points: Collection[str]) -> str | None:
    """Of the points that have ions. A train with a feed of its own needs a point of its own."""
    by_key = {name_key(point): point for point in points}
    own = [name_key(name) for name in (train.name, train.feed_water) if name]
    given = [source.feed_point for source in plant.lab_sources if source.feed_point]
    for table in (each for each in given if isinstance(each, dict)):
        listed = {name_key(name): point for name, point in table.items()}
        if point := next((listed[name] for name in own if name in listed), None):
            return by_key.get(name_key(point))
    if train.fed_by:  # a concentrate is the same water, stronger; a permeate is not
        upstream = plant.train(train.fed_by.trains[0])
        is_same = train.fed_by.stream == "concentrate"
        return feed_point(plant, upstream, points) if is_same else None
    feeds = {each.feed_water for each in plant.trains}
    if train.feed_water and len(feeds) > 1:
        return by_key.get(own[-1])
    if named := [each for each in given if isinstance(each, str)]:
        return by_key.get(name_key(named[0]))
    candidates = [key for key in by_key if _FEED.search(key) or not _OUTLET.search(key)]
    for narrower in (_FEED, re.compile(rf"\b{re.escape(own[0])}\b"), _MEMBRANES):
        if len(candidates) > 1:
            candidates = [key for key in candidates if narrower.search(key)] or candidates
    return by_key[candidates[0]] if len(candidates) == 1 else None


def analyses_of(train: Train, feed_analyses: pd.DataFrame) -> pd.DataFrame:
    """The train's rows that are in use, in order of time."""
    is_own = feed_analyses["train"] == train.name
    return feed_analyses[is_own & feed_analyses["in_use"].astype(bool)].sort_values("day")


def analysed_train(job: Job, train: Train) -> Train:
    """With the conductivity factor and the osmotic pressure of its first complete analysis, unless
    the settings give them. A later one would move every past day's permeability."""
    if not job.plant.lab_sources:
        return train
    rows = analyses_of(train, job.table("feed_analyses")).dropna(subset="tds_per_conductivity")
    if rows.empty:
        return train
    factor, bar_per_g_l = rows[["tds_per_conductivity", "osmotic_bar_per_g_l"]].iloc[0]
    used = train.tds_per_conductivity or round(factor, 4)
    # With another factor, the pressure for each uS/cm is still the analysis's.
    analysed = round(bar_per_g_l * factor / used, 4) if pd.notna(bar_per_g_l) else None
    update = {
        "tds_per_conductivity": used,
        "osmotic_bar_per_g_l": train.osmotic_bar_per_g_l or analysed,
    }
    return train.model_copy(update=update)


def dosed_acid(plant: Plant) -> tuple[Acid, Chemical | None]:
    """The acid among `[costs] chemicals`; else sulfuric, with no price."""
    for chemical in plant.costs.chemicals:
        for acid, name in _ACIDS.items():
            if name.search(name_key(chemical.name)):
                return acid, chemical
    return SULFURIC, None
