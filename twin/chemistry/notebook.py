"""Saturation of one analysis, with no plant folder."""

import math
from collections.abc import Mapping

import pandas as pd

from twin.physics.chemistry import MINERALS, MOST_TDS_MG_L, Concentrating, lacking, speciate
from twin.physics.ions import IONS, dissolved_solids_mg_l


def saturation(
    analysis: Mapping[str, float], recovery: float = 0, temperature_c: float = 25
) -> pd.DataFrame:
    """Each mineral's `saturation_index` and `ratio` to saturation in the concentrate, and its `ph`.

    `analysis` maps Ca, Mg, Na, K, NH4, Ba, Sr, Cl, SO4, F, NO3, SiO2, PO4 and B in mg/L,
    `alkalinity` in mg/L as CaCO3, and `pH`. Every salt is concentrated by 1 / (1 - recovery), with
    no polarisation. A mineral whose ions are not all given is left out, and `attrs["left_out"]`
    says what each lacks.
    """
    water = _checked(analysis)
    if not 0 <= recovery < 1:
        raise ValueError(f"recovery is {recovery}. Give a share from 0 to below 1, such as 0.75.")
    if not 0 <= temperature_c <= 60:
        raise ValueError(f"temperature_c is {temperature_c}. Give one from 0 to 60 degC.")
    factor = 1 / (1 - recovery)
    if (tds := factor * dissolved_solids_mg_l(water)) > MOST_TDS_MG_L:
        raise ValueError(
            f"the concentrate would hold {tds:,.0f} mg/L, and the limit is {MOST_TDS_MG_L:,}. "
            "Lower the recovery, or check that the analysis is in mg/L."
        )
    found = speciate(water, [Concentrating(factor, temperature_c)]).iloc[0]
    index = found[list(MINERALS)].dropna().rename_axis("mineral")
    ph = found["ph"] if "pH" in water else math.nan
    frame = pd.DataFrame({"saturation_index": index, "ratio": 10**index, "ph": ph})
    frame.attrs["left_out"] = {name: lacks for name in MINERALS if (lacks := lacking(water, name))}
    return frame


def _checked(analysis: Mapping[str, float]) -> dict[str, float]:
    known = {name.lower(): name for name in (*IONS, "pH")}
    water = {}
    for key, given in dict(analysis).items():
        if (name := known.get(str(key).strip().lower())) is None:
            raise ValueError(f"analysis has {key!r}. Use only {', '.join(known.values())}.")
        if pd.isna(given):
            continue
        value = float(pd.to_numeric(given, errors="coerce"))
        low, high = (3, 11.5) if name == "pH" else (0, MOST_TDS_MG_L)
        if not low <= value <= high:
            raise ValueError(f"analysis has {name} = {given!r}. Give {low} to {high:,}.")
        water[name] = value
    if not dissolved_solids_mg_l(water):
        raise ValueError('analysis has no ions. Give them in mg/L, as in {"Ca": 80, "SO4": 200}.')
    return water
