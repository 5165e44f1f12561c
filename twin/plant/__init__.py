"""plant.toml and policies as typed, validated settings."""

from twin.plant.assets import Stage, Train
from twin.plant.monitoring import Pump
from twin.plant.settings import Plant, load_plant
from twin.plant.signals import Signal, State

__all__ = ["Plant", "Pump", "Signal", "Stage", "State", "Train", "load_plant"]
