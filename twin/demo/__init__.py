"""Simulated plants with a known truth: the demo, and plants for tests and benchmarks."""

from twin.demo.brackish import build_brackish_demo
from twin.demo.carlsbad import build_demo
from twin.demo.faults import Fault, draw_faults
from twin.demo.feed_water import CARLSBAD, Climate, draw_climate
from twin.demo.membranes import PlantedMembranes, simulate_membranes, train_names
from twin.demo.plant import Truth, write_plant
from twin.demo.pumps import pump_names
from twin.demo.staged.plant import StagedTruth, write_staged_plant
from twin.demo.staged.vessels import TrainLayout

__all__ = [
    "CARLSBAD",
    "Climate",
    "Fault",
    "PlantedMembranes",
    "StagedTruth",
    "TrainLayout",
    "Truth",
    "build_brackish_demo",
    "build_demo",
    "draw_climate",
    "draw_faults",
    "pump_names",
    "simulate_membranes",
    "train_names",
    "write_plant",
    "write_staged_plant",
]
