"""plant.toml as a whole."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import Field, ValidationInfo, field_validator, model_validator

from twin.errors import SettingsError
from twin.membranes.measures import Measure
from twin.plant.assets import Train, fill_in
from twin.plant.base import Mistake, Name, Settings, name_key, suggestion
from twin.plant.chemistry import Chemistry, LabSource
from twin.plant.limits import LimitPair, check_order, limits_in
from twin.plant.live_sources import OpcUaSource, PiSource, SqlSource
from twin.plant.maintenance import FeedWater, Maintenance
from twin.plant.monitoring import Alerts, Production, Pump, Thresholds
from twin.plant.operation import Element, Guides
from twin.plant.planning import Costs, Planning
from twin.plant.quality import ProbingSource, TrainLimits, WatchSettings, permeate_bounds
from twin.plant.reading import load_toml
from twin.plant.reliability import Ramd, SubsystemSettings
from twin.plant.signals import as_list, signals_in
from twin.plant.sources import FileSource, InspectionSource, WorkOrderSource
from twin.quality.limits import Bounds

SETTINGS_FILE = "plant.toml"
ReadingSource = FileSource | OpcUaSource | PiSource | SqlSource
RecordSource = WorkOrderSource | InspectionSource | LabSource | ProbingSource
Source = Annotated[ReadingSource | RecordSource, Field(discriminator="kind")]


class Limits(TrainLimits):
    element_life_years: float = Field(default=10, gt=0)

    @model_validator(mode="after")
    def _warning_comes_first(self) -> Self:
        check_order(self)
        return self


class Sensors(Settings):
    """When a train's readings are not believed."""

    stuck_hours: int = Field(default=24, ge=3)
    spike_share: float = Field(default=0.25, gt=0)
    flow_imbalance_share: float = Field(default=0.05, gt=0)
    stale_days: float = Field(default=2, gt=0)


class Plant(Settings):
    name: Name
    timezone: str = "UTC"
    simulated: bool = False
    seed: int = Field(default=0, ge=0)
    sources: tuple[Source, ...] = ()
    elements: tuple[Element, ...] = ()
    trains: tuple[Train, ...] = ()
    retired: tuple[Name, ...] = ()  # trains and stages that other files may still name
    pumps: tuple[Pump, ...] = ()
    subsystems: tuple[SubsystemSettings, ...] = ()
    watches: tuple[WatchSettings, ...] = ()
    limits: Limits = Limits()
    guides: Guides = Guides()
    sensors: Sensors = Sensors()
    costs: Costs = Costs()
    planning: Planning = Planning()
    maintenance: Maintenance = Maintenance()
    feed_water: FeedWater = FeedWater()
    chemistry: Chemistry = Chemistry()
    ramd: Ramd = Ramd()
    production: Production = Production()
    thresholds: Thresholds = Thresholds()
    alerts: Alerts = Alerts()

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, zone: str) -> str:
        try:
            return ZoneInfo(zone).key
        except (KeyError, ValueError, OSError):
            hint = suggestion(zone, sorted(available_timezones()))
            raise ValueError(f'"{zone}" is not a time zone. {hint}') from None

    @field_validator("sources", mode="before")
    @classmethod
    def _kinds_in_any_case(cls, blocks: Any) -> Any:
        def lowered(block: Any) -> Any:
            has_kind = isinstance(block, dict) and "kind" in block
            return block | {"kind": name_key(str(block["kind"]))} if has_kind else block

        return list(map(lowered, blocks)) if isinstance(blocks, list) else blocks

    @field_validator("trains", "pumps")
    @classmethod
    def _one_per_id(cls, blocks: tuple[Train | Pump, ...]) -> tuple[Train | Pump, ...]:
        return tuple(unit for block in blocks for unit in block.units())

    @field_validator("trains")
    @classmethod
    def _sized_by_sheets(
        cls, trains: tuple[Train, ...], given: ValidationInfo
    ) -> tuple[Train, ...]:
        if "elements" not in given.data:  # they have a mistake of their own
            return trains
        return tuple(train.fitted_with(given.data["elements"]) for train in trains)

    @model_validator(mode="after")
    def _feeders_exist(self) -> Self:
        for train in self.trains:
            self.upstream_of(train)
        return self

    @model_validator(mode="after")
    def _own_limits_in_order(self) -> Self:
        for train in self.trains:
            for number, stage in enumerate(train.stages, 1):
                place = f'trains["{train.name}"]' + (f".stages[{number}]" * train.is_staged)
                check_order(stage.limits, train.limits, self.limits, place=f"{place}.limits: ")
        return self

    @model_validator(mode="after")
    def _watches_apart(self) -> Self:
        seen = set()
        for watch in self.watches:
            try:
                key = name_key(watch.name), self.asset_of(watch)
            except SettingsError as error:
                raise ValueError(f'watches["{watch.name}"].train: {error}') from None
            if key in seen:
                raise ValueError(f'watches: the name "{watch.name}" is taken. Choose another.')
            seen.add(key)
        return self

    @classmethod
    def cross_check(cls, raw: dict[str, Any]) -> Iterator[Mistake]:
        if raw.get("sources") and "timezone" not in raw:
            yield ("timezone",), 'missing. Add the plant\'s zone, such as timezone = "Europe/Rome".'
        if raw.get("trains") and not raw.get("sources"):
            yield ("sources",), "missing. Add a [[sources]] block that holds the trains' tags."
        for sections in (["sources"], ["subsystems"], ["elements"], ["trains", "pumps"]):
            yield from _repeated_names(raw, sections)

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    @property
    def reading_sources(self) -> list[ReadingSource]:
        return [source for source in self.sources if isinstance(source, ReadingSource)]

    @property
    def lab_sources(self) -> list[LabSource]:
        return [source for source in self.sources if isinstance(source, LabSource)]

    @property
    def tags(self) -> list[str]:
        """Every tag that a signal or a watch names."""
        tags = [tag for _, signal in signals_in(self) for tag in signal.tags]
        return list(
            dict.fromkeys(tags + [t for watch in self.watches for t in watch.historian_tags])
        )

    def asset_of(self, watch: WatchSettings) -> str:
        return self.train(watch.train).name if watch.train else "plant"

    def permeate_bounds(self, train: str) -> Bounds:
        """A train's own limits, else the plant's."""
        return permeate_bounds(self.train(train).limits, self.limits)

    def limits_of(self, train: Train, stage: int, measure: Measure) -> LimitPair:
        """A stage's own limits, else its train's, else the plant's. Stages count from 1.

        The plant's limits are a stage's, so a whole array that stands as one has an allowance.
        """
        plant = self.limits
        if train.npd_allowance_bar and len(train.stages) == 1:
            keys = ("warning_npd_bar", "critical_npd_bar")
            raised = {key: getattr(plant, key) + train.npd_allowance_bar for key in keys}
            plant = plant.model_copy(update=raised)
        return limits_in(measure, train.stages[stage - 1].limits, train.limits, plant)

    def source(self, name: str) -> Source:
        return next(source for source in self.sources if source.name == name)

    def train(self, name: str) -> Train:
        """The train with this name or alias, in any letter case."""
        asset = self.asset_named(name)
        if not isinstance(asset, Train):
            hint = suggestion(name, [train.name for train in self.trains])
            raise SettingsError(f'There is no train "{name}". {hint}')
        return asset

    def element(self, name: str) -> Element:
        """The data sheet with this name, in any letter case."""
        sheets = {name_key(each.name): each for each in self.elements}
        if name_key(name) not in sheets:
            hint = suggestion(name, [each.name for each in self.elements])
            raise SettingsError(f'There is no element "{name}" in [[elements]]. {hint}')
        return sheets[name_key(name)]

    def upstream_of(self, train: Train, below: tuple[str, ...] = ()) -> list[Train]:
        """The trains whose water reaches this one, directly or through others."""
        place, found = f'trains["{train.name}"].fed_by', []
        for name in train.fed_by.trains if train.fed_by else ():
            if not isinstance(feeder := self.asset_named(name), Train):
                hint = suggestion(name, [each.name for each in self.trains])
                raise ValueError(f'{place}: there is no train "{name}". {hint}')
            if feeder.name in (train.name, *below):
                raise ValueError(
                    f'{place}: "{name}" would feed itself. Take it out; for concentrate that '
                    "returns to a train's own feed, give the signal recycle_flow."
                )
            found += [feeder, *self.upstream_of(feeder, (train.name, *below))]
        return found

    def asset_named(self, text: str) -> Train | Pump | None:
        """The train or pump with this name or alias, in any letter case."""
        key = name_key(text)
        assets: list[Train | Pump] = [*self.trains, *self.pumps]
        return next((a for a in assets if key in map(name_key, (a.name, *a.aliases))), None)


def _repeated_names(raw: dict[str, Any], sections: list[str]) -> Iterator[Mistake]:
    taken = {"plant"} if sections != ["sources"] else set()  # tables call the whole "plant"
    for section in sections:
        for index, block in enumerate(as_list(raw.get(section, []))):
            if not isinstance(block, dict) or "name" not in block:
                continue
            names = [str(each) for each in (block["name"], *as_list(block.get("aliases", [])))]
            for unit_id in as_list(block.get("ids") or ["{id}"]):
                keys = {name_key(name): name for name in fill_in(names, str(unit_id))}
                for key in sorted(keys.keys() & taken):
                    fix = "Put {id} in it" if "ids" in block else "Choose another"
                    yield (section, index), f'the name "{keys[key]}" is already taken. {fix}.'
                taken |= keys.keys()


def load_plant(folder: Path | str) -> Plant:
    """Read and validate the plant.toml in a plant's folder."""
    path = Path(folder) / SETTINGS_FILE
    if not path.is_file():
        raise SettingsError(
            f"{path} does not exist. Give the plant's folder, or start one with `rotwin init`."
        )
    return load_toml(path, Plant)
