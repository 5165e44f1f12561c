"""Units for the meters whose export states none, and the kind of water, from their values."""

from dataclasses import replace
from itertools import permutations

import numpy as np

from twin.guess.headings import units_of
from twin.guess.laws import SEAWATER_FROM_BAR
from twin.guess.worksheet import Meter, Worksheet, median
from twin.physics.water import SEAWATER_FROM_US_CM

# Feed pressures as plants have them: the median in bar, and the deviation of its logarithm.
_FEED_BAR = {True: (62, 0.16), False: (12, 0.5)}
# How seldom each unit is met, as a cost beside half a squared deviation.
_PRESSURE_UNITS = {"bar": 0, "psi": 0, "kPa": 1.5, "MPa": 2}
UNIT_DOUBT = "the export gives no unit"


def settle_units(sheet: Worksheet) -> None:
    for meter in sheet.spares("conductivity", "analyser"):
        meter.quantity = "conductivity"
        if meter.heading.stream:
            least = 2 if meter.heading.stream == "permeate" else 150
            _assume(meter, "mS/cm" if median(meter.raw) < least else "uS/cm")
    for meter in sheet.spares("tds"):
        is_grams = meter.heading.stream in ("feed", "concentrate") and median(meter.raw) < 80
        _assume(meter, "g/L" if is_grams else "ppm")
    feeds = [m for m in sheet.spares("conductivity", "tds") if m.heading.stream == "feed"]
    feeds = [m for m in feeds if m.heading.stage < 2]
    salty = max(map(_standard, feeds)) >= SEAWATER_FROM_US_CM if feeds else None
    pressure_unit = _pressures(sheet, salty)
    highest = max(map(_standard, sheet.spares("pressure")), default=0)
    seawater = bool(salty) if highest < 3 else highest > SEAWATER_FROM_BAR
    most = max((median(meter.raw) for meter in sheet.spares("flow")), default=0)
    us, metric = "gpm" if most > 8 else "MGD", "m3/h" if most < 3000 else "m3/d"
    usual = _stated(sheet.spares("flow")) or (us if pressure_unit == "psi" else metric)
    for meter in sheet.spares("flow"):
        _assume(meter, usual)
    for meter in sheet.spares("conductivity"):
        level = median(meter.raw)
        _assume(meter, "mS/cm" if level < (100 if seawater else 4) else "uS/cm")
        if meter.heading.unit is None and level < 150:  # the search tries the other unit too
            other = "uS/cm" if meter.unit == "mS/cm" else "mS/cm"
            sheet.spare.append(replace(meter, unit=other, doubts=[*meter.doubts], preference=-1))
    for meter in sheet.spares("temperature"):
        level = median(meter.raw)
        clear = 1 < level < 32 or 50 < level < 105 or level > 273
        _assume(meter, "K" if level > 200 else "degF" if level > 42 else "degC", clear)
    for meter in sheet.spares("recovery"):
        _assume(meter, "%" if median(meter.raw) > 1 else "fraction", True)
    for meter in sheet.spares("ph"):
        _assume(meter, next(iter(units_of("ph"))), True)


def _standard(meter: Meter) -> float:
    return median(meter.in_standard(meter.raw, meter.unit or ""))


def _assume(meter: Meter, unit: str, clear: bool = False) -> None:
    if meter.unit is None:
        meter.unit = unit
        if not clear:
            meter.doubt(UNIT_DOUBT)


def _stated(meters: list[Meter]) -> str | None:
    units = [meter.heading.unit for meter in meters if meter.heading.unit]
    return max(units, key=units.count, default=None)


def _pressures(sheet: Worksheet, salty: bool | None) -> str | None:
    gauges, drops = sheet.spares("pressure"), sheet.spares("drop", "npd")
    usual = _stated(gauges)
    if gauges and not usual:
        top = max(
            [m for m in gauges if not m.heading.equipment] or gauges,
            key=lambda meter: median(meter.raw),
        )
        kinds = list(_FEED_BAR.values()) if salty is None else [_FEED_BAR[salty]]
        usual = _likeliest(top, kinds, _PRESSURE_UNITS)
    for meter in gauges:
        _assume(meter, usual or "bar")
    for meter in drops:
        costs = {unit: cost + 2 for unit, cost in _PRESSURE_UNITS.items()} | {"mbar": 4}
        costs |= {usual: -2} if usual else {}
        falls = [_standard(a) - _standard(b) for a, b in permutations(gauges[:8], 2)]
        for unit in costs:  # a drop that is the fall between two gauges tells its own unit
            bar = median(meter.in_standard(meter.raw, unit))
            costs[unit] -= 4 * any(abs(fall - bar) < 0.03 * bar for fall in falls)
        _assume(meter, _likeliest(meter, [(1.3, 0.8)], costs))
    return usual or next((meter.unit for meter in drops), None)


def _likeliest(meter: Meter, kinds: list, rarity: dict) -> str:
    def cost(unit: str) -> float:
        bar = max(median(meter.in_standard(meter.raw, unit)), 1e-9)
        return rarity[unit] + min((np.log(bar / usual) / sd) ** 2 / 2 for usual, sd in kinds)

    return min(rarity, key=cost)
