"""probing.toml in the plant's folder: vessels' readings that were typed in."""

import re
from datetime import date, datetime
from pathlib import Path

from connectors.probing import vessel_name
from twin.errors import SettingsError
from twin.pipeline.edits.toml_files import append_block, editing, inline, remove_block
from twin.plant import Plant, Train, load_plant
from twin.plant.base import name_key
from twin.plant.quality import Profile, Profiles
from twin.plant.reading import load_toml

PROFILES_FILE = "probing.toml"
HEADING = "# Each vessel's permeate conductivity, in uS/cm.\n"
MOST_CHARACTERS = 50_000
# "1,250" may be a thousand and more, one and a quarter, or two readings.
_NUMBER = re.compile(r"\d{1,5}(\.\d+|,\d\d?)?")


def read_profiles(folder: Path | str) -> tuple[Profile, ...]:
    path = Path(folder) / PROFILES_FILE
    return load_toml(path, Profiles).profiles if path.exists() else ()


def parse_readings(text: str) -> dict[str, float]:
    """Readings in the vessels' order, with "-" for one not read; or each as vessel=reading; or
    two columns pasted from a sheet."""
    if len(text) > MOST_CHARACTERS:
        raise SettingsError(f"That is over {MOST_CHARACTERS:,} characters. Give one stage's.")
    text = re.sub(r"(?m)^([^\t\n]+)\t([^\t\n]+)$", r"\1=\2", text.strip())
    items = re.split(r"\s*;\s*|,?\s+", re.sub(r" *[=:] *", "=", text).rstrip(",;"))
    if not text:
        raise SettingsError("There are no readings. Give one for each vessel, in uS/cm.")
    if len({"=" in item for item in items}) > 1:
        raise SettingsError("Some readings name their vessel and some do not. Write each as 7=412.")
    readings = {}
    for number, item in enumerate(items, 1):
        name, _, figure = item.rpartition("=")
        name = vessel_name(name) or str(number)
        if name in readings:
            raise SettingsError(f"Vessel {name} is given twice. Keep one reading.")
        if figure == "-":
            continue
        if not _NUMBER.fullmatch(figure) or not (value := float(figure.replace(",", "."))):
            raise SettingsError(
                f'"{figure[:40]}", of vessel {name}, is not a conductivity. Write it in uS/cm, '
                "as 1250 or 41.5, with a space or a new line between readings."
            )
        readings[name] = value
    return readings or parse_readings("")


def train_of(plant: Plant, profile: Profile) -> Train:
    """Raises SettingsError if the profile does not fit it."""
    train = plant.train(profile.train)
    if profile.stage > len(train.stages):
        raise SettingsError(
            f"{train.name} has no stage {profile.stage}: it has {len(train.stages)}."
        )
    vessels = train.stages[profile.stage - 1].vessels
    if len(profile.us_cm) > vessels and not train.costs_are_per_vessel:
        raise SettingsError(
            f"There are {len(profile.us_cm)} readings for the {vessels} vessels of {train.name}, "
            f"stage {profile.stage}. Give one stage's at a time; name vessels as in 7=412."
        )
    return train


def log_profile(folder: Path | str, train: str, day: date, stage: int | None, text: str) -> Profile:
    """Record a stage's readings, over any typed for that day. They count from the next refresh."""
    plant = load_plant(folder)
    asset = plant.train(train)
    if stage is None and len(asset.stages) > 1:
        raise SettingsError(f"{asset.name} has {len(asset.stages)} stages. Say which was read.")
    if not date(1970, 1, 1) <= day <= datetime.now(plant.zone).date():
        raise SettingsError(f"{day} is not a day on which vessels can have been read. Check it.")
    profile = Profile(train=asset.name, day=day, stage=stage or 1, us_cm=parse_readings(text))
    train_of(plant, profile)
    places = _places_of(folder, asset.name, day, profile.stage)
    earlier = {k: v for place in places for k, v in read_profiles(folder)[place].us_cm.items()}
    with editing(Path(folder) / PROFILES_FILE, Profiles, HEADING) as document:
        for place in reversed(places):
            remove_block(document, "profiles", place)
        readings = inline(earlier | profile.us_cm)
        append_block(document, "profiles", dict(profile) | {"us_cm": readings})
    return profile


def unlog_profile(folder: Path | str, train: str, day: date, stage: int | None) -> None:
    """Take back what `log_profile` recorded; with no `stage`, of every stage."""
    asset = load_plant(folder).asset_named(train)
    if not (places := _places_of(folder, asset.name if asset else train, day, stage)):
        raise SettingsError(f"{PROFILES_FILE} has no such readings of {train} on {day}.")
    with editing(Path(folder) / PROFILES_FILE, Profiles, HEADING) as document:
        for place in reversed(places):
            remove_block(document, "profiles", place)


def _places_of(folder: Path | str, train: str, day: date, stage: int | None) -> list[int]:
    return [
        place
        for place, each in enumerate(read_profiles(folder))
        if (name_key(each.train), each.day) == (name_key(train), day)
        and stage in (None, each.stage)
    ]
