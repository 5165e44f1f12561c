"""The What if screen's sliders, each about the train's duty today."""

import math
from dataclasses import dataclass
from typing import ClassVar

import streamlit as st

from app.charts.what_if import unit_of
from app.units import Units
from twin.operation.asked import RANGES
from twin.operation.model import TrainModel
from twin.operation.words import FIGURES

LEAST_STEPS = 40


@dataclass(frozen=True)
class Slider:
    """`name` is a field of `Asked`. Figures are in stored units."""

    LAST_MOVED: ClassVar[str] = "what-if slider"

    name: str
    now: float
    least: float
    most: float

    def ask(self, units: Units, key: str) -> float | None:
        """None while it stands at today's figure, which it shows rounded."""
        unit = units.unit(unit_of(self.name))
        digits = -math.floor(math.log10((self.most - self.least) * unit.scale / LEAST_STEPS))
        least, most, now = (
            round(float(each) * unit.scale + unit.offset, digits)
            for each in (min(self.least, self.now), max(self.most, self.now), self.now)
        )
        shown = st.slider(
            units.title(FIGURES[self.name][0], unit_of(self.name)),
            *(least, most, now, 10.0**-digits),
            format=f"%.{max(digits, 0)}f",
            key=f"{self.name} {key}",
            on_change=lambda: st.session_state.update({self.LAST_MOVED: self.name}),
        )
        return None if shown == now else (shown - unit.offset) / unit.scale


def sliders_of(model: TrainModel, holds_pressure: bool) -> list[Slider]:
    run, duty = model.now, model.running.duty
    flow, bar, recovery = (float(each) for each in (run.permeate_m3h, run.feed_bar, duty.recovery))
    us_cm = float(duty.feed_us_cm)
    found = [
        Slider("feed_pressure_bar", bar, 0.6 * bar, min(1.6 * bar, max(duty.max_feed_bar, bar)))
        if holds_pressure
        else Slider("permeate_m3h", flow, 0.4 * flow, 1.6 * flow),
        Slider("recovery", recovery, max(recovery - 0.22, 0.1), min(recovery + 0.15, 0.97)),
        Slider("temperature_c", float(duty.temperature_c), 2, 40),
        Slider(
            "feed_conductivity_us_cm",
            us_cm,
            0.5 * us_cm,
            min(2 * us_cm, RANGES["feed_conductivity_us_cm"].most),
        ),
    ]
    if recycle := float(duty.recycle_m3h):
        found.append(Slider("recycle_m3h", recycle, 0, 2.5 * recycle))
    return found
