"""What the demos have beside their trains: pretreatment signals, vessels' profiles and recipes."""

import json
from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from twin.demo.faults import Fault
from twin.demo.instruments import Instrument, tag_prefix
from twin.demo.operation import season, wander

PROFILES_DAYS_AGO = (250, 130, 4)
LEAKING_SHARE = 1 / 32  # of a stage's vessels
SETTINGS = """
# Each vessel's permeate conductivity, from a round with a hand meter.
[[sources]]
name = "profiles"
kind = "probing"
path = "vessels.csv"

[[watches]]
name = "SDI"
tag = "FEED_SDI"
max = 5

[[watches]]
name = "Cartridge pressure drop"
tag = "CF_DP"
unit = "bar"
max = 1.0
advice = "Change the cartridges."
"""
ORP_WATCH = """
[[watches]]
name = "ORP"
tag = "{tag}"
unit = "mV"
max = 350
advice = "Chlorine may be reaching the membranes. Check the bisulphite dosing now."
"""


def pretreatment_tags(
    hours: pd.DatetimeIndex, faults: Sequence[Fault], seed: int
) -> dict[str, Instrument]:
    """The SDI is worst in spring. The cartridges are changed every ten weeks, and are overdue at
    the end. A train that is oxidised has an ORP of its own, which shows the chlorine."""
    rng, days = np.random.default_rng([seed, 5]), hours.tz_localize(None).normalize()
    count, ago = len(hours), (days[-1] - days).days.to_numpy()
    sdi = 3 + 0.8 * season(days, 110) + 0.35 * wander(rng, count, 120)
    age_days = np.where(ago < 84, 84 - ago, -(ago - 83) % 70)
    drop = 0.2 * np.exp(age_days / 49) * (1 + 0.01 * wander(rng, count, 24))
    tags = {"FEED_SDI": Instrument(sdi, decimals=1), "CF_DP": Instrument(drop, decimals=2)}
    for tag, oxidations in _orp_tags(faults).items():
        chlorine = sum(fault.covers(days) for fault in oxidations)
        tags[tag] = Instrument(210 + 15 * wander(rng, count, 72) + 330 * chlorine)
    return tags


def _orp_tags(faults: Sequence[Fault]) -> dict[str, list[Fault]]:
    own = {f"{tag_prefix(f.asset)}_ORP": [f] for f in faults if f.kind == "salt_drift"}
    return own or {"FEED_ORP": []}


def add_water_quality(
    folder: Path,
    end: date,
    faults: Sequence[Fault],
    meters: Mapping[tuple[str, int], tuple[str, int]],
    limits: str,
    seed: int,
) -> None:
    """Write the profiles, and add them, the watches and `limits` to plant.toml. `meters` gives,
    for each train and stage that is profiled, its permeate's tag and its number of vessels."""
    rng = np.random.default_rng([seed, 6])
    wanted = {"Timestamp", *(tag for tag, _ in meters.values())}
    exports = sorted(folder.glob("historian/????.csv"))[-2:]
    read = pd.concat(pd.read_csv(each, usecols=wanted.__contains__) for each in exports)
    read = read.set_index(read.pop("Timestamp").str[:10])
    rows = []
    for (train, stage), (tag, vessels) in meters.items():
        if tag not in read:
            continue
        own, running = rng.lognormal(0, 0.06, vessels), read[tag][read[tag] > 0]
        leaking = rng.permutation(vessels) < max(1, round(LEAKING_SHARE * vessels))
        for ago in PROFILES_DAYS_AGO:
            before = running[running.index <= str(end - timedelta(ago))]
            if before.empty:
                continue
            day, us_cm = date.fromisoformat(before.index[-1]), before.iloc[-1]
            leak = sum(
                fault.size
                for fault in faults
                if (fault.kind, fault.asset, fault.stage) == ("salt_passage", train, stage)
                and fault.started <= day <= fault.ended
            )
            ratios = own * rng.lognormal(0, 0.03, vessels) + leak * leaking / leaking.mean()
            readings = (us_cm * ratios / ratios.mean()).round(1)
            rows += [(train, day, stage, n, each) for n, each in enumerate(readings, 1)]
    headings = ["Train", "Date", "Stage", "Vessel", "Conductivity (uS/cm)"]
    pd.DataFrame(rows, columns=headings).to_csv(folder / "vessels.csv", index=False)
    text = (folder / "plant.toml").read_text("utf-8").replace("[limits]\n", f"[limits]\n{limits}")
    text += SETTINGS
    for tag, oxidations in _orp_tags(faults).items():
        text += ORP_WATCH.format(tag=tag)
        text += "".join(f"train = {json.dumps(fault.asset)}\n" for fault in oxidations)
    (folder / "plant.toml").write_text(text, encoding="utf-8")


def name_recipes(folder: Path, recipes: Mapping[str, str]) -> None:
    """Give the work orders a column for the recipe, by how their descriptions begin."""
    path = folder / "work_orders.csv"
    orders = pd.read_csv(path, dtype=str).assign(recipe="")
    for words, recipe in recipes.items():
        orders.loc[orders["description"].str.startswith(words), "recipe"] = recipe
    orders.to_csv(path, index=False)
