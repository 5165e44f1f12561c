"""An analysis concentrated, and speciated by PHREEQC (Parkhurst and Appelo 2013).

Every salt is concentrated by the same factor. Carbon dioxide passes the membrane, so the permeate
carries it off at the feed's level, and the concentrate's pH rises:

    inorganic carbon = factor * (the feed's - its CO2) + its CO2

Another feed pH is reached by dosing, which keeps the carbon and changes the alkalinity. Activities
are Pitzer's (`pitzer.dat`). That database has no fluoride or phosphate, so their minerals come
from `phreeqc.dat`, at the same pH. So does conductivity, which is fitted with its ion pairs.
"""

import threading
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from twin.physics.ions import IONS, Analysis, dissolved_solids_mg_l, equivalents


class Mineral(NamedTuple):
    phase: str  # PHREEQC's name
    needs: tuple[str, ...]


MINERALS = {
    "calcite": Mineral("Calcite", ("Ca", "alkalinity", "pH")),
    "gypsum": Mineral("Gypsum", ("Ca", "SO4")),
    "barite": Mineral("Barite", ("Ba", "SO4")),
    "celestite": Mineral("Celestite", ("Sr", "SO4")),
    "fluorite": Mineral("Fluorite", ("Ca", "F")),
    "silica": Mineral("SiO2(a)", ("SiO2",)),
    "calcium_phosphate": Mineral("Ca3(PO4)2(a)", ("Ca", "PO4", "pH")),
}


class Acid(NamedTuple):
    words: str
    mg_per_meq: float
    anion: str


SULFURIC = Acid("sulfuric acid", 49.04, "SO4")
HYDROCHLORIC = Acid("hydrochloric acid", 36.46, "Cl")
CAUSTIC_MG_PER_MEQ = 40.0
MOST_TDS_MG_L = 250_000  # near halite's saturation

_ASSUMED_PH = 7.5  # with none given, the minerals that depend on it are left out
_NOT_IN_PITZER = ("fluorite", "calcium_phosphate")
_IN_PITZER = {"SO4": "S(6)", "SiO2": "Si"} | {
    ion: ion for ion in ("Ca", "Mg", "Na", "K", "Ba", "Sr", "Cl", "B")
}
_IN_PHREEQC = _IN_PITZER | {"F": "F", "PO4": "P", "NO3": "N(5)"}
# Hydroxyapatite is far past saturation in any effluent, and is no guide. What forms in a vessel is
# the amorphous salt, which neither database has: these are the figures commonly quoted for it.
_AMORPHOUS_PHOSPHATE = """PHASES
Ca3(PO4)2(a)
Ca3(PO4)2 = 3Ca+2 + 2PO4-3
-log_k -25.5
-delta_h -94 kJ
"""
_OUTPUTS = {
    "ph": '-LA("H+")',
    "conductivity_us_cm": "SC",
    "log_water_activity": 'LA("H2O")',
    "borate_share": '1 - MOL("B(OH)3") / (TOT("B") + 1e-30)',
    # For each kilogram of water.
    "carbon_mol": 'TOT("C(4)")',
    "co2_mol": 'MOL("CO2")',
    "alkalinity_eq": "ALK",
}
_instances = threading.local()  # an instance must not be shared among threads


class Concentrating(NamedTuple):
    factor: float = 1.0  # 1 / (1 - recovery)
    temperature_c: float = 25.0
    feed_ph: float | None = None  # where dosing changes the analysis's


def lacking(analysis: Analysis, mineral: str) -> list[str]:
    """What the analysis would need for this mineral to be judged."""
    return [name for name in MINERALS[mineral].needs if not analysis.get(name, 0) > 0]


def speciate(
    analysis: Analysis, conditions: Sequence[Concentrating], acid: Acid = SULFURIC
) -> pd.DataFrame:
    """A row for each condition: each mineral's saturation index, NaN if an ion is lacking; `ph`,
    `conductivity_us_cm` at that temperature, `osmotic_bar`, `borate_share`; and `dose_meq_l`, the
    acid that brings the feed to its pH (below 0: caustic).

    Raises ValueError for a water that PHREEQC cannot solve.
    """
    salts = _balanced(analysis)
    feeds = _feeds(salts, analysis.get("pH"), conditions, acid)
    waters = []
    for (factor, degrees, ph), feed in zip(conditions, feeds, strict=True):
        moles = {name: factor * value for name, value in feed.moles.items()}
        shrink = _water_kg_l(analysis, 1) / _water_kg_l(analysis, factor)
        moles = {name: value * shrink for name, value in moles.items()}
        carbon = factor * shrink * (feed.carbon_mol - feed.co2_mol) + feed.co2_mol
        waters.append(_Aqueous(moles, degrees, ph or analysis.get("pH") or _ASSUMED_PH, carbon))
    found = _run("pitzer.dat", waters, [m for m in MINERALS if m not in _NOT_IN_PITZER])
    known = analysis if any(c.feed_ph is None for c in conditions) else {**analysis, "pH": 1}
    again = [w._replace(ph=ph, carbon=0) for w, ph in zip(waters, found["ph"], strict=True)]
    others = _run("phreeqc.dat", again, _NOT_IN_PITZER)
    found |= {name: others[name] for name in (*_NOT_IN_PITZER, "conductivity_us_cm")}
    kelvin = np.array([condition.temperature_c for condition in conditions]) + 273.15
    # R T / (the molar volume of water) * -ln(its activity)
    found["osmotic_bar"] = -83.1446 * kelvin / 18.07 * np.log(10) * found["log_water_activity"]
    found["dose_meq_l"] = np.array([feed.dose_eq for feed in feeds]) * 1e3 * _water_kg_l(analysis)
    columns = {m: np.nan if lacking(known, m) else found[m] for m in MINERALS}
    figures = ("ph", "conductivity_us_cm", "osmotic_bar", "borate_share", "dose_meq_l")
    return pd.DataFrame(columns | {name: found[name] for name in figures})


class _Aqueous(NamedTuple):
    moles: dict[str, float]  # for each kilogram of water; alkalinity in equivalents
    temperature_c: float
    ph: float  # only a first guess if both alkalinity and carbon are given
    carbon: float = 0.0


class _DosedFeed(NamedTuple):
    moles: dict[str, float]
    carbon_mol: float = 0.0
    co2_mol: float = 0.0
    dose_eq: float = 0.0


def _water_kg_l(analysis: Analysis, factor: float = 1.0) -> float:
    """A gram of salt adds about 0.73 g to a litre's weight, as in seawater."""
    return 0.997 - 0.27e-6 * factor * dissolved_solids_mg_l(analysis)


def _balanced(analysis: Analysis) -> dict[str, float]:
    """In moles a kilogram of water. Sodium or chloride, if not given, makes up the charge."""
    mmol = {n: analysis[n] / ion.g_mol for n, ion in IONS.items() if analysis.get(n, 0) > 0}
    cations, anions = equivalents(analysis)
    mmol.setdefault("Na" if anions > cations else "Cl", abs(anions - cations))
    return {name: value / 1e3 / _water_kg_l(analysis) for name, value in mmol.items()}


def _feeds(
    moles: dict[str, float], own_ph: float | None, conditions: Sequence[Concentrating], acid: Acid
) -> list[_DosedFeed]:
    """Each condition's feed, after dosing."""
    if "alkalinity" not in moles:
        return [_DosedFeed(moles)] * len(conditions)
    wanted = [(c.temperature_c, c.feed_ph or own_ph or _ASSUMED_PH) for c in conditions]
    sampled = list(dict.fromkeys((degrees, own_ph or ph) for degrees, ph in wanted))
    found = _run("pitzer.dat", [_Aqueous(moles, *each) for each in sampled])
    carbon = zip(found["carbon_mol"], found["co2_mol"], strict=True)
    feeds = {each: _DosedFeed(moles, *pair) for each, pair in zip(sampled, carbon, strict=True)}
    if own_ph and (dosed := [each for each in dict.fromkeys(wanted) if each not in feeds]):
        salts = {name: value for name, value in moles.items() if name != "alkalinity"}
        waters = [_Aqueous(salts, t, ph, feeds[t, own_ph].carbon_mol) for t, ph in dosed]
        found = _run("pitzer.dat", waters)
        for i, each in enumerate(dosed):
            dose = moles["alkalinity"] - found["alkalinity_eq"][i]
            ion = acid.anion if dose > 0 else "Na"
            changed = {
                "alkalinity": found["alkalinity_eq"][i],
                ion: moles.get(ion, 0) + abs(dose / IONS[ion].charge),
            }
            feeds[each] = _DosedFeed(moles | changed, waters[i].carbon, found["co2_mol"][i], dose)
    return [feeds[each] for each in wanted]


def _run(database: str, waters: Sequence[_Aqueous], minerals: Iterable[str] = ()) -> dict[str, Any]:
    outputs = _OUTPUTS | {name: f'SI("{MINERALS[name].phase}")' for name in minerals}
    lines = ["SELECTED_OUTPUT", "-reset false", "USER_PUNCH", f"-headings {' '.join(outputs)}"]
    lines += [f"10 PUNCH {', '.join(outputs.values())}"]
    names = _IN_PITZER if database == "pitzer.dat" else _IN_PHREEQC
    for number, (moles, degrees, ph, carbon) in enumerate(waters, 1):
        if database == "pitzer.dat":  # the ions that it lacks count as their likes
            like = {"Cl": ("NO3", "F"), "K": ("NH4",)}
            moles = moles | {n: sum(moles.get(o, 0) for o in (n, *like[n])) for n in like}
        lines += [f"SOLUTION {number}", "units mol/kgw", f"temp {degrees:.6g}", f"pH {ph:.6g}"]
        lines += [f"{names[n]} {value:.9g}" for n, value in moles.items() if n in names and value]
        lines += [f"Alkalinity {moles['alkalinity']:.9g}"] if "alkalinity" in moles else []
        lines += [f"C(4) {carbon:.9g}"] if carbon else []
    instance = _instance(database)
    if instance.RunString("\n".join([*lines, "END"])):
        delattr(_instances, database)  # after an error, it has to load its database again
        raise ValueError("PHREEQC cannot solve this water. Check its pH, alkalinity and units")
    return {name: np.array(values, float) for name, values in instance.GetSelectedOutput().items()}


def _instance(database: str) -> Any:
    if not hasattr(_instances, database):
        from phreeqc import Phreeqc  # a plant with no analysis never loads it

        instance = Phreeqc()
        instance.LoadBuiltInDatabase(database)
        if database == "phreeqc.dat":
            instance.RunString(_AMORPHOUS_PHOSPHATE + "END")
        setattr(_instances, database, instance)
    return getattr(_instances, database)
