"""An answer as a list of named figures, for a terminal or a screen."""

import numpy as np
import pandas as pd

from twin.operation.answer import TrainAnswer

# By column: its words and its unit.
FIGURES = {
    "permeate_m3h": ("Permeate flow", "m3/h"),
    "recovery": ("Recovery", "share"),
    "feed_pressure_bar": ("Feed pressure", "bar"),
    "dp_bar": ("Pressure drop", "bar"),
    "flux_lmh": ("Flux", "L/m2/h"),
    "permeate_conductivity_us_cm": ("Permeate conductivity", "uS/cm"),
    "feed_m3h": ("Feed flow", "m3/h"),
    "concentrate_m3h": ("Concentrate flow", "m3/h"),
    "recycle_m3h": ("Recycle flow", "m3/h"),
    "temperature_c": ("Temperature", "degC"),
    "feed_conductivity_us_cm": ("Feed conductivity", "uS/cm"),
    "concentrate_tds_mg_l": ("Concentrate salinity", "mg/L"),
    "power_kw": ("Power", "kW"),
    "kwh_per_m3": ("Energy", "kWh/m3"),
    "cost_per_m3": ("Running cost per m3", ""),
}
OF_STAGES = (
    "permeate_m3h",
    "feed_pressure_bar",
    "dp_bar",
    "flux_lmh",
    "permeate_conductivity_us_cm",
)


def comparison(answer: TrainAnswer) -> pd.DataFrame:
    """The whole train's figures, and then its stages' if it has several. `change` is in words."""
    count = len(answer.run.elements)
    places = [(count, name, words) for name, (words, _) in FIGURES.items()]
    places += [
        (s, name, f"Stage {s + 1} {FIGURES[name][0].lower()}")
        for s in range(count if count > 1 else 0)
        for name in OF_STAGES
    ]
    hidden = {"flux_lmh"} if not answer.model.is_sized else set()
    if not answer.now["recycle_m3h"][-1] + answer.then["recycle_m3h"][-1]:
        hidden.add("recycle_m3h")
    if not answer.model.has_temperature and answer.asked.temperature_c is None:
        hidden.add("temperature_c")
    rows = [
        (s == count, name, words, FIGURES[name][1], now, then, *band, _change(name, now, then))
        for s, name, words in places
        for now, then, band in [
            (answer.now[name][s], answer.then[name][s], answer.band[name][:, s])
        ]
        if np.isfinite(then) and name not in hidden
    ]
    columns = ["is_whole", "name", "figure", "unit", "now", "then", "low", "high", "change"]
    return pd.DataFrame(rows, columns=columns)


def _change(name: str, now: float, then: float) -> str:
    """A recovery or a temperature speaks for itself."""
    if name in ("recovery", "temperature_c") or not now > 0 or abs(then / now - 1) < 5e-4:
        return ""
    return f"{100 * (then / now - 1):+.1f} %"


def side_effects(answer: TrainAnswer) -> pd.DataFrame:
    """In words: each one's figure, now, then, and its range."""

    def said(value: float, unit: str) -> str:
        if not np.isfinite(value):
            return ""
        if unit == "share":
            return f"{100 * value:.1f} %"
        return f"{value:,.0f}" if abs(value) >= 15 else f"{value:z.2f}"

    rows = [
        (
            each.words + f", {each.unit}" * (each.unit not in ("", "share")),
            *(said(value, each.unit) for value in (each.now, each.then)),
            " to ".join(dict.fromkeys(said(value, each.unit) for value in (each.low, each.high))),
        )
        for each in answer.effects
    ]
    return pd.DataFrame(rows, columns=["figure", "now", "then", "range"])
