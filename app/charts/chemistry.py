"""Saturation, what drives fouling, and cost against recovery."""

import numpy as np
import pandas as pd

from app import words
from app.charts.axes import DAY, Axis
from app.charts.kit import BLUE, GREEN, GREY, INK, ORANGE, RED, Figure
from app.markup import Listing, Tile
from app.view import View
from twin.chemistry.drivers.effects import DRIVERS
from twin.chemistry.minerals import REMEDIES, level_words, points
from twin.physics.ions import IONS
from twin.pipeline.chemistry.asked import Scaling

RECOVERY = Axis("Recovery", "share")
PARTS = {
    "energy": "Energy",
    "feed_water": "Feed water",
    "concentrate": "Concentrate",
    "chemicals": "Chemicals",
    "cleanings": "Cleanings",
    "element_life": "Element life",
}
SETTINGS = {"recovery": "Recovery", "feed_ph": "Feed pH"}
LATEST_SAMPLES = 4
_NAMES = {name: words.capital(ion.words) for name, ion in IONS.items()}
_NAMES |= {"conductivity": "Conductivity", "temperature": "Temperature"}


def set_point_tiles(view: View, rows: pd.DataFrame) -> list[Tile]:
    tiles, currency = [], view.plant.costs.currency
    for row in rows.dropna(subset="current").itertuples():
        say = points if row.setting == "recovery" else "{:.1f}".format
        if pd.isna(row.advised):
            tiles.append(Tile(SETTINGS[row.setting], say(row.current), "No change is advised"))
            continue
        how = f"{'A trial; now' if row.is_trial else 'Now'} {say(row.current)}"
        band = words.range_of(words.number(row.saving_low), words.number(row.saving_high))
        tiles += [
            Tile(
                f"{SETTINGS[row.setting]} advised",
                say(row.advised),
                how,
            ),
            Tile("Saving", f"{words.number(row.saving_per_day)} {currency} a day", band),
        ]
    return tiles


def costs(view: View, train: str, advice: pd.Series) -> tuple[Figure, Figure]:
    rows, unit = view.table("set_point_costs", train=train), f"{view.plant.costs.currency} a day"
    note = "At today's permeate flow, feed and pH."
    by_part = Figure(view.units, "Cost by part", RECOVERY, Axis("Cost", unit, zero=True), note, 300)
    saving = Figure(view.units, "Saving against today", RECOVERY, Axis("Saving", unit), "", 300)
    if rows.empty:
        return by_part, saving
    today = rows.total.iloc[(rows.recovery - advice.current).abs().argmin()]
    rows = rows[rows.total < 1.5 * today]  # far past an onset, the rest would be too small to read
    parts = rows.melt("recovery", list(PARTS), "part", "cost")
    parts = parts[parts.groupby("part").cost.transform("max") >= 0.5]
    by_part.line(parts.assign(part=parts.part.map(PARTS)), "recovery", "cost", by="part")
    by_part.line(rows, "recovery", "total", "Total", INK, width=2.6)
    rows = rows.assign(saving=today - rows.total)
    saving.band(rows, "recovery", "saving_low", "saving_high", "90 % range")
    saving.line(rows, "recovery", "saving", "Beyond the record", BLUE, dashed=True, width=1.2)
    saving.line(rows[rows.on_record], "recovery", "saving", "On record", BLUE, width=2.6)
    barred = rows.groupby("ruled_out_by").recovery.agg(["min", "max"])
    for (limit, span), colour in zip(barred.iterrows(), (RED, ORANGE, GREY), strict=False):
        name = f"Ruled out by {str(limit).replace('_', ' ')}"
        saving.spans(span.to_frame().T, "min", "max", name, colour)
    for figure in (by_part, saving):
        figure.rule("Now", GREY, x=advice.current)
        figure.rule(
            "Advised",
            GREEN,
            "right" if advice.advised < advice.current else "left",
            x=advice.advised,
        )
    return by_part, saving


def minerals(scaling: Scaling) -> Listing:
    rows = scaling.rows().sort_values("max_recovery")
    columns = {
        "Mineral": lambda r: words.capital(REMEDIES[r.mineral].words),
        "In the concentrate": lambda r: level_words(r.mineral, r.saturation_index),
        "At the last wall": lambda r: level_words(r.mineral, r.wall_saturation_index),
        "Limit": lambda r: f"{level_words(r.mineral, r.limit_index)} ({r.limit_basis})",
        "Past it": lambda r: "yes" * (r.wall_saturation_index > r.limit_index),
        "Highest recovery": lambda r: words.percent(r.max_recovery, 1) or "no limit",
    }
    note = (
        "Typical limits are for a feed with antiscalant. Its supplier's go in [chemistry.limits]."
    )
    return Listing("Minerals", rows, columns, note)


def by_day(view: View, train: str, since: pd.Timestamp) -> tuple[Figure, Figure]:
    rows = view.table("scaling_daily", train=train)
    rows = rows[rows.day >= since]
    rows = rows.assign(
        margin=rows.wall_saturation_index - rows.limit_index, mineral=rows.mineral.map(words.plain)
    )
    margins = Figure(
        view.units,
        "Saturation against the limit",
        DAY,
        Axis("Index at the wall, less its limit"),
        "Minerals that were never supersaturated are left out.",
    )
    shown = rows[rows.groupby("mineral").wall_saturation_index.transform("max") > 0]
    margins.line(shown, "day", "margin", by="mineral", width=1.3).rule("Limit", RED, y=0)
    daily = view.table("train_daily", train=train).set_index("day")[["recovery"]]
    daily = daily.assign(highest=rows.groupby("day").max_recovery.min())[since:].reset_index()
    room = Figure(view.units, "Recovery against the highest safe one", DAY, RECOVERY)
    room.line(daily, "day", "recovery", "As run", width=1.3)
    return margins, room.line(daily, "day", "highest", "Highest safe", RED, width=1.3)


def drivers(view: View, train: str, stage: int) -> Listing:
    rows = view.table("fouling_drivers", train=train, stage=stage).set_index("driver")
    columns = {
        "Driver": lambda r: words.capital(DRIVERS[r.driver].words),
        "What the record shows": lambda r: view.units.text(r.rests_on),
    }
    return Listing("Drivers", rows.reindex(DRIVERS).dropna(how="all").reset_index(), columns)


def stretches(view: View, train: str, stage: int) -> list[Figure]:
    """Growth against each driver, with the stretches that began on a thick deposit set apart."""
    rows = view.table("growth_stretches", train=train, stage=stage)
    rows = rows.assign(
        growth=100 * rows.growth_per_day,
        begun=np.where(rows.loose > 0.25, "Begun fouled", "Begun nearly clean"),
        when=rows.day.map(words.day),
    ).sort_values("begun", ascending=False)
    axes = {
        "recovery": Axis("The train's recovery", "share", padded=True),
        "wall_us_cm": Axis("Concentration at the wall", "µS/cm", padded=True),
        "flux_lmh": Axis("Flux", "L/m²/h", padded=True),
        "temperature_c": Axis("Temperature", "degC", padded=True),
    }
    growth = Axis("Growth of resistance, % a day", zero=True, padded=True)
    return [
        Figure(view.units, f"Growth against {axis.title.lower()}", axis, growth).points(
            rows, column, "growth", by="begun", size=45, opacity=0.7, tips={"About": "when"}
        )
        for column, axis in axes.items()
    ]


def results(view: View, point: str) -> Listing:
    """The latest samples of a point, side by side."""
    rows = view.table("water_analyses", point=point)
    days = sorted(rows.day.unique())[-LATEST_SAMPLES:]
    rows = rows[rows.day.isin(days)]
    said = {
        (r.analyte, r.day): f"{'<' * r.below_detection}{words.figure(r.value)}"
        if pd.notna(r.value)
        else "ND"
        for r in rows.itertuples()
    }
    order = {name: i for i, name in enumerate(IONS)}
    analytes = rows.drop_duplicates("analyte", keep="last").sort_values(
        "analyte", key=lambda names: names.map(order)
    )
    columns = {
        "Analyte": lambda r: _NAMES.get(r.analyte, r.analyte),
        "Unit": lambda r: words.text(r.unit),
    } | {words.day(day): lambda r, day=day: said.get((r.analyte, day), "") for day in days}
    return Listing("Latest results", analytes, columns)


def checks(view: View, train: str) -> Listing:
    rows = view.table("feed_analyses", train=train).drop(columns=["grid", "grid_ph", "most_factor"])
    columns = {
        "Sampled": lambda r: words.day(r.day),
        "Sum of ions, mg/L": lambda r: words.number(r.tds_mg_l),
        "Charge imbalance": lambda r: words.percent(r.charge_imbalance, 1),
        "µS/cm measured": lambda r: words.number(r.measured_us_cm),
        "µS/cm from the ions": lambda r: words.number(r.calculated_us_cm),
        "Used": lambda r: words.yes_no(r.in_use),
    }
    return Listing("Checks of the feed's analyses", rows[::-1], columns, most_rows=12)
