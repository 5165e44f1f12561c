"""What normalising needs to know of a train, and the names of its signals."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

from twin.physics.march import Bank
from twin.physics.water import Water, water_of
from twin.stats.arrays import Array

Readings = Mapping[str, Array]  # by signal, in bar, m3/h, degC, uS/cm and kW; NaN where unsound


def key(stage: int, signal: str) -> str:
    """A signal's name. Stages count from 1, and 0 is the whole train."""
    return f"stage_{stage}_{signal}" if stage else signal


def of_stage(readings: Readings, stage: int) -> dict[str, Array]:
    """One stage's signals under their plain names, with the train's temperature."""
    prefix = key(stage, "")
    own = {name.removeprefix(prefix): v for name, v in readings.items() if name.startswith(prefix)}
    return own | {name: readings[name] for name in ["temperature"] if name in readings}


@dataclass(frozen=True)
class TrainDesign:
    """The settings of a train in plant.toml. None stands for what the data is to tell."""

    banks: tuple[Bank, ...]
    flow_exponent: float = 1.4
    tds_per_conductivity: float | None = None
    osmotic_bar_per_g_l: float | None = None
    reference_feed_m3h: float | None = None
    reference_concentrate_m3h: float | None = None
    reference_temperature_c: float | None = None
    baseline_from: date | None = None
    baseline_to: date | None = None
    pump_efficiency: float = 0.8
    suction_bar: float = 0.0
    recovery_device_efficiency: float | None = None
    flow_imbalance_share: float = 0.05
    recycle_m3h: float = 0.0  # where no signal gives it
    feed_includes_recycle: bool = False
    boosted: tuple[int, ...] = ()  # stages that are not fed at the pressure left by the one before

    @property
    def stages(self) -> range:
        return range(1, len(self.banks) + 1)

    def water(self, feed_us_cm: float) -> Water:
        return water_of(feed_us_cm, self.tds_per_conductivity, self.osmotic_bar_per_g_l)
